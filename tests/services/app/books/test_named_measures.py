"""A prefecture's measure beside the national one, which is ¥4.50 a kWh and ¥18 a m³ on February's bills."""

import csv

import pytest

from ryokin import Unusable, load_catalog
from testbed.rating import amounts, bill_for, layer
from testbed.samples import GAS_POINT, HV_POINT, POINT, contract, point, read

SOURCE = "standing: official, source: a test"
MEASURES = f"""
special_measures:
  - {{name: aichi, label: 県の支援, regions: [chubu], from: 2026-01, to: 2026-03, {SOURCE},
      low_voltage: 1.25, extra_high_voltage: 1.8, gas: 2}}
  - {{name: city, label: 市の支援, regions: [chubu], month: 2026-01, {SOURCE},
      low_voltage: 1, supply_points: ["{POINT}"]}}
  - {{name: far, label: 他県の支援, regions: [kansai], month: 2026-01, {SOURCE}, low_voltage: 9}}
plans:
  works: {{name: 工場, supply: extra_high_voltage, regions: [chubu], size: {{unit: kw}},
          prices: [{{from: 2025-01, {SOURCE}, basic: 1000, tiers: [{{price: 15}}], fuel: none}}]}}
"""


def test_each_is_a_line_of_its_own_where_and_when_it_applies(tmp_path):
    catalog = load_catalog(layer(tmp_path, MEASURES))
    bill = bill_for(read(), catalog=catalog)
    assert [(line.measure, line.label, line.amount) for line in bill.lines if line.measure] == [
        ("aichi", "県の支援", -325),
        ("city", "市の支援", -260),
    ]
    assert (bill.total_yen, bill.special_measure_yen) == (7110 - 325 - 260, 1170)
    assert (
        bill_for(read(previous_read_date="2025-12-09", read_date="2026-01-09", usage="212"), catalog=catalog).total_yen
        == 6824
    )
    works = contract(supply_point_id=HV_POINT, plan="works", amperes=None, kw=2000)
    january = {"previous_read_date": "2026-01-01", "read_date": "2026-02-01", "max_demand_kw": 1900, "power_factor": 85}
    bill = bill_for(read(supply_point_id=HV_POINT, usage="500000", **january), works, catalog=catalog)
    assert (amounts(bill, "named_measure"), bill.special_measure_yen) == (["-900000"], 0)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("extra_high_voltage: 1", "name"),
        ("name: x, gas: 1", "label"),
        ("name: x, label: y, regions: [aichi], gas: 1", "aichi"),
    ],
)
def test_one_that_is_half_written_is_refused(tmp_path, keys, said):
    with pytest.raises(Unusable, match=said):
        load_catalog(layer(tmp_path, f"special_measures: [{{month: 2030-01, {SOURCE}, {keys}}}]"))


def test_the_reports_and_the_journal_give_each_apart_and_net_of_corrections(site):
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", MEASURES), "--yes")
    site.publish([read(usage="300"), read(revision=2), read(supply_point_id=point(2), usage="101")])
    site.publish([read(supply_point_id=GAS_POINT, usage="70")])
    site.catch_up()
    claimed = {(row["measure"], row["supply"]): float(row["yen"]) for row in site.json("audit", "report")}
    assert claimed == {
        ("national", "gas"): 70 * 18,
        ("national", "low_voltage"): 361 * 4.5,
        ("aichi", "gas"): 70 * 2,
        ("aichi", "low_voltage"): 361 * 1.25,
        ("city", "low_voltage"): 260,
    }
    shown = site.run("invoicing", "report", "--month", "2026-02", "--by", "supply", "--csv").stdout
    columns = ("special_measure_yen", "aichi_measure_yen", "city_measure_yen")
    assert [[row[name] for name in columns] for row in csv.DictReader(shown.splitlines())] == [
        ["1260.00", "140.00", "0.00"],
        ["1624.50", "451.25", "260.00"],
    ]
    (site.folder / "accounts.csv").write_text("role,account\nnamed_measure,未収入金\n", "utf-8")
    days = ("--posted-from", "2020-01-01", "--posted-to", "2099-12-31")
    site.run("invoicing", "journal", *days, "--accounts", "accounts.csv", "--out", "journal.csv")
    rows = csv.DictReader((site.folder / "journal.csv").read_text("utf-8-sig").splitlines())
    granted = [(row["memo"].split()[-1], int(row["debit"])) for row in rows if row["account"] == "未収入金"]
    assert granted == [("aichi", 140), ("aichi", 451), ("city", 260)]
    site.run("audit", "replay")
