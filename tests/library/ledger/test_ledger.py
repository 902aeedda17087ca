"""The outcome table, row by row."""

import json

from ryokin import Bill, load_catalog
from ryokin.ledger import book, revisions
from ryokin.ledger.revisions import Policy
from ryokin.months import shift
from testbed.rating import Ledger, layer
from testbed.samples import HV_POINT, contract, february_total, read

HV = contract(supply_point_id=HV_POINT, plan="hv-seasonal")
LATER = {"previous_read_date": "2026-02-09", "read_date": "2026-03-10"}


def hv_read(month, demand_kw, **fields):
    dates = {"previous_read_date": f"{shift(month, -1)}-01", "read_date": f"{month}-01"}
    return read(month, supply_point_id=HV_POINT, max_demand_kw=demand_kw, power_factor=85, **dates, **fields)


def all_months(tmp_path):
    months = [shift("2024-07", n) for n in range(33)]
    rows = "\n".join(f"fuel_unit.{series},{month},1.00" for month in months for series in ("chubu", "hv"))
    return load_catalog(layer(tmp_path, indices=rows))


def test_the_same_content_is_a_duplicate_however_it_is_spelt():
    again = read("other-id", usage=260.0, revision="1", voided=False, read_date="2026-02-09T09:00+09:00", via="ftp")
    ledger = Ledger(contract()).receive(read(), again)
    assert (ledger.bills("total_yen"), ledger.reasons, ledger.outcomes.duplicate_event_ids) == (
        [(7110,)],
        [],
        ["other-id"],
    )


def test_the_same_revision_with_other_content_is_a_conflict():
    ledger = Ledger(contract()).receive(read(), read("r2", usage="261"))
    assert (ledger.bills("total_yen"), ledger.reasons) == ([(7110,)], ["conflict"])


def test_corrections_go_up_and_down_and_a_lower_revision_is_passed_over():
    ledger = Ledger(contract()).receive(read(), read(usage="300", revision=3), read(usage="1", revision=2))
    ledger.receive(read(usage="100", revision=7))
    up, down = february_total(300), february_total(100)
    assert ledger.bills("revision", "total_yen", "delta_yen") == [
        (1, 7110, 7110),
        (2, up, up - 7110),
        (3, down, down - up),
    ]
    assert len(set(ledger.bills("bill_id"))) == 1


def test_periods_that_share_only_a_read_date_do_not_overlap():
    assert Ledger(contract()).receive(read(**LATER), read()).reasons == []


def test_a_void_frees_its_dates_and_releases_the_read_that_overlapped():
    ledger = Ledger(contract()).receive(read("wrong", previous_read_date="2026-01-08"), read("right"))
    assert ledger.reasons == ["overlap"]
    ledger.receive(read("void", previous_read_date="2026-01-08", usage=None, revision=2, voided=True))
    assert ledger.bills("event_id", "delta_yen") == [("wrong", 7110), ("void", -7110), ("right", 7110)]


def test_a_void_that_comes_first_is_remembered():
    ledger = Ledger(contract()).receive(read(revision=2, voided=True), read())
    assert (ledger.outcomes.bills, len(ledger.outcomes.void_notes)) == ([], 1)


def test_a_void_needs_no_contract():
    ledger = Ledger(contract()).receive(read())
    ledger.contracts.clear()
    assert ledger.receive(read(revision=2, voided=True)).bills("customer_id", "delta_yen")[1] == ("C1", -7110)


def test_a_period_that_moves_to_another_customer_is_credited_then_billed():
    ledger = Ledger(contract()).receive(read())
    ledger.contracts = [contract(customer_id="C2")]
    ledger.receive(read(revision=2))
    assert ledger.bills("revision", "customer_id", "delta_yen") == [(1, "C1", 7110), (2, "C1", -7110), (3, "C2", 7110)]


def test_a_held_reads_rejection_is_published_once_though_its_cause_changes():
    ledger = Ledger().receive(read(), read())
    ledger.contracts = [contract(plan="future-plan")]
    ledger.retry()
    assert (ledger.reasons, [held.reason for held in ledger.account.held]) == (["unknown_contract"], ["unknown_plan"])


def test_a_held_correction_that_proves_invalid_leaves_the_original_billed():
    ledger = Ledger().receive(read(), read("empty", usage=None, revision=2))
    ledger.contracts = [contract()]
    ledger.retry()
    assert (ledger.bills("total_yen"), ledger.reasons[-1]) == ([(7110,)], "invalid_read")


def test_placeholders_hold_a_read_unless_allowed():
    ledger = Ledger(contract(plan="late-night-a"), allow_placeholders=False).receive(read(usage=None))
    assert ledger.reasons == ["placeholder_rate"]
    ledger.policy = Policy(load_catalog(), allow_placeholders=True)
    ledger.retry()
    assert ledger.bills("total_yen") == [(1724,)]


def test_a_bug_in_rating_holds_the_read_and_leaks_nothing(monkeypatch):
    ledger = Ledger(contract())
    with monkeypatch.context() as patch:
        patch.setattr(revisions, "rate_as_sent", lambda *_: {}["a customer's name"])
        ledger.receive(read())
    assert (ledger.reasons, "name" in ledger.outcomes.rejections[0].message) == (["internal_error"], False)
    ledger.retry()
    assert ledger.bills("total_yen") == [(7110,)]


