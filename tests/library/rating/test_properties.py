import random
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from ryokin import Bill
from ryokin.charges.usage import evenly
from ryokin.rounding import CUT_SEN, HALF_UP_100, HALF_UP_SEN, UP_1
from testbed.rating import Ledger, bill_for, quantities
from testbed.samples import GAS_POINT, HV_POINT, contract, february_total, read

TERMS = [
    contract(amperes=10),
    contract(plan="otoku", amperes=60),
    contract(plan="low-voltage-power", kw="0.5"),
    contract(plan="smart-life", kva=12),
    contract(plan="late-night-a"),
    contract(plan="tokyo-metered", supply_point_id="03" + "0" * 20),
    contract(plan="katene-gas-2", supply_point_id=GAS_POINT, meters=3),
    contract(plan="hv-tou", supply_point_id=HV_POINT),
]


@st.composite
def reads_on(draw, terms):
    days, end = draw(st.integers(1, 44)), date(2026, 3, draw(st.integers(1, 28)))
    chance = random.Random(draw(st.integers(0, 99)))
    if "gas" in terms["plan"]:
        usage = {"usage": draw(st.decimals(0, 900, places=1))}
    elif terms["plan"] == "late-night-a":
        usage = {"usage": None}
    else:
        top = draw(st.sampled_from([0, 3, 900]))
        usage = {"usage": None, "half_hours": [Decimal(chance.randint(0, top)) / 1000 for _ in range(days * 48)]}
    dates = {"previous_read_date": end - timedelta(days), "read_date": end, "supply_starts": draw(st.booleans())}
    return read(supply_point_id=terms["supply_point_id"], power_factor=draw(st.integers(1, 100)), **dates, **usage)


@given(st.data(), st.sampled_from(TERMS))
def test_lines_sum_to_the_total(data, terms):
    bill = bill_for(data.draw(reads_on(terms)), terms)
    assert sum(line.amount for line in bill.lines) == bill.total_yen
    assert sum(-line.amount for line in bill.lines if line.code == "special_measure") == bill.special_measure_yen
    assert -2 < bill.lines[-1].amount <= 0


@given(st.data(), st.sampled_from([TERMS[0], TERMS[3], TERMS[5]]), st.integers(1, 40))
def test_a_contract_change_neither_adds_nor_drops_a_kwh(data, terms, days_before):
    fields = data.draw(reads_on(terms))
    changed = terms | {"valid_from": fields["read_date"] - timedelta(days_before), "amperes": 20, "kva": 8}
    split = bill_for(fields, terms, changed)
    assert (
        sum(quantities(split, "energy")) == sum(quantities(split, "fuel_adjustment")) == bill_for(fields, terms).usage
    )


@given(st.integers(0, 10**7), st.integers(1, 45), st.sets(st.integers(1, 44)))
def test_splitting_conserves_usage(usage, days, cuts):
    spread, edges = evenly(Decimal(usage), days), [0, *sorted(cut for cut in cuts if cut < days), days]
    parts = [spread.between(start, stop) for start, stop in pairwise(edges)]
    assert sum(parts) == usage
    assert min(parts) >= 0


@given(st.decimals(-(10**6), 10**6, places=3))
def test_a_quotient_rounds_as_the_same_decimal_does(value):
    for rounding in (HALF_UP_SEN, CUT_SEN, HALF_UP_100, UP_1):
        assert rounding.ratio(Fraction(value)) == rounding.share(value * 3, Fraction(1, 3)) == rounding(value)


@given(st.data(), st.lists(st.none() | st.integers(1, 900), min_size=1, max_size=5))
def test_any_order_and_repetition_ends_in_the_same_total(data, usages):
    """A usage of None is a void. The contract may arrive at any moment."""
    events = [read(f"r{n}", revision=n, usage=usage, voided=usage is None) for n, usage in enumerate(usages, start=1)]
    arrivals = data.draw(st.permutations(events + data.draw(st.lists(st.sampled_from(events), max_size=5))))
    contract_at = data.draw(st.integers(0, len(arrivals)))
    ledger = Ledger().receive(*arrivals[:contract_at])
    ledger.contracts.append(contract())
    ledger.retry()
    ledger.receive(*arrivals[contract_at:])

    bills = [Bill.model_validate_json(body) for body in ledger.outcomes.bills]
    total_yen = february_total(usages[-1]) if usages[-1] else 0
    assert sum(bill.delta_yen for bill in bills) == total_yen == (bills[-1].total_yen if bills else 0)
    assert [bill.revision for bill in bills] == list(range(1, len(bills) + 1))
    assert (ledger.outcomes.counts.total(), ledger.outcomes.counts["held"]) == (len(arrivals), 0)


@given(st.data(), st.lists(st.tuples(st.integers(0, 3), st.none() | st.integers(1, 500)), min_size=1, max_size=8))
def test_contract_power_does_not_depend_on_the_order_of_arrival(data, changes):
    firsts = ["2026-05-01", "2026-06-01", "2026-07-01", "2026-08-01", "2026-09-01"]
    events = [
        read(supply_point_id=HV_POINT, previous_read_date=firsts[month], read_date=firsts[month + 1], power_factor=85)
        | {"revision": revision, "max_demand_kw": kw, "voided": kw is None}
        for revision, (month, kw) in enumerate(changes, start=1)
    ]
    ledger = Ledger(contract(supply_point_id=HV_POINT, plan="hv-seasonal")).receive(*data.draw(st.permutations(events)))
    live = {month: kw for month, kw in dict(changes).items() if kw}
    expected = {firsts[month]: max(kw for earlier, kw in live.items() if earlier <= month) for month in live}
    latest = dict(ledger.bills("period_start", "contract_power_kw"))
    assert {start: kw for start, kw in latest.items() if kw} == expected
