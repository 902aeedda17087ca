"""A bill cites every entry that decides an amount, at the standing that it has in that month."""

import pytest

from ryokin import explain_bill, load_catalog
from testbed.rating import bill_for, layer
from testbed.samples import GAS_POINT, contract, read

GAS = contract(supply_point_id=GAS_POINT, plan="katene-gas-2")
JANUARY = {"previous_read_date": "2025-12-09", "read_date": "2026-01-09"}
SEPTEMBER = {"previous_read_date": "2025-08-09", "read_date": "2025-09-09"}
OFFICIAL = "{value: 100, standing: official, source: test}"


def standings(fields, terms, catalog=None):
    catalog = catalog or load_catalog()
    return {step.what: step.standing for step in explain_bill(bill_for(fields, terms, catalog=catalog), catalog)}


@pytest.mark.parametrize(
    ("dates", "terms", "what", "standing"),
    [
        ({}, contract(), "usage month", "official"),
        (SEPTEMBER, contract(), "usage month", "reported"),
        (SEPTEMBER, contract(), "fuel unit price with the measure: case ハ", "reported"),
        (SEPTEMBER, GAS, "usage month", "official"),
        (SEPTEMBER, GAS, "unit price (調整単位料金)", "official"),
        (JANUARY, GAS, "unit price (調整単位料金)", "reported"),
        (JANUARY, GAS, "special measure", "reported"),
        (
            {"previous_read_date": "2026-02-09", "read_date": "2026-03-09"},
            GAS,
            "average raw-material price (平均原料価格)",
            "official",
        ),
        (
            {"previous_read_date": "2024-11-09", "read_date": "2024-12-09"},
            GAS,
            "average raw-material price (平均原料価格)",
            "reported",
        ),
    ],
)
def test_terms_are_official_only_in_the_months_that_they_cover(dates, terms, what, standing):
    assert standings(read(supply_point_id=terms["supply_point_id"], usage=20, **dates), terms)[what] == standing


def test_prices_whose_start_is_assumed_are_assumed(tmp_path):
    catalog = load_catalog(layer(tmp_path, indices="fuel_unit.chubu,2026-12,1"))
    december = read(previous_read_date="2026-11-09", read_date="2026-12-09")
    assert standings(december, contract(), catalog)["juryo-dento-b: basic charge (基本料金)"] == "assumed"


@pytest.mark.parametrize(
    ("yaml", "terms", "name"),
    [
        (
            "special_measures: [{month: 2026-01, none: true, standing: placeholder, source: test}]",
            GAS,
            "special_measures 2026-01",
        ),
        (
            f"special_measures: [{{month: 2026-01, gas: {OFFICIAL}, standing: placeholder, source: test}}]",
            GAS,
            "special_measures 2026-01",
        ),
        (
            f"plans: {{point: {{prices: [{{month: 2026-02, standing: placeholder, source: test, basic: {OFFICIAL},"
            f" tiers: [{{price: {OFFICIAL}}}], fuel: chubu, capped: false}}]}}}}",
            contract(plan="point"),
            "plan point",
        ),
        (
            "fuel_formulas: {late_night_a: {standing: placeholder, source: test, window: {from: 5, to: 3},"
            f" weights: {{lng: {OFFICIAL}}}, base: {OFFICIAL}, unit: {OFFICIAL}}}}}",
            contract(plan="late-night-a"),
            "formula late_night_a",
        ),
    ],
)
def test_a_placeholder_entry_shows_whatever_the_standing_of_its_figures(tmp_path, yaml, terms, name):
    fields = read(supply_point_id=terms["supply_point_id"], usage=None if "night" in terms["plan"] else 20)
    assert name in bill_for(fields, terms, catalog=load_catalog(layer(tmp_path, yaml))).placeholders
