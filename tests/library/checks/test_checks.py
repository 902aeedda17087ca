"""Which reads are held for review, and how they stop being held."""

import json

import pytest

from ryokin import Bill, Unusable, load_catalog
from ryokin.ledger.review_actions import release, withdraw
from ryokin.months import shift
from testbed.rating import Ledger, layer
from testbed.samples import GAS_POINT, HV_POINT, POINT, contract, february_total, read

ALL_ON = """checks: {continuity: true, billing_month: true, gas_terms: true, multiplier: true, future: true,
  gas_move_in: true, max_demand: true,
  high_usage: {times: 4, above: 300}, low_usage: {times: 10, below: 30}, high_total: {otoku: 20000, gas: 50000}}"""
GAS = contract(supply_point_id=GAS_POINT, plan="katene-gas-2")
NEW_GAS = [GAS | {"valid_to": "2026-01-09"}, GAS | {"valid_from": "2026-01-10", "customer_id": "C2"}]
HV = contract(supply_point_id=HV_POINT, plan="hv-seasonal")
MARCH = {"previous_read_date": "2026-02-09", "read_date": "2026-03-10"}
SHORT = {"read_date": "2026-01-25", "usage": 60}


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    catalog = load_catalog(layer(tmp_path_factory.mktemp("layer"), ALL_ON, "fuel_unit.chubu,2025-05,1"))
    return lambda *contracts: Ledger(*contracts or [contract()], catalog=catalog)


def on(terms, **fields):
    return read(supply_point_id=terms["supply_point_id"], **fields)


def hv(**fields):
    return on(HV, **{"power_factor": 100} | fields)


def one_half_hour(kwh, at=0):
    return {"usage": None, "half_hours": ["0"] * at + [kwh] + ["0"] * (31 * 48 - 1 - at)}


def readings(previous, reading, **more):
    return {"usage": None, "previous_reading": previous, "reading": reading, **more}


def meters(*rows):
    names = ("previous_reading", "reading", "meter_id")
    return {"usage": None, "registers": [dict(zip(names, row, strict=False)) for row in rows]}


@pytest.mark.parametrize(
    ("versions", "most", "too_much"),
    [
        ([contract()], read(usage=2232), read(usage=2233)),  # 3 kW × 744 hours
        ([contract(plan="juryo-dento-c", kva=6)], read(usage=4464), read(usage=4465)),
        ([contract(plan="late-night-b", kw="0.5")], read(usage=372), read(usage=373)),
        ([contract(), contract(valid_from="2026-01-19", amperes=60)], read(usage=3744), read(usage=3745)),
        ([contract()], read(**one_half_hour("4.5")), read(**one_half_hour("4.51"))),
        (
            [contract(), contract(valid_from="2026-01-19", amperes=60)],
            read(**one_half_hour("9", at=480)),
            read(**one_half_hour("9", at=479)),
        ),
        ([GAS | {"meters": 2}], on(GAS, usage=7440), on(GAS, usage=7441)),
        ([HV], hv(usage=7440, max_demand_kw=9), hv(usage=7441, max_demand_kw=9)),
        ([HV], hv(max_demand_kw=2000), hv(max_demand_kw=2001)),
        ([HV], hv(**one_half_hour("1000")), hv(**one_half_hour("1001"))),
        ([HV], hv(**one_half_hour("15"), max_demand_kw=9), hv(**one_half_hour("15.1"), max_demand_kw=9)),
        ([HV | {"kw": 100}], hv(max_demand_kw=300), hv(max_demand_kw=301)),
    ],
)
def test_capacity_holds_just_above_what_a_supply_can_draw(versions, most, too_much):
    assert [Ledger(*versions).receive(fields).reasons for fields in (most, too_much)] == [[], ["capacity"]]


def test_large_volume_gas_has_no_capacity_and_checks_can_be_turned_off():
    assert Ledger(GAS | {"large_volume": True}).receive(on(GAS, usage=99999)).reasons == []
    assert Ledger(contract(), checks=False).receive(read(usage=99999)).bills("total_yen") == [(february_total(99999),)]


