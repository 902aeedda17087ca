"""Rules that the worked cases do not reach. The arithmetic for each figure stands beside it."""

import decimal
from decimal import Decimal

import pytest

from ryokin import explain_bill, load_catalog, parse_read
from testbed.rating import amounts, bill_for, layer, quantities, rejection_for
from testbed.samples import GAS_POINT, HV_POINT, contract, february_total, read

GAS = contract(supply_point_id=GAS_POINT, plan="katene-gas-2")
HV = contract(supply_point_id=HV_POINT, plan="hv-seasonal")
JANUARY_HV = {"supply_point_id": HV_POINT, "previous_read_date": "2026-01-01", "read_date": "2026-02-01"}


def steps_of(bill, catalog=None):
    return {step.what: step for step in explain_bill(bill, catalog or load_catalog())}


def test_a_size_change_splits_usage_basic_charge_and_tiers():
    bill = bill_for(read(usage="310"), contract(), contract(valid_from="2026-01-19", amperes=60))
    # 10 and 21 of 31 days: 100 and 210 kWh; first tiers of 38.7 and 81.3 kWh, second of 58.1 and 121.9.
    assert amounts(bill, "basic") == ["310.78", "1305.27"]
    assert quantities(bill, "energy") == [39, 58, 3, 81, 122, 7]
    assert amounts(bill, "discount") == ["-55"]
    # 1616.05 + 120 × 21.20 + 180 × 25.67 + 10 × 28.62 − 310 × 3.73 − 55 = 7855.55; levy 1233.80
    assert bill.total_yen == 7855 + 1233


def test_the_discount_is_the_last_plans():
    bill = bill_for(read(), contract(), contract(valid_from="2026-01-19", plan="otoku", amperes=40))
    assert (bill.plan, amounts(bill, "discount")) == ("otoku", ["-153"])


def test_parts_shares_sum_to_a_prorated_periods_share():
    move_in = read(
        previous_read_date="2026-01-20", supply_starts=True, cycle_start="2026-01-09", cycle_end="2026-02-09"
    )
    bill = bill_for(move_in, contract(), contract(valid_from="2026-01-30", amperes=40))
    assert amounts(bill, "basic") == ["310.78", "414.37"]  # 963.42 and 1284.56, each × 10/31


def test_a_change_of_name_splits_nothing():
    bill = bill_for(read(), contract(), contract(valid_from="2026-01-19", customer_name="見本"))
    assert (bill.total_yen, len(amounts(bill, "basic")), bill.customer_name) == (7110, 1, "見本")


@pytest.mark.parametrize(
    ("versions", "words"),
    [
        ([contract(valid_from="2026-01-10")], "on 2026-01-09"),
        ([contract(valid_to="2026-02-07")], "on 2026-02-08"),
        ([contract(valid_to="2026-01-15"), contract(valid_from="2026-01-17")], "on 2026-01-16"),
        ([contract(), contract(valid_from="2026-02-08", customer_id="C2")], "closing read"),
        ([contract(), contract(valid_from="2026-01-20", plan="late-night-a")], "closing read"),
    ],
)
def test_a_period_that_one_customers_contract_does_not_cover_is_held(versions, words):
    error = rejection_for(read(), *versions)
    assert (error.reason, words in error.message) == ("unknown_contract", True)


@pytest.mark.parametrize(("terms", "usage", "total_yen"), [(contract(), 260, 7110), (GAS, 70, 10422)])
def test_the_next_customer_may_start_on_the_read_date(terms, usage, total_yen):
    successor = terms | {"valid_from": "2026-02-09", "customer_id": "C2"}
    bill = bill_for(read(supply_point_id=terms["supply_point_id"], usage=usage), terms, successor)
    assert (bill.customer_id, bill.total_yen) == ("C1", total_yen)


def test_gas_takes_the_terms_of_its_first_day():
    bill = bill_for(read(supply_point_id=GAS_POINT, usage="70"), GAS, GAS | {"valid_from": "2026-01-20", "meters": 2})
    assert bill.total_yen == 10422


def test_gas_readings_are_cut_before_they_are_subtracted():
    assert (
        bill_for(read(supply_point_id=GAS_POINT, usage=None, previous_reading="10.9", reading="20.1"), GAS).usage == 10
    )


def test_a_gas_move_out_in_january_gets_no_measure():
    bill = bill_for(read(supply_point_id=GAS_POINT, read_date="2026-01-25", usage="20", supply_ends=True), GAS)
    assert (bill.billing_month, bill.special_measure_yen) == ("2026-02", 0)


def test_a_timestamp_is_taken_on_its_japan_date():
    assert str(bill_for(read(read_date="2026-02-08T15:00:00Z")).period_end) == "2026-02-08"


def test_a_month_beyond_the_known_measures_is_held_not_given_none(tmp_path):
    catalog = load_catalog(layer(tmp_path, indices="fuel_unit.chubu,2027-04,1.00"))
    error = rejection_for(read(previous_read_date="2027-03-09", read_date="2027-04-09"), catalog=catalog)
    assert (error.reason, "special_measures has no entry for 2027-03" in error.message) == ("missing_rate", True)


