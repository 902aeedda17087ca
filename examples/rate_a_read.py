"""Rate one read in your own program, without Redis."""

import ryokin

point = "0400000000000000000001"
catalog = ryokin.load_catalog()
contract = ryokin.parse_contract(
    {"supply_point_id": point, "customer_id": "C0001", "plan": "juryo-dento-b", "valid_from": "2024-04-01"}
    | {"amperes": 30, "direct_debit": True}
)
read = ryokin.parse_read(
    {"event_id": "r1", "supply_point_id": point, "usage": "260"}
    | {"previous_read_date": "2026-01-09", "read_date": "2026-02-09"}
)

bill = ryokin.calculate_bill(read, [contract], catalog)
for step in ryokin.explain_bill(bill, catalog):
    print(step.what, step.value, step.standing)
print(bill.total_yen)
