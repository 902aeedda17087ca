"""Each shape against arithmetic in fractions. In 2026-02 Chubu's fuel adjustment is 0.77 and the measure 4.50."""

import json
import shutil
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor, prod

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from ryokin import Rejected, Unusable, calculate_bill, explain_bill, load_catalog, parse_contract, parse_read
from ryokin.catalog.catalog import Catalog
from ryokin.layers.load import with_layer
from ryokin.layers.schema import layer_schema
from ryokin.price_review.month_needs import plans_in
from ryokin.price_review.odd_prices import odd_prices_in
from ryokin.price_review.preview import new_doubts
from testbed.rating import ROOT, Ledger, layer, shapes_layer
from testbed.samples import GAS_POINT, POINT, contract, read

INCUMBENTS = ROOT / "examples" / "incumbents"
KANSAI = "06" + POINT[2:]
MARK_UP = Fraction(110) / Fraction(929, 10)
MOVE_IN = {"previous_read_date": "2026-01-29", "supply_starts": True}  # 11 of 31 days
PLAN = """plans: {mine: {name: mine, supply: %s, regions: [%s], %s
  prices: [{from: 2024-07, standing: assumed, source: a test, %s}]}}\n"""


def cut(value, step=Fraction(1, 100)):
    return floor(value / step) * step if value >= 0 else -cut(-value, step)


def half_up(value, step=Fraction(1, 100)):
    return floor(value / step + Fraction(1, 2)) * step if value >= 0 else -half_up(-value, step)


def total(charges, kwh):
    return floor(max(charges, 0)) + floor(kwh * Fraction(398, 100))


def bill(catalog, *terms, **fields):
    point = terms[0].get("supply_point_id", POINT)
    versions = [parse_contract(contract(direct_debit=False) | {"supply_point_id": point} | own) for own in terms]
    result = calculate_bill(parse_read(read(supply_point_id=point, **fields)), versions, catalog)
    for line in result.lines:
        exact = (
            Fraction(line.quantity)
            * Fraction(line.unit_price)
            * prod(Fraction(f.numerator) / Fraction(f.denominator) for f in line.factors)
        )
        assert Fraction(line.amount) == (cut(exact) if any(f.kind == "proration" for f in line.factors) else exact)
    assert sum(line.amount for line in result.lines) == result.total_yen
    assert all(step.standing and step.source for step in explain_bill(result, catalog))
    return result


def amount(result, code):
    return Fraction(sum(line.amount for line in result.lines if line.code == code))


def mine(folder, prices, *, heading="", supply="low_voltage", region="chubu", more=""):
    return load_catalog(layer(folder, PLAN % (supply, region, heading, prices) + more))


@pytest.fixture(scope="module")
def shapes(tmp_path_factory):
    return load_catalog(shapes_layer(tmp_path_factory.mktemp("shapes")))


@pytest.fixture(scope="module")
def incumbents():
    return load_catalog(INCUMBENTS)


@given(st.integers(0, 500), st.integers(1, 31))
def test_a_block_is_prorated_and_never_halved(incumbents, kwh, days):
    # The average is 68,811 × .0140 + 82,647 × .3483 + 18,082 × .7227 = 42,800, above the cap.
    unit, block_yen, share = (
        half_up(Fraction(13600 * 165, 10**6)),
        half_up(Fraction(13600 * 2475, 10**6)),
        Fraction(days, 31),
    )
    block, first, second = (half_up(width * share, 1) for width in (15, 105, 180))
    above = max(0, kwh - block)
    energy = (
        min(above, first) * Fraction("20.21")
        + min(max(above - first, 0), second) * Fraction("25.61")
        + max(above - first - second, 0) * Fraction("28.59")
    )
    charges = (
        cut(Fraction("522.58") * share)
        + energy
        + cut(block_yen * share)
        + above * unit
        - max(kwh, block) * Fraction("4.5")
    )
    dates = {
        "previous_read_date": str(date(2026, 2, 9) - timedelta(days)),
        "cycle_start": "2026-01-09",
        "cycle_end": "2026-02-09",
    }
    result = bill(
        incumbents, {"supply_point_id": KANSAI, "plan": "kansai-standard"}, usage=kwh, supply_starts=True, **dates
    )
    assert result.total_yen == total(charges, max(kwh, block))