def test_a_doubted_read_is_told_at_once_though_its_price_is_missing():
    ledger = Ledger(contract()).receive(read(previous_read_date="2026-10-09", read_date="2026-11-09", usage=9999))
    (rejection,) = ledger.outcomes.rejections
    assert (rejection.reason, rejection.retryable, rejection.check) == ("invalid_read", True, "capacity")
    assert rejection.figures == {"usage": "9999", "limit": "2232", "days": "31"}
    assert "ryokin reads release 0400000000000000000001 --previous-read-date 2026-10-09" in rejection.detail.text(
        "en", "cli"
    )


@pytest.mark.parametrize(
    ("terms", "february", "march", "held"),
    [
        (contract(), readings(1000, 1260), readings("1260.0", 1500), False),
        (contract(), readings(1000, 1260), readings(1261, 1500), True),
        (contract(), readings(1000, 1260, meter_id="A"), readings(0, 240, meter_id="B"), False),
        (contract(), readings(1000, 1260, meter_id="A"), readings(0, 240, meter_id="A"), True),
        (contract(), readings(1000, 1260), readings(0, 240, meter_id="B"), True),
        (contract(), readings(1000, 1260), meters((1260, 1300), (0, 200)), False),
        (contract(), meters((1000, 1100), (0, 160)), readings(160, 400), False),
        (contract(), meters((1000, 1100), (0, 160)), readings(1100, 1300), True),
        (contract(), {}, readings(5, 240), False),
        (GAS, readings(100, "160.4"), readings(160, 200), False),
        (GAS | {"meters": 2}, meters((0, 10), (50, 70)), meters((70, 90), (10, 20)), False),
        (GAS | {"meters": 2}, meters((0, 10), (50, 70)), meters((70, 90), (11, 20)), True),
        (GAS, meters((0, 10, "A"), (50, 70, "B")), meters((70, 90, "A"), (10, 20, "B")), True),
    ],
)
def test_continuity(checked, terms, february, march, held):
    ledger = checked(terms).receive(on(terms, **february), on(terms, **march, **MARCH))
    assert ledger.reasons == ["continuity"] * held


def test_a_mended_neighbour_or_contract_bills_a_doubted_read_by_itself(checked):
    ledger = checked().receive(read(**readings(1000, 1206)), read("march", **readings(1260, 1500), **MARCH))
    ledger.receive(read("mended", **readings(1000, 1260), revision=2))
    assert ledger.bills("event_id") == [("r1",), ("mended",), ("march",)]
    ledger = checked().receive(read(usage=2500))
    ledger.contracts = [contract(amperes=40)]
    ledger.retry()
    assert (ledger.reasons, ledger.bills("usage")) == (["capacity"], [("2500",)])


@pytest.mark.parametrize(
    ("versions", "fields", "check"),
    [
        ([contract()], SHORT, "billing_month"),
        ([contract()], SHORT | {"supply_ends": True}, None),
        ([contract()], SHORT | {"billing_month": "2026-02"}, None),
        ([contract()], SHORT | {"cycle_start": "2026-01-09", "cycle_end": "2026-02-09"}, None),
        ([contract(valid_to="2026-01-24")], SHORT, None),
        ([contract(valid_from="2026-01-09", supply_starts=True, valid_to="2026-02-08")], {}, "billing_month"),
        ([HV | {"kw": 100}], {"previous_read_date": "2026-02-01", "max_demand_kw": 9, "power_factor": 90}, None),
        ([GAS, GAS | {"valid_from": "2026-02-09", "meters": 2}], {"usage": 70}, "gas_terms"),
        ([GAS, GAS | {"valid_from": "2026-01-10", "meters": 2}], {"usage": 70}, None),
        ([GAS, GAS | {"valid_from": "2026-01-20", "customer_name": "見本"}], {"usage": 70}, None),
        ([HV | {"kw": 100}], one_half_hour("40") | {"max_demand_kw": 78, "power_factor": 90}, "max_demand"),
        ([HV | {"kw": 100}], one_half_hour("40") | {"max_demand_kw": 79, "power_factor": 90}, None),
        (NEW_GAS, {"read_date": "2026-02-04", "usage": 40}, "gas_move_in"),
        (NEW_GAS, {"read_date": "2026-02-04", "usage": 40, "previous_read_date": "2026-01-10"}, None),
        (NEW_GAS, {"read_date": "2026-02-04", "usage": 40, "supply_starts": False}, None),
        (NEW_GAS, {"read_date": "2026-02-02", "usage": 40}, None),  # 24 days are prorated either way
        (NEW_GAS, {"read_date": "2026-02-08", "usage": 40}, None),  # and 30 are not
        ([contract()], {"usage": None, "usage_by_band": {"day": 13}, "multiplier": 20}, "multiplier"),
        ([contract()], readings(0, 13, multiplier=20), None),
    ],
)
def test_these_checks_hold_when_on_and_warn_when_off(checked, versions, fields, check):
    off = Ledger(*versions).receive(on(versions[0], **fields))
    assert checked(*versions).receive(on(versions[0], **fields)).reasons == [check] * bool(check)
    assert (off.reasons, [warning.check for warning in off.outcomes.warnings]) == ([], [check] * bool(check))