def test_the_cap_holds_over_a_published_unit_price(tmp_path):
    catalog = load_catalog(layer(tmp_path, indices="fuel_unit.chubu,2026-02,9.99"))
    # (68,900 − 45,900) × 0.233 / 1,000 = 5.359
    assert amounts(bill_for(read(usage="100"), catalog=catalog), "fuel_adjustment") == ["536"]
    assert amounts(bill_for(read(usage="100"), contract(plan="point"), catalog=catalog), "fuel_adjustment") == ["999"]


def test_a_published_result_outranks_a_layer_with_only_some_inputs(tmp_path):
    catalog = load_catalog(layer(tmp_path, indices="lng,2025-03/2025-05,80000"))
    august = read(supply_point_id=GAS_POINT, previous_read_date="2025-07-09", read_date="2025-08-08", usage="12")
    assert bill_for(august, GAS, catalog=catalog).total_yen == 3026


def test_charges_do_not_go_below_zero_but_the_levy_stands(tmp_path):
    catalog = load_catalog(layer(tmp_path, indices="fuel_unit.chubu,2026-02,-60"))
    bill = bill_for(read(usage="100"), contract(plan="otoku", amperes=40), catalog=catalog)
    assert bill.total_yen == sum(line.amount for line in bill.lines) == 398


@pytest.mark.parametrize(("fuel", "case"), [("-1.00", "イ"), ("0", "ロ"), ("4.49", "ハ"), ("4.50", "ニ")])
def test_the_explanation_names_the_case_of_the_terms(tmp_path, fuel, case):
    catalog = load_catalog(layer(tmp_path, indices=f"fuel_unit.chubu,2026-02,{fuel}"))
    step = steps_of(bill_for(read(), catalog=catalog), catalog)[f"fuel unit price with the measure: case {case}"]
    assert (Decimal(step.value), step.standing) == (Decimal(fuel) - Decimal("4.50"), "official")


def test_the_explanation_runs_from_the_trade_statistics_to_the_total():
    steps = steps_of(bill_for(read()))
    assert steps["lng 2025-09/2025-11"].value == "82647"
    average = steps["average fuel price (平均燃料価格)"]  # 1892.3025 + 39604.4424 + 7730.055
    assert (average.value, average.rounding, "49226.7999" in average.working) == ("49200", "half up to 100", True)
    assert steps["total (請求金額)"].value == "7110"
    assert all(step.standing and step.source for step in steps.values())


def test_the_explanation_shows_each_part_of_the_revised_formula():
    april = JANUARY_HV | {"previous_read_date": "2026-04-01", "read_date": "2026-05-01"}
    steps = steps_of(bill_for(read(**april, max_demand_kw=1, power_factor=85), HV | {"kw": 600}))
    # (54,600 − 52,900) × 0.092 / 1,000; (12.13 − 12.16) × 0.253; (0.236 × 4.687/2.867 + 0.458) × 156.9/147.6 − 0.694
    assert [steps[f"{part} part"].value for part in ("fuel", "market", "Henry Hub")] == [
        "0.1564",
        "-0.00759",
        "0.202982…",
    ]


def test_bills_name_the_placeholders_that_they_used():
    assert bill_for(read()).placeholders == []
    april = read(previous_read_date="2026-03-10", read_date="2026-04-09", usage=None)
    expected = ["coal 2025-11/2026-01", "crude 2025-11/2026-01", "plan late-night-a"]
    assert bill_for(april, contract(plan="late-night-a")).placeholders == expected


def test_smart_life_has_no_day_band_on_weekends_and_holidays():
    # 9 January to 8 February 2026 has 21 weekdays, of which the 12th is Coming of Age Day.
    bill = bill_for(read(usage=None, half_hours=["1"] * 31 * 48), contract(plan="smart-life", kva=10))
    assert quantities(bill, "energy") == [20 * 14, 31 * 28 - 20 * 14, 31 * 20]


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (["1"] * 1487, "2026-02-08 23:30 (slot 48)"),
        (["1"] * 1489, "2026-02-09 00:00 (slot 1)"),
        (["1"] * 49 + [None] + ["1"] * 1438, "2026-01-10 00:30 (slot 2): has no value"),
        (["1"] * 49 + ["-0.1"] + ["1"] * 1438, "2026-01-10 00:30 (slot 2): '-0.1' is negative"),
    ],
)
def test_a_bad_series_is_invalid_and_names_the_slot(series, words):
    error = rejection_for(read(usage=None, half_hours=series))
    assert (error.reason, words in error.message) == ("invalid_read", True)