def test_a_published_price_is_not_capped_again_and_a_block_needs_both_rows(tmp_path):
    terms = {"supply_point_id": KANSAI, "plan": "kansai-standard"}
    folder = shutil.copytree(INCUMBENTS, tmp_path / "layer")
    (folder / "indices.csv").write_text("series,period,value\nfuel_unit.kansai,2026-02,9\n")
    with pytest.raises(Rejected, match=r"lacks fuel_block\.kansai 2026-02"):
        bill(load_catalog(folder), terms)
    (folder / "indices.csv").write_text(
        "series,period,value\nfuel_unit.kansai,2026-02,9\nfuel_block.kansai,2026-02,135\n"
    )
    assert amount(bill(load_catalog(folder), terms), "fuel_adjustment") == 260 * 9
    with pytest.raises(Rejected, match=r"or the published fuel_unit\.kansai and fuel_block\.kansai 2025-11") as refusal:
        bill(load_catalog(folder), terms, previous_read_date="2025-10-09", read_date="2025-11-09")
    assert refusal.value.reason == "missing_index"


def uncapped(folder, region, rows, prices="basic: 0"):
    shutil.copytree(INCUMBENTS, folder, dirs_exist_ok=True)
    (folder / "indices.csv").write_text("\n".join(["series,period,value", *rows]))
    prices += f", tiers: [{{price: 20}}], fuel: {region}, capped: false"
    return mine(folder, prices, heading="goes_by: reading_day,")


def test_a_plan_with_no_cap_takes_the_formula_when_the_published_price_is_at_the_cap(tmp_path):
    rows = ["fuel_unit.kansai,2026-02,2.24", "fuel_block.kansai,2026-02,33.66"]
    catalog = uncapped(tmp_path, "kansai", rows, "minimum_block: {kwh: 15, price: 500}")
    # (42,800 − 27,100) × 2.475 / 1,000 for the block, and × 0.165 / 1,000 for each kWh above it.
    assert amount(bill(catalog, {"plan": "mine"}), "fuel_adjustment") == Fraction("38.86") + 245 * Fraction("2.59")
    capped = bill(catalog, {"supply_point_id": KANSAI, "plan": "kansai-standard"})
    assert amount(capped, "fuel_adjustment") == Fraction("33.66") + 245 * Fraction("2.24")


# Kyushu's cap gives 1.86, and its island adjustment can take up to 79,300 × 0.003 / 1,000 off that.
@pytest.mark.parametrize(
    ("region", "yen", "is_taken"),
    [("kansai", "2.23", True), ("kansai", "2.24", False), ("kyushu", "1.61", True), ("kyushu", "1.83", False)],
)
def test_a_plan_with_no_cap_is_held_rather_than_take_a_price_that_may_be_capped(tmp_path, region, yen, is_taken):
    catalog = uncapped(tmp_path, region, [f"fuel_unit.{region},2025-11,{yen}"])
    november = {"previous_read_date": "2025-10-09", "read_date": "2025-11-09"}
    missing_rows = plans_in(catalog, "2025-11", ["mine"])[0].missing_rows
    if is_taken:
        assert amount(bill(catalog, {"plan": "mine"}, **november), "fuel_adjustment") == 260 * Fraction(yen)
        assert not missing_rows
    else:
        with pytest.raises(Rejected, match=r"lacks .*crude 2025-06/2025-08.*leave that series as published") as held:
            bill(catalog, {"plan": "mine"}, **november)
        assert held.value.reason == "missing_index"
        assert missing_rows == {(fuel, "2025-06/2025-08") for fuel in ("crude", "lng", "coal")}