def test_a_gas_move_in_that_is_sent_again_as_its_warning_says_is_prorated():
    """40 m³ over 26 days. The basic charge of ¥1,175.63 is then ¥1,018.87."""
    early = on(GAS, read_date="2026-02-04", usage=40)
    ledger = Ledger(*NEW_GAS).receive(early, early | {"revision": 2, "voided": True})
    ledger.receive(early | {"previous_read_date": "2026-01-10"})
    basic = [[line.amount for line in Bill.model_validate_json(body).lines[:1]] for body in ledger.outcomes.bills]
    assert (ledger.reasons, list(map(str, basic[0] + basic[-1]))) == ([], ["1175.63", "1018.87"])


def monthly(month, usage):
    return read(month, previous_read_date=f"{shift(month, -1)}-09", read_date=f"{month}-09", usage=usage)


@pytest.mark.parametrize(
    ("history", "usage", "check"),
    [
        ({}, 2000, None),
        ({"2026-01": 100}, 400, None),
        ({"2026-01": 100}, 401, "high_usage"),
        ({"2026-01": 10}, 300, None),
        ({"2025-01": 500, "2026-01": 100}, 2000, None),
        ({"2024-12": 500, "2026-01": 100}, 2000, "high_usage"),
        ({"2025-01": 200, "2026-01": 300}, 20, None),
        ({"2025-01": 200, "2026-01": 300}, 19, "low_usage"),
        ({"2025-01": 29, "2026-01": 300}, 0, None),
        ({"2026-01": 900}, 30, None),
    ],
)
def test_usage_is_compared_with_the_thirteen_months_before(checked, history, usage, check):
    ledger = checked().receive(*(monthly(*item) for item in history.items()), monthly("2026-02", usage))
    assert ledger.reasons == [check] * bool(check)


def test_another_customers_history_does_not_count(checked):
    ledger = checked(contract(), contract(valid_from="2026-01-09", customer_id="C2"))
    assert ledger.receive(monthly("2026-01", 10), monthly("2026-02", 2000)).reasons == []


def test_a_total_is_limited_by_plan_or_by_supply(checked):
    terms = [contract(plan="otoku", amperes=40), GAS, contract()]
    assert [checked(one).receive(on(one, usage=900)).reasons for one in terms] == [["high_total"], ["high_total"], []]


def test_a_read_from_the_future_is_billed_when_it_is_sent_again_in_time(checked):
    ledger = checked()
    ledger.now_ms = 1_770_562_799_999  # a millisecond before 2026-02-09 in Japan
    assert ledger.receive(read(), read()).reasons == ["future"]
    ledger.now_ms += 1
    assert (ledger.receive(read()).bills("total_yen"), ledger.account.held) == ([(7110,)], [])


@pytest.mark.parametrize("revision", [1, 2])
def test_other_content_takes_a_doubted_reads_place(revision):
    ledger = Ledger(contract()).receive(read(usage=9999), read(usage="9999.0"), read(usage=9998, revision=revision))
    assert [held.read.usage for held in ledger.account.held] == [9998]
    ledger.receive(read(usage=None, revision=revision))  # invalid, so it takes no place
    ledger.receive(read(revision=revision), read(revision=revision))
    assert (ledger.bills("revision", "total_yen"), ledger.account.held) == ([(1, 7110)], [])
    assert ledger.outcomes.counts == {"billed": 1, "duplicate": 4, "rejected": 1, "held": 0}


