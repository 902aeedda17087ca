"""Stored usage under other terms. 260 kWh on 30 A is ¥7,110 in February 2026, and 212 kWh is ¥6,824 in January."""

import pytest

from testbed.rating import layer
from testbed.samples import GAS_POINT, POINT, contract, point, read

MONTHS = ("--from", "2026-01", "--to", "2026-02")
PLANS = """
retailer: {plans_sold: [juryo-dento-b, flat, big]}
plans:
  juryo-dento-b: {prices: [{from: 2026-06, follows: 2026-02, basic: 421.14, standing: official, source: test}]}
  flat: {name: 一律, supply: low_voltage, regions: [chubu], size: {unit: amperes, choices: [30]},
         prices: [{from: 2025-01, standing: official, source: test, basic: 100, tiers: [{price: 20}], fuel: none}]}
  big: {name: 大口, supply: low_voltage, regions: [chubu], size: {unit: kva},
        prices: [{from: 2025-01, standing: official, source: test, basic: 1, tiers: [{price: 1}], fuel: none}]}
"""
FLAT = (300 + 212 * 20 + 843) + (300 + 260 * 20 - 1170 + 1034)


@pytest.fixture
def site(site):
    gas = contract(supply_point_id=GAS_POINT, plan="katene-gas-2", amperes=None, direct_debit=False)
    site.import_contracts([contract(), contract(supply_point_id=point(2), amperes=40), gas])
    january = read(previous_read_date="2025-12-09", read_date="2026-01-09", usage="212")
    site.publish(
        [
            january,
            read(usage="300"),
            read(revision=2),
            read(supply_point_id=point(2)),
            read(supply_point_id=GAS_POINT, usage="70"),
        ]
    )
    site.catch_up()
    layer(site.folder / "layer", PLANS)
    return site


def simulated(site, *arguments):
    *lines, summary = site.json("simulate", *MONTHS, "--catalog", "layer", *arguments)
    return {line["supply_point_id"]: line for line in lines}, summary


@pytest.mark.parametrize("workers", [1, 2])
def test_a_later_price_sheet_is_tried_on_earlier_usage(site, workers):
    assert "changes none of" in site.run("simulate", *MONTHS, "--catalog", "layer").stderr
    lines, summary = simulated(site, "--prices-of", "2026-06", "--workers", workers)
    assert (lines[POINT]["before_yen"], lines[POINT]["after_yen"]) == (6824 + 7110, 6824 + 7110 + 2 * 300)
    assert (summary["pay_more"], summary["more_yen"], summary["pay_the_same"]) == (2, 600 + 400, 1)
    assert site.count() == 5


def test_a_voided_bill_is_left_out(site):
    site.publish([read(revision=3, voided=True)])
    site.catch_up()
    lines, _ = simulated(site, "--prices-of", "2026-06")
    assert (lines[POINT]["before_yen"], lines[POINT]["after_yen"]) == (6824, 6824 + 300)


def test_those_who_cannot_move_are_named_and_left_out_of_the_totals(site):
    lines, summary = simulated(site, "--move", "従量電灯B=一律")
    assert (lines[POINT]["after_plan"], lines[POINT]["after_yen"]) == ("flat", FLAT)
    assert "does not offer 40" in lines[point(2)]["reason"]
    assert (summary["before_yen"], summary["after_yen"]) == (6824 + 7110 + 10422, FLAT + 10422)
    assert "did you mean" in site.run("simulate", *MONTHS, "--move", "otok=point", status=2).stderr


def test_the_cheapest_plan_is_one_that_the_supply_point_can_take(site):
    lines, _ = simulated(site, "--cheapest")
    assert {own: line["after_plan"] for own, line in lines.items()} == {
        POINT: "flat",
        point(2): "juryo-dento-b",
        GAS_POINT: "katene-gas-2",
    }
    table = site.run("simulate", *MONTHS, "--catalog", "layer", "--cheapest", "--csv").stdout
    assert f"C1,juryo-dento-b,{6824 + 7110},flat,{FLAT}," in table


def test_a_bill_that_the_terms_leave_alone_has_the_total_that_rating_it_would_give(site):
    move = (*MONTHS, "--move", "juryo-dento-b=point")
    *spared, _ = site.json("simulate", *move)
    *rated, _ = site.json("simulate", *move, "--catalog", "layer")
    assert spared == rated
    assert [line["after_yen"] for line in spared if line["supply_point_id"] == GAS_POINT] == [10422]


def test_a_bill_is_rated_again_once_other_prices_are_published(site):
    layer(site.folder / "dearer", PLANS.replace("from: 2026-06", "from: 2026-02"))
    site.run("catalog", "publish", "--catalog", "dearer", "--yes")
    line, _ = site.json("simulate", "--month", "2026-02", "--supply-point", POINT)
    assert (line["before_yen"], line["after_yen"]) == (7110, 7110 + 300)