def test_a_plan_with_no_cap_is_never_told_to_fill_in_the_capped_series(tmp_path):
    with pytest.raises(Rejected, match="leave that series as published") as held:
        bill(
            uncapped(tmp_path, "kansai", []), {"plan": "mine"}, previous_read_date="2025-10-09", read_date="2025-11-09"
        )
    assert "or the published" not in held.value.message


@pytest.mark.parametrize(
    ("row", "is_doubted"),
    [
        ("fuel_unit.kansai,2025-11,2.24", False),
        ("fuel_unit.kansai,2025-11,2.25", True),
        ("fuel_block.kansai,2025-11,33.67", True),
        ("fuel_unit.kyushu,2025-11,1.98", False),  # 1.86, and 39,700 × 0.003 / 1,000 for the islands
        ("fuel_unit.kyushu,2025-11,1.99", True),
    ],
)
def test_a_price_above_the_cap_in_a_capped_series_is_doubted(tmp_path, incumbents, row, is_doubted):
    doubts = new_doubts(incumbents, uncapped(tmp_path, "kansai", [row]))
    assert any("that its cap allows" in str(doubt) for doubt in doubts) == is_doubted


def test_the_island_adjustment_is_rounded_and_capped_by_itself(tmp_path):
    folder = shutil.copytree(INCUMBENTS, tmp_path / "layer")
    rows = [f"{fuel},2025-09/2025-11,{yen}" for fuel, yen in (("crude", 130000), ("lng", 90000), ("coal", 20000))]
    (folder / "indices.csv").write_text("\n".join(["series,period,value", *rows]))
    result = bill(load_catalog(folder), {"supply_point_id": "10" + POINT[2:], "plan": "okinawa-standard"}, usage=11)
    # Averages of 37,800, and of 130,000 capped at 119,000.
    assert [line.amount for line in result.lines if line.code == "fuel_adjustment"] == [
        Decimal("-119.21") + Decimal("10.48"),
        Decimal("-11.93") + Decimal("1.03"),
    ]


def test_a_plan_that_does_not_say_goes_by_the_calendar_outside_chubu_and_is_asked(offline):
    prices, terms = "basic: 0, tiers: [{price: 20}], fuel: none", {"supply_point_id": KANSAI, "plan": "mine"}
    january = {"previous_read_date": "2025-12-15", "read_date": "2026-01-15", "usage": 310}
    for heading, yen in [("goes_by: reading_day,", 0), ("", 140 * Fraction("4.5"))]:
        catalog = mine(offline.folder / "layer", prices, heading=heading, region="kansai")
        assert bill(catalog, terms, **january).special_measure_yen == yen
        asked = [
            row["plan"] for row in offline.json("catalog", "check", "--catalog", "layer") if row["type"] == "question"
        ]
        assert asked == ["mine"] * (not heading)


def test_several_adjustments_have_a_line_each_and_a_block_is_shared_among_calendar_months(tmp_path):
    more = "fuel_formulas: {extra: {label: 別の調整, standing: assumed, source: a test, window: {from: 5, to: 3},\n"
    more += "  weights: {crude: 1}, base: 58800, unit: 0.1, block_unit: 3.1}}"
    several = mine(tmp_path / "a", "basic: 0, tiers: [{price: 20}], fuel: [chubu, extra], capped: false", more=more)
    lines = bill(several, {"plan": "mine"}).lines
    assert [(line.label, line.amount) for line in lines[2:4]] == [
        ("燃料費調整額", Decimal("200.20")),
        ("別の調整", 260),
    ]
    prices = "minimum_block: {kwh: 31, price: 500}, tiers: [{price: 20}], fuel: extra, capped: false"
    result = bill(
        mine(tmp_path / "b", prices, heading="goes_by: calendar_month,", more=more), {"plan": "mine"}, usage=0
    )
    # 23 days at (68,800 − 58,800) × 3.1 / 1,000, and 8 at (68,900 − 58,800) × 3.1 / 1,000.
    assert (amount(result, "fuel_adjustment"), result.special_measure_yen) == (
        23 + Fraction("8.08"),
        31 * Decimal("4.5"),
    )