def test_a_meters_number_or_an_explicit_flag_mends_a_read_too(checked):
    ledger = checked().receive(read(**readings(1000, 1260, meter_id="A")), read(**readings(0, 240), **MARCH))
    assert len(ledger.receive(read(**readings(0, 240, meter_id="B"), **MARCH)).outcomes.bills) == 2
    ledger = checked(contract(valid_from="2026-01-09", supply_starts=True, valid_to="2026-02-08")).receive(read())
    assert ledger.receive(read(supply_starts=False)).bills("billing_month") == [("2026-02",)]


def test_a_read_that_a_check_doubts_only_once_its_contract_comes_is_announced():
    ledger = Ledger().receive(read(usage=9999))
    ledger.contracts = [contract()]
    for _ in range(2):
        ledger.retry()
    assert (ledger.reasons, ledger.outcomes.counts["held"]) == (["unknown_contract", "capacity"], 1)


def test_a_released_read_is_billed_as_it_is_and_its_repeat_is_a_duplicate():
    ledger = Ledger(contract()).receive(read(usage=9999)).decide(release).receive(read(usage=9999))
    bill = Bill.model_validate_json(*ledger.outcomes.bills)
    assert (bill.total_yen, bill.release.checks, bill.release.reason) == (
        february_total(9999),
        ["capacity"],
        "looked into",
    )
    assert (json.loads(*ledger.outcomes.changes)["kind"], ledger.outcomes.counts["duplicate"]) == ("release", 1)


def test_releasing_one_check_leaves_the_others(checked):
    ledger = (
        checked(contract(plan="otoku", amperes=40)).receive(read(usage=9999)).decide(release, only_check="capacity")
    )
    assert (ledger.reasons, ledger.outcomes.bills) == (["capacity", "high_total"], [])
    assert ledger.decide(release).bills("usage") == [("9999",)]


def test_a_withdrawn_read_stays_withdrawn_and_leaves_its_period_open():
    ledger = Ledger().receive(read(usage=999)).decide(withdraw)
    ledger.contracts = [contract()]
    assert ledger.receive(read(usage=999), read()).bills("total_yen") == [(7110,)]
    assert ledger.outcomes.counts == {"billed": 1, "duplicate": 1, "rejected": 1, "held": 0}


def test_no_bill_goes_out_that_consumers_could_not_parse(tmp_path):
    huge = read(**readings(0, "9" * 12, multiplier="9" * 12))
    assert Ledger(contract(), checks=False).receive(huge).reasons == ["invalid_read"]
    ledger = Ledger(contract()).receive(huge)
    with pytest.raises(Unusable, match="no bill can carry"):
        ledger.decide(release)
    assert (ledger.outcomes.bills, len(ledger.account.held)) == ([], 1)
    negative = load_catalog(layer(tmp_path, indices="gas_price_change,2026-02,-500000"))
    assert Ledger(GAS, catalog=negative).receive(on(GAS, usage=70)).reasons == ["missing_rate"]


def test_a_read_or_a_correction_that_lacks_a_meter_is_doubted_but_one_after_an_exchange_is_not(checked):
    january = {"previous_read_date": "2025-12-09", "read_date": "2026-01-09"}
    both = [read(**january, **meters((0, 100, "A"), (0, 100, "B"))), read(**meters((100, 200, "A"), (100, 200, "B")))]
    assert checked().receive(*both, read(**MARCH, **meters((200, 300, "B")))).reasons == ["continuity"]
    assert checked().receive(*both, read(revision=2, **meters((100, 210, "B")))).reasons == ["continuity"]
    exchange = [read(**january, **meters((0, 100, "A"))), read(**meters((100, 200, "A"), (0, 100, "B")))]
    assert checked().receive(*exchange, read(**MARCH, **meters((100, 300, "B")))).reasons == []


@pytest.mark.parametrize("name", ["reads.csv", "00000123-0001-reads.csv", "20261224-0900-reads.csv"])
def test_a_files_name_plays_no_part_in_the_future_check(offline, name):
    layer(offline.folder / "on", "checks: {future: true}")
    offline.write("contracts.jsonl", [contract()])
    rows = [f"{POINT},2026-01-09,2026-02-09,260", f"{POINT},2099-01-09,2099-02-09,260"]
    (offline.folder / name).write_text("\n".join(["supply_point_id,previous_read_date,read_date,usage", *rows]))
    billed, held = offline.json("bill", name, "--contracts", "contracts.jsonl", "--catalog", "on", status=1)
    assert (billed["total_yen"], held["check"]) == (7110, "future")
