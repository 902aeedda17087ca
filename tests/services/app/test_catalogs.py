"""Slips in a catalog layer are told before workers get it."""

import os
import pty

import pytest

from ryokin import load_catalog
from ryokin.price_review.preview import preview
from testbed.rating import layer
from testbed.samples import GAS_POINT, contract

SLIP = "fuel_unit.chubu,2026-04,11.2"
PRICES = """plans: {{juryo-dento-b: {{prices: [{{month: 2026-02, standing: official, source: test,
  basic: 321.14, fuel: {}, capped: true,
  tiers: [{{up_to: 120, price: {}}}, {{up_to: 300, price: 25.67}}, {{price: 28.62}}]}}]}}}}"""
OTHER_FORMULA = """
fuel_formulas: {mine: {standing: official, source: test, published: fuel_unit.chubu, window: {from: 5, to: 3},
  weights: {lng: 1}, base: 80000, unit: 0.233, cap: 99000}}"""
TAX = "consumption_tax: [{from: 2026-06, percent: 12, standing: official, source: test}]"
MEASURE = "special_measures: [{month: 2027-03, low_voltage: 45, standing: official, source: test}]"


@pytest.mark.parametrize(
    ("yaml", "indices", "words"),
    [
        ("", SLIP, "fuel_unit.chubu 2026-04 is 11.2, far from 0.96 for 2026-03"),
        ("", "fuel_unit.tokyo,2025-12,7.70", "is 7.70, far from -7.65 for 2025-11"),
        ("", "lng,2025-12/2026-02,8594", "is 8594, far from 85940"),
        ("", "fuel_unit.chubu,2026-02,0.78", "is published as 0.78, but its inputs give 0.77"),
        ("", "gas_price_change,2026-05,2050", "a multiple of 100"),
        (PRICES.format("chubu", "2.12"), "", "tiers[0].price is 2.12, far from 21.20 the month before"),
        (
            PRICES.format("mine", "21.20") + OTHER_FORMULA,
            "fuel_unit.chubu,2026-02,0.77",
            "stands for both chubu and mine",
        ),
        (TAX, "", "point: the tax rate goes from 10% to 12% in 2026-06, but its prices"),
        (MEASURE, "", "low_voltage is 45, far from any other month's"),
    ],
)
def test_a_slip_is_doubted_but_only_when_it_is_new(tmp_path, yaml, indices, words):
    catalog = load_catalog(layer(tmp_path / "a", yaml, indices))
    doubts = preview(load_catalog(), catalog, ["point"]).doubts
    assert any(words in str(doubt) for doubt in doubts), doubts
    later = load_catalog(layer(tmp_path / "b", yaml, f"{indices}\nfuel_unit.hv,2026-11,4.00"))
    assert preview(catalog, later, ["point"]).doubts == []


def test_a_script_publishes_with_its_doubts_unless_the_layer_refuses_them(site):
    site.import_contracts([contract(plan="point")])
    done = site.run("catalog", "publish", "--catalog", layer(site.folder / "a", indices=SLIP))
    # 268 kWh: 963.42 + 2,544 + 3,799.16 − 402 = 6,904.58, with 318.92 or 3,001.60 for fuel; the levy is 1,066.
    assert "point 2026-04, usage 268: ¥8,289 -> ¥10,972" in done.stderr
    assert ("Doubt: fuel_unit.chubu 2026-04" in done.stderr, "otoku" in done.stderr) == (True, False)
    assert done.stdout.startswith("Published catalog")

    site.run("catalog", "init", "mine")
    site.run("catalog", "publish", "--catalog", "mine", "--yes")
    with (site.folder / "mine" / "indices.csv").open("a") as file:
        file.write("fuel_unit.chubu,2026-10,26.3\n")
    assert "Nothing was published" in site.run("catalog", "publish", "--catalog", "mine", status=1).stderr
    site.run("catalog", "diff", "--catalog", "mine", status=1)


@pytest.mark.parametrize(("answer", "status"), [(b"\n", 1), (b"y\n", 0)])
def test_at_a_terminal_it_asks(site, answer, status):
    folder, (outside, inside) = layer(site.folder / "a", indices="fuel_unit.chubu,2026-10,2.70"), pty.openpty()
    with os.fdopen(inside, "r+b", buffering=0) as terminal, os.fdopen(outside, "r+b", buffering=0) as keyboard:
        keyboard.write(answer)
        command = site.launch(["catalog", "publish", "--catalog", folder], {}, terminal, terminal, terminal)
        assert (command.wait(), b"Publish it?" in keyboard.read(65536)) == (status, True)
    site.run("catalog", "diff", "--catalog", folder, status=status)


def test_a_month_is_checked_for_the_plans_that_are_sold(site):
    site.import_contracts([contract(), contract(supply_point_id=GAS_POINT, plan="katene-gas-2")])
    rows = "fuel_unit.chubu,2026-11,2.10\ngas_price_change,2026-11,100"
    sold = layer(site.folder / "a", "retailer: {plans_sold: [katene-gas-2, juryo-dento-b]}", rows)
    command = ["catalog", "check", "--month", "2026-11", "--catalog"]
    site.run(*command, layer(site.folder / "b", indices=rows), status=1)
    for narrowed in ([sold], [site.folder / "b", "--in-use"]):
        found = site.json(*command, *narrowed)
        assert {row["plan"] for row in found if "plan" in row} == {"juryo-dento-b", "katene-gas-2"}
    assert "continuity" in next(row["checks"] for row in found if row["type"] == "checks-off")