@pytest.mark.parametrize(("kva", "yen"), [(3, 1320), (6, 1320), ("6.5", 1980), (10, 1980), (12, 2552)])
def test_basic_steps(shapes, kva, yen):
    terms = {"plan": "tiers-in-a-band", "kva": kva}
    assert amount(bill(shapes, terms, usage=None, usage_by_band={"night": 1}), "basic") == yen
    assert amount(bill(shapes, terms, usage=None, usage_by_band={"night": 0}), "basic") == Fraction(yen, 2)


@given(st.integers(0, 3000), st.integers(0, 500))
def test_a_bands_tiers_are_prorated_and_neither_a_discounts_cap_nor_a_fee_is(shapes, day, night):
    share, terms = Fraction(11, 31), {"plan": "tiers-in-a-band", "kva": 10, "options": "all-electric; paper-bill"}
    first, second = half_up(90 * share, 1), half_up(140 * share, 1)
    base = (
        cut(Fraction(1980, 1 if day + night else 2) * share)
        + night * Fraction("13.70")
        + min(day, first) * Fraction("24.61")
    )
    base += min(max(day - first, 0), second) * Fraction("29.87") + max(day - first - second, 0) * 33
    charges = base - min(cut(base / 20), 2200) - (day + night) * Fraction("3.73")
    result = bill(shapes, terms, usage=None, usage_by_band={"day": day, "night": night}, **MOVE_IN)
    assert result.total_yen == total(charges, day + night) + 100
    assert result.tax_yen == result.total_yen // 11