def test_held_reads_are_bounded_and_the_overflow_keeps_its_bytes(monkeypatch):
    monkeypatch.setattr(book, "MAX_HELD_READS", 2)
    ledger = Ledger().receive(*(read(revision=n) for n in (1, 2, 3)))
    assert ledger.reasons == ["unknown_contract", "unknown_contract", "invalid_read"]
    assert json.loads(ledger.outcomes.rejections[-1].original)["revision"] == 3


def monthly(month, **fields):
    return read(month, previous_read_date=f"{shift(month, -1)}-09", read_date=f"{month}-09", **fields)


def test_a_read_older_than_the_history_is_closed_never_billed_again(tmp_path):
    ledger = Ledger(contract(), catalog=all_months(tmp_path), history_months=3)
    ledger.receive(
        *(monthly(shift("2025-01", n)) for n in range(12)), monthly("2025-01"), monthly("2025-09", revision=2)
    )
    assert (len(ledger.outcomes.bills), ledger.reasons) == (12, ["period_closed"] * 2)
    # The reads of closed periods leave a page of six at a time.
    assert (len(list(ledger.account.entries)), len(ledger.reads)) == (4, 12 - 6)


def test_a_held_read_never_ages_into_period_closed(tmp_path):
    ledger = Ledger(contract(valid_from="2025-01-09"), catalog=all_months(tmp_path), history_months=3)
    ledger.receive(*(monthly(shift("2025-01", n)) for n in range(12)))
    ledger.contracts = [contract()]
    ledger.retry()
    assert (ledger.reasons, ledger.bills("billing_month")[-1]) == (["unknown_contract"], ("2025-01",))


def test_a_void_in_a_mistyped_year_closes_nothing():
    far = read(previous_read_date="2062-01-09", read_date="2062-02-09", voided=True)
    assert Ledger(contract()).receive(far, read()).bills("total_yen") == [(7110,)]


def test_demand_counts_for_twelve_months(tmp_path):
    ledger = Ledger(HV, catalog=all_months(tmp_path), history_months=3)
    ledger.receive(hv_read("2025-05", 300), *(hv_read(shift("2025-06", n), 100) for n in range(12)))
    assert [kw for (kw,) in ledger.bills("contract_power_kw")] == [300] * 12 + [100]


def test_a_late_month_revises_the_later_months_whose_contract_power_it_changes():
    ledger = Ledger(HV).receive(hv_read("2026-07", 100), hv_read("2026-08", 400), hv_read("2026-06", 200))
    assert ledger.bills("billing_month", "cause", "contract_power_kw")[2:] == [
        ("2026-06", "read", 200),
        ("2026-07", "demand", 200),
    ]
    assert ledger.bills("delta_yen")[-1] == (171626,)  # 100 kW × 1716.26


def test_another_customers_demand_does_not_count():
    ledger = Ledger(HV, HV | {"valid_from": "2026-06-01", "customer_id": "C2"})
    assert ledger.receive(hv_read("2026-06", 400), hv_read("2026-07", 100)).bills("contract_power_kw") == [
        (400,),
        (100,),
    ]


def test_a_read_waits_if_a_later_month_that_it_changes_cannot_be_billed():
    ledger = Ledger(HV).receive(hv_read("2026-07", 100))
    ledger.contracts = [HV | {"valid_to": "2026-06-15"}]
    assert ledger.receive(hv_read("2026-06", 200)).reasons == ["unknown_contract"]
    ledger.contracts = [HV]
    ledger.retry()
    assert ledger.bills("contract_power_kw") == [(100,), (200,), (200,)]


def test_bills_are_written_exactly_as_the_model_would_write_them():
    ledger = Ledger(contract(customer_name='見本 "A"')).receive(read(extra=[1]), read(revision=2, voided=True))
    for body in ledger.outcomes.bills:
        assert Bill.model_validate_json(body).model_dump_json(exclude_defaults=True).encode() == body


def test_a_period_that_blocks_a_held_read_can_still_be_voided_years_later(tmp_path):
    wrong = {"previous_read_date": "2024-12-05", "read_date": "2025-01-09"}
    ledger = Ledger(contract(), catalog=all_months(tmp_path), history_months=3).receive(read(**wrong))
    ledger.receive(*(monthly(shift("2025-01", n)) for n in range(12)), read(**wrong, revision=2, voided=True))
    assert (ledger.reasons, ledger.account.held) == (["overlap"], [])


def test_a_read_that_no_price_could_bill_is_invalid_not_held():
    unpriced = {"previous_read_date": "2026-10-09", "read_date": "2026-11-09"}
    assert Ledger(contract()).receive(read(**unpriced, usage=None), read(**unpriced)).reasons == [
        "invalid_read",
        "missing_index",
    ]
    assert Ledger(HV).receive(hv_read("2026-12", None)).reasons == ["invalid_read"]


def test_a_contract_that_names_a_future_plan_in_japanese_is_billed_once_the_plan_exists(tmp_path):
    ledger = Ledger(contract(plan="新プラン")).receive(read())
    ledger.policy = Policy(load_catalog(layer(tmp_path, "plans: {juryo-dento-b: {other_names: [新プラン]}}")))
    ledger.retry()
    assert (ledger.reasons, ledger.bills("plan", "total_yen")) == (["unknown_plan"], [("juryo-dento-b", 7110)])