@pytest.mark.parametrize(
    ("fields", "terms", "words"),
    [
        ({"revison": 2}, contract(), "did you mean revision"),
        ({"void": True}, contract(), "did you mean voided"),
        ({"usage": None}, contract(), "usage: is missing"),
        ({"reading": 5, "previous_reading": 1}, contract(), "gives 260, but the readings give 4"),
        ({"read_date": "2026-02-30"}, contract(), "not in the calendar"),
        ({"read_date": "2026-01-09"}, contract(), "not after previous_read_date"),
        ({"read_date": 20260209}, contract(), "not a date"),
        ({"billing_month": "2025-02"}, contract(), "far from the read dates"),
        ({"usage": "NaN"}, contract(), "not a number"),
        ({"usage": True}, contract(), "not a number"),
        ({"usage": "1e400"}, contract(), "too many digits"),
        ({}, contract(plan="late-night-a"), "has no meter"),
        ({"usage": None, "usage_by_band": {"nite": 1}}, contract(plan="smart-life", kva=6), "did you mean night"),
        (JANUARY_HV | {"max_demand_kw": 5}, HV, "power_factor: is missing"),
        (JANUARY_HV | {"power_factor": 95}, HV, "max_demand_kw: is missing"),
        (JANUARY_HV | {"power_factor": "0.95"}, HV, "write 95 for 0.95"),
    ],
)
def test_an_invalid_read_names_its_field_and_cause(fields, terms, words):
    error = rejection_for(read(**fields), terms)
    assert (error.reason, words in error.message) == ("invalid_read", True), error.message


def test_unknown_fields_are_kept_and_ignored():
    extra = {"meter_serial": "A1", "region": "x", "reading_type": {"manual": [1]}, "revison": 9, "revision": 1}
    bill = bill_for(read(**extra))
    assert (bill.total_yen, bill.inputs.read.model_extra["reading_type"]) == (7110, {"manual": [1]})


def test_the_callers_decimal_context_changes_nothing():
    with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP):
        assert bill_for(read()).total_yen == 7110


def test_excess_demand_is_charged_once_on_the_part_where_the_peak_fell():
    february = JANUARY_HV | {"previous_read_date": "2026-02-01", "read_date": "2026-03-01"}
    series = ["350"] + ["100"] * (28 * 48 - 1)
    versions = HV | {"kw": 600}, HV | {"kw": 800, "valid_from": "2026-02-16"}
    bill = bill_for(read(**february, usage=None, half_hours=series, power_factor=100), *versions)
    assert amounts(bill, "excess_demand") == ["218823.15"]  # 100 kW × 1716.26 × 0.85 × 1.5


@pytest.mark.parametrize(("customer", "basic"), [("C1", "94.33"), ("C2", "31.44")])
def test_a_one_day_gas_closing_period_is_the_leavers(customer, basic):
    closing = read(supply_point_id=GAS_POINT, previous_read_date="2026-02-08", usage="0", supply_ends=True)
    bill = bill_for(closing, GAS, GAS | {"valid_from": "2026-02-09", "customer_id": customer, "meters": 3})
    assert (bill.customer_id, amounts(bill, "basic")) == ("C1", [basic])  # 943.35 × meters / 30


def test_a_read_stays_valid_when_it_is_sent_on():
    assert parse_read(parse_read(read(revision=1, revisions=0)).to_event()).model_extra == {"revisions": 0}


def test_bands_on_a_plan_without_bands_are_one_usage_but_version_1_bills_explain_as_they_were():
    bill = bill_for(read(usage=None, usage_by_band={"day": "126.5", "night": "126.5"}))
    earlier = bill.model_copy(update={"engine_version": "1"})
    assert (bill.usage, bill.total_yen) == (253, february_total(253))
    assert steps_of(earlier)["total (請求金額)"].value == str(february_total(254))


@pytest.mark.parametrize(("first_day", "read_date", "fuel"), [("03-10", "04-09", None), ("04-01", "04-30", "35")])
def test_aprils_published_price_is_the_revisions_alone(tmp_path, first_day, read_date, fuel):
    dates = {"previous_read_date": f"2026-{first_day}", "read_date": f"2026-{read_date}"}
    fields = read(**JANUARY_HV | dates, usage=100, max_demand_kw=1, power_factor=85)
    published = load_catalog(layer(tmp_path, indices="fuel_unit.hv,2026-04,0.35"))
    # Old terms: 48,000 → 1.176; (10.81 − 19.37) × 0.103 = −0.88168; 0.29 − 1.00.
    assert amounts(bill_for(fields, HV, catalog=published), "fuel_adjustment") == [fuel or "-71"]


@pytest.mark.parametrize(("first_day", "fuel"), [("2025-02-28", "0"), ("2025-03-01", "-100")])
def test_the_high_voltage_discount_dates_from_march_2025(tmp_path, first_day, fuel):
    yaml = (
        "plans: {hv-seasonal: {prices: [{from: 2024-07, to: 2025-03, standing: assumed, source: test, basic: 1,"
        " tiers: [{price: 1}], fuel: hv-earlier, capped: false}]}}"
    )
    # These inputs give the base prices, and so a unit price of zero.
    rows = "lng,2024-10/2024-12,70555\ncoal,2024-10/2024-12,20000\njepx_daytime,2024-10/2024-12,19.37"
    fields = JANUARY_HV | {"previous_read_date": first_day, "read_date": "2025-03-31"}
    bill = bill_for(
        read(**fields, usage=100, max_demand_kw=1, power_factor=85),
        HV,
        catalog=load_catalog(layer(tmp_path, yaml, rows)),
    )
    assert amounts(bill, "fuel_adjustment") == [fuel]