@given(st.integers(0, 600))
def test_a_gas_discount_is_taken_from_the_cut_charges(shapes, m3):
    plain = bill(shapes, {"supply_point_id": GAS_POINT, "plan": "katene-gas-2"}, usage=m3).total_yen
    terms = {"supply_point_id": GAS_POINT, "plan": "gas-with-discounts", "options": ["paper-bill", "set"]}
    assert bill(shapes, terms, usage=m3).total_yen == plain - (min(plain // 50, 1000) if m3 else 0) + 100


@pytest.mark.parametrize(
    ("before", "after", "night", "yen"),
    [
        # 1,320 × 10/31 = 425.80 and 1,980 × 21/31 = 1,341.29. With 310 × 13.70 that is 6,014.09.
        (["all-electric"], ["all-electric"], 310, "300.70"),
        ([], ["all-electric"], 310, "300.70"),
        (["all-electric"], [], 310, None),
        (["all-electric"], ["all-electric"], 6200, "2200"),
    ],
)
def test_a_discount_comes_once_over_all_the_parts_by_the_last_version(shapes, before, after, night, yen):
    first = {"plan": "tiers-in-a-band", "kva": 6, "options": before}
    second = first | {"kva": 10, "options": after, "valid_from": "2026-01-19"}
    result = bill(shapes, first, second, usage=None, usage_by_band={"night": night})
    discounts = [(line.label, -line.amount) for line in result.lines if line.code == "discount"]
    assert discounts == ([("全電化割引", Decimal(yen))] if yen else [])


def test_gas_options_go_by_the_last_version_on_the_billed_plan_and_the_cap_is_whole(shapes):
    without = {"supply_point_id": GAS_POINT, "plan": "gas-with-discounts"}
    chosen, later = without | {"options": ["set", "paper-bill"]}, {"valid_from": "2026-01-19"}

    def options_of(*terms, **fields):
        result = bill(shapes, *terms, usage=600, **fields)  # over ¥50,000, of which 2% is above the cap
        return amount(result, "discount"), amount(result, "fee")

    assert options_of(without, chosen | later) == (-1000, 100)
    assert options_of(chosen, without | later) == (0, 0)
    assert options_of(chosen, without | later | {"plan": "katene-gas-2"}) == (-1000, 100)
    assert options_of(chosen, **MOVE_IN) == (-1000, 100)
    with pytest.raises(Rejected, match="does not offer 'sett'"):
        options_of(without, without | later | {"options": ["sett"]})


@pytest.mark.parametrize("options", [[], ["set"], ["paper-bill"]])
def test_only_a_chosen_option_is_explained(shapes, options):
    result = bill(shapes, {"supply_point_id": GAS_POINT, "plan": "gas-with-discounts", "options": options}, usage=30)
    explained = " ".join(step.what for step in explain_bill(result, shapes))
    assert ("セット割引" in explained, "請求書発行手数料" in explained) == ("set" in options, "paper-bill" in options)


def test_a_placeholder_in_an_option_marks_the_bill(tmp_path):
    prices = (
        "basic: 1, tiers: [{price: 1}], fuel: none, options: {a: {label: a, fee: {value: 9, standing: placeholder}}}"
    )
    assert list(bill(mine(tmp_path, prices), {"plan": "mine", "options": ["a"]}).placeholders) == ["plan mine"]


@pytest.mark.parametrize(
    ("mean", "excess"), [("7.5", Fraction("-1.5")), ("9", 0), ("12.004", 0), ("12.005", Fraction("0.01")), ("20", 8)]
)
def test_procurement_goes_by_the_mean_two_months_before(tmp_path, mean, excess):
    catalog = load_catalog(shapes_layer(tmp_path, lambda day, _: mean if day.month == 12 else 99))
    charges = 870 + 165 + 260 * (26 + half_up(excess * MARK_UP) - Fraction("4.5"))
    assert bill(catalog, {"plan": "procurement"}).total_yen == total(charges, 260)
    assert bill(catalog, {"plan": "procurement"}, usage=0).total_yen == 435 + 165


@pytest.mark.parametrize(("mean", "excess"), [("15.33", Fraction("3.33")), ("7", -2), ("10", 0)])
def test_procurement_may_pass_on_a_share_of_the_gap(tmp_path, mean, excess):
    plans = shapes_layer(tmp_path, lambda *_: mean) / "plans.yaml"
    plans.write_text(
        plans.read_text("utf-8").replace("charge_above: 12.00", "charge_above: 12.00, share_percent: 50"), "utf-8"
    )
    rated = bill(load_catalog(tmp_path), {"plan": "procurement"})
    assert amount(rated, "procurement_adjustment") == 260 * half_up(excess * MARK_UP / 2)


@given(st.lists(st.decimals(0, 3, places=3), min_size=5, max_size=5), st.sampled_from(["", "0000000001"]))
def test_each_half_hour_has_its_own_price_up_to_a_change_of_plan(shapes, pattern, more_digits):
    values = [f"{pattern[slot % 5]:.3f}{more_digits}" for slot in range(31 * 48)]
    prices = [cut((8 + Fraction(slot % 48, 4)) * MARK_UP) * Fraction(value) for slot, value in enumerate(values)]
    kwh = half_up(sum(map(Fraction, values)), 1)
    whole = bill(shapes, {"plan": "market"}, usage=None, half_hours=values)
    assert whole.total_yen == total(cut(sum(prices)) + kwh * Fraction("11.1"), kwh)
    split = bill(shapes, {}, {"plan": "market", "valid_from": "2026-01-19"}, usage=None, half_hours=values)
    assert amount(split, "market_energy") == cut(sum(prices[10 * 48 :]))


def test_a_gap_in_the_spot_prices_holds_the_read_and_a_monthly_read_is_invalid(tmp_path, shapes):
    gappy = load_catalog(shapes_layer(tmp_path, lambda day, slot: "" if (str(day), slot) == ("2026-02-03", 7) else 10))
    with pytest.raises(Rejected, match="lacks spot prices of chubu for 2026-02-03") as gap:
        bill(gappy, {"plan": "market"}, usage=None, half_hours=["1"] * 31 * 48)
    assert gap.value.reason == "missing_index"
    for catalog in (gappy, shapes):
        with pytest.raises(Rejected, match="half_hours: is missing"):
            bill(catalog, {"plan": "market"})
    assert len(shapes.stored) - len(load_catalog(ROOT / "examples" / "plan-shapes").stored) < 600


def test_levy_relief_works_on_a_built_in_plan_and_not_on_gas():
    assert bill(load_catalog(), {"levy_relief_percent": 80}).total_yen == 7165 - 1034 * 80 // 100
    for terms in (contract(supply_point_id=GAS_POINT, levy_relief_percent=80), contract(levy_relief_percent="0.8")):
        with pytest.raises(Rejected, match="levy_relief_percent"):
            parse_contract(terms)


@pytest.mark.parametrize(
    ("usage", "factor", "yen"), [(9, 86, 5225), (9, 85, 5500), (9, 84, 5775), (0, 60, 2750), (0, None, 2750)]
)
def test_the_low_voltage_power_factor(shapes, usage, factor, yen):
    assert amount(bill(shapes, {"plan": "power-factor", "kw": 5}, usage=usage, power_factor=factor), "basic") == yen


def test_deemed_kwh_take_the_measure_by_the_kwh_and_are_prorated(shapes):
    result = bill(shapes, {"plan": "street-lamp"}, usage=None, **MOVE_IN)
    share = Fraction(11, 31)
    assert result.special_measure_yen == cut(72 * share)
    assert result.total_yen == floor(cut(400 * share) + cut(Fraction("12.32") * share) - cut(72 * share)) + floor(
        Fraction("63.68") * share
    )


def test_an_option_that_the_plan_does_not_offer_is_treated_as_a_wrong_size(shapes):
    with pytest.raises(Rejected, match=r"options: market does not offer 'paperbill'; did you mean paper-bill"):
        bill(shapes, {"plan": "market", "options": ["paperbill"]})
    ledger = Ledger(contract(options=["set"]), catalog=shapes).receive(read())
    assert ledger.reasons == ["unknown_contract"]


@pytest.mark.parametrize(
    ("prices", "heading", "words"),
    [
        ("tiers: [{price: 1}], fuel: none", "", "basic is missing"),
        ("basic: 1, tiers: [{price: 1}], fuel: chubu", "", "capped is missing"),
        ("basic: 1, tiers: [{price: 1}], fuel: [chubu, chubu], capped: false", "", "twice"),
        ("minimum_block: {kwh: 15, price: 1}, tiers: [{price: 1}], fuel: chubu, capped: true", "", "block_unit"),
        (
            "minimum_block: {kwh: 15, price: 1}, tiers: [{up_to: 9, price: 1}, {price: 1}], fuel: none",
            "",
            "above its kwh",
        ),
        (
            "basic_by_size: {10: 1}, tiers: [{price: 1}], fuel: none",
            "size: {unit: amperes, choices: [10, 20]},",
            "leaves out",
        ),
        ("basic_steps: [{up_to: 6, price: 1}], tiers: [{price: 1}], fuel: none", "size: {unit: kva},", "leaves out"),
        ("basic: 1, market_price: {area: chubu, loss_percent: 0.071}, fuel: none", "", "write 7.1"),
        ("basic: 1, tiers: [{price: 1}], fuel: none, options: {a: {label: a, percent: 5}}", "", "with of and cut_to"),
        ("basic: 1, tiers: [{price: 1}], fuel: none, options: {a: {label: a, fee: 0.5}}", "", "whole yen"),
    ],
)
def test_a_shape_that_cannot_be_meant_is_refused_with_its_line(tmp_path, prices, heading, words):
    with pytest.raises(Unusable, match=rf"yaml, line 2, plans\.mine.*{words}"):
        mine(tmp_path, prices, heading=heading)


METERED = "basic: 1, tiers: [{price: 1}]"
OWN_FORMULA = """fuel_formulas: {own: {standing: assumed, source: a test, window: {from: 5, to: 3},
  weights: {crude: 1}, base: 58800, %s}}"""


@pytest.mark.parametrize(
    ("supply", "prices", "formula", "words"),
    [
        ("low_voltage", f"{METERED}, fuel: late_night_a", "unit: 1", "yen a contract for late-night-a"),
        ("low_voltage", f"{METERED}, fuel: [chubu, late_night_a]", "unit: 1", "yen a contract"),
        ("low_voltage", f"{METERED}, fuel: own", "unit: 0.2, plus: [late_night_a]", "yen a contract"),
        ("low_voltage", f"{METERED}, fuel: own", "unit: 0.2, published: fuel_unit.late_night_a", "yen a contract"),
        ("low_voltage", f"{METERED}, fuel: hv-earlier", "unit: 1", "a high-voltage formula"),
        ("low_voltage", f"{METERED}, fuel: ehv-2026", "unit: 1", "a high-voltage formula"),
        ("unmetered", "basic: 1, deemed_kwh: 16, fuel: late_night_a", "unit: 1", "yen a contract"),
        ("unmetered", "basic: 1, deemed_kwh: 16, fuel: hv-2026", "unit: 1", "a high-voltage formula"),
        ("unmetered", "basic: 1, levy_kwh: 100, fuel: chubu", "unit: 1", "yen a kWh"),
    ],
)
def test_a_formula_for_another_kind_of_supply_is_refused(tmp_path, supply, prices, formula, words):
    with pytest.raises(Unusable, match=rf"line 2, plans\.mine\.prices\[0\]\.fuel: .*{words}"):
        mine(tmp_path, f"{prices}, capped: false", supply=supply, more=OWN_FORMULA % formula)


def test_an_archived_catalog_with_such_a_formula_still_rates_and_takes_a_layer(tmp_path):
    stored = json.loads(mine(tmp_path / "a", f"{METERED}, fuel: chubu, capped: false").stored)
    stored["plans"]["mine"]["prices"][0]["fuel"] = "late_night_a"
    archived = with_layer(Catalog(json.dumps(stored).encode()), layer(tmp_path / "what-if"))
    assert amount(bill(archived, {"plan": "mine"}), "energy") == 260


@pytest.mark.parametrize(
    ("supply", "heading", "prices", "formula", "words"),
    [
        ("low_voltage", "", f"{METERED}, fuel: own", "unit: 23", "odd for each kWh"),
        ("unmetered", "", "basic: 1, levy_kwh: 100, fuel: own", "unit: 0.2", "odd for each contract"),
        ("high_voltage", "size: {unit: kw},", f"{METERED}, fuel: chubu", "unit: 1", "which is low_voltage"),
        ("high_voltage", "size: {unit: kw},", f"{METERED}, fuel: ehv-2026", "unit: 1", "which is extra_high_voltage"),
    ],
)
def test_a_formula_that_looks_like_another_supplys_is_doubted(tmp_path, supply, heading, prices, formula, words):
    catalog = mine(tmp_path, f"{prices}, capped: false", supply=supply, heading=heading, more=OWN_FORMULA % formula)
    (doubt,) = map(str, new_doubts(load_catalog(), catalog))
    assert doubt.startswith("plans.mine.")
    assert words in doubt


BLOCK = "minimum_block: {kwh: %d, price: 500}, tiers: [{price: 20}], fuel: own, capped: false"
KANSAI_UNITS = OWN_FORMULA % "unit: 0.165, block_unit: 2.475"
DISCOUNT = ", options: {a: {label: a, cut_to: sen, percent: %s, of: %s}}"
PLAIN = f"{METERED}, fuel: none"
GAS = "raw_material: chubu-gas, seasons: [{label: a, months: %s, tables: [{name: A, basic: 900, price: 150}]}]"
GAS %= [*range(1, 13)]


@pytest.mark.parametrize(
    ("supply", "prices", "words"),
    [
        ("low_voltage", BLOCK % 10, "kwh: is 10, but .* about 15 kWh"),
        ("low_voltage", BLOCK % 16, "kwh: is 16, but .* about 15 kWh"),
        ("low_voltage", BLOCK % 15 + DISCOUNT % (5, "[basic, energy]"), "of: the plan has no basic line"),
        ("low_voltage", PLAIN + DISCOUNT % (5, "[minimum_block]"), "of: the plan has no minimum_block line"),
        ("low_voltage", PLAIN + DISCOUNT % (5, "[energy, fuel_adjustment]"), "of: the plan has no fuel_adjustment"),
        ("gas", GAS + DISCOUNT % (5, "[surcharge]"), "of: the plan has no surcharge line"),
        ("low_voltage", PLAIN + DISCOUNT % (5, "[basics]"), "of: 'basics' is not a line code; did you mean basic"),
        ("low_voltage", PLAIN + DISCOUNT % (5, "basic"), "of: write charges, or a list"),
        ("low_voltage", PLAIN + ", surcharges: [{label: a, per: size, price: 55}]", "per: the plan has no size"),
    ],
)
def test_keys_that_do_not_fit_their_plan_are_refused_in_one_line(tmp_path, supply, prices, words):
    with pytest.raises(Unusable, match=rf"line 2, plans\.mine.*{words}") as refusal:
        mine(tmp_path, prices, supply=supply, more=KANSAI_UNITS)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("supply", "prices", "words"),
    [
        ("low_voltage", PLAIN + DISCOUNT % ("0.05", "charges"), "if 5% is meant, write 5"),
        ("low_voltage", PLAIN + ", power_factor: {base: 85, percent: 0.1}", "if 10% is meant, write 10"),
        ("low_voltage", BLOCK % 15 + DISCOUNT % (5, "[energy]"), "nothing off the minimum_block line"),
        ("gas", GAS + DISCOUNT % (5, "[basic, energy]"), "nothing off the fuel_adjustment line"),
        ("low_voltage", BLOCK % 15 + DISCOUNT % (1, "[minimum_block, energy]"), None),
    ],
)
def test_keys_that_are_seldom_meant_are_doubted(tmp_path, supply, prices, words):
    doubts = new_doubts(load_catalog(), mine(tmp_path, prices, supply=supply, more=KANSAI_UNITS))
    assert [words in str(doubt) for doubt in doubts] == ([True] if words else [])


def test_the_shipped_plans_raise_no_doubt(shapes, incumbents):
    assert [*odd_prices_in(shapes), *odd_prices_in(incumbents)] == []


class EditorsLoader(yaml.SafeLoader):
    """YAML 1.2, in which a date is text and `on` is no boolean."""


EditorsLoader.yaml_implicit_resolvers = {
    first: [(tag, shape) for tag, shape in resolvers if "timestamp" not in tag and ("bool" not in tag or first in "tf")]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}


def test_the_schema_takes_every_layer_that_is_shipped_and_finds_a_slip(offline):
    offline.run("catalog", "init", "layer")
    validator = jsonschema.Draft202012Validator(
        json.loads((offline.folder / "layer" / "layer.schema.json").read_bytes())
    )
    assert validator.schema == layer_schema()
    assert "$schema=layer.schema.json" in (offline.folder / "layer" / "plans.yaml").read_text("utf-8")
    for folder in (ROOT / "examples", ROOT / "shared" / "ryokin" / "catalog", offline.folder / "layer"):
        for path in folder.rglob("*.yaml"):
            content = json.loads(json.dumps(yaml.load(path.read_text("utf-8"), EditorsLoader)))
            assert [error.message[:200] for error in validator.iter_errors(content)] == [], path
    for right, typed, is_valid in [
        ("minimum_block", "minimum_blok", False),
        ("20.21", "abc", False),
        ("20.21", "{value: abc}", False),
        ("20.21", '"20.21"', True),
    ]:
        text = (INCUMBENTS / "plans.yaml").read_text("utf-8").replace(right, typed)
        assert validator.is_valid(json.loads(json.dumps(yaml.load(text, EditorsLoader)))) == is_valid
