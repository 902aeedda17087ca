"""The operator's monthly catalog commands."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from ryokin import load_catalog
from testbed.rating import ROOT, bill_for, layer, shapes_layer
from testbed.samples import HV_POINT, contract, read

DECEMBER_INPUTS = """\
lng,2025-07/2025-09,85000
coal,2025-07/2025-09,17500
crude,2025-09,67000
lng,2025-09,84000
coal,2025-09,17800
henry_hub,2025-09,2.867
usd_jpy,2025-09,147.60
jepx_all_day,2025-09-21/2025-10-20,11.00
jepx_daytime,2025-09-21/2025-10-20,10.00"""
COEFFICIENT = """\
market_coefficients:
  - {month: 2025-12, high_voltage: 0.3, extra_high_voltage: 0.3, standing: assumed, source: test}
"""


def spot_file(path, days=31, skip=None):
    """As JEPX publishes it, from 2026-01-21: ¥20 from 06:00 to 18:00 and ¥10.01 otherwise."""
    lines = ["受渡日,時刻コード,システムプライス(円/kWh),エリアプライス東京(円/kWh),エリアプライス中部(円/kWh)"]
    for day in (date(2026, 1, 21) + timedelta(n) for n in range(days)):
        slots = [slot for slot in range(1, 49) if (day, slot) != skip]
        lines += [f"{day:%Y/%m/%d},{slot},1.00,2.00,{'20.00' if 13 <= slot <= 36 else '10.01'}" for slot in slots]
    path.write_bytes("\r\n".join(lines).encode("cp932"))
    return path


def test_jepx_means_go_into_the_layer_and_leave_its_other_rows(offline):
    folder = layer(offline.folder / "layer", indices="lng,2026-05,90000\njepx_daytime,2026-01-21/2026-02-20,")
    for _ in range(2):
        offline.run("catalog", "import-jepx", spot_file(offline.folder / "spot.csv", days=40), "--catalog", folder)
    own = {key: str(row.value) for key, row in load_catalog(folder).indices.items() if row.layer}
    window = "2026-01-21/2026-02-20"
    assert own == {("lng", "2026-05"): "90000", ("jepx_all_day", window): "15.01", ("jepx_daytime", window): "20.00"}


def test_a_window_with_a_missing_slot_is_refused(offline):
    path = spot_file(offline.folder / "spot.csv", skip=(date(2026, 2, 1), 20))
    done = offline.run("catalog", "import-jepx", path, "--catalog", "layer", status=1)
    assert "2026-02-01 09:30 (slot 20)" in done.stderr
    assert not (offline.folder / "layer" / "indices.csv").exists()


def test_half_hour_prices_need_no_whole_window_and_a_gap_in_them_is_warned_of(offline):
    def run(*flags, status=0, **file):
        path = spot_file(offline.folder / "spot.csv", days=3, **file)
        return offline.run("catalog", "import-jepx", path, "--catalog", "layer", *flags, status=status).stderr

    gap = (date(2026, 1, 22), 20)
    warnings = run(skip=gap)
    for area in ("tokyo", "chubu"):
        assert f"Warning: {area} lacks 1 of 144 half hours, the first 2026-01-22 09:30 (slot 20)" in warnings
    assert "Warning" not in run()
    assert "Warning" not in run(skip=gap)  # the layer has that day by now
    assert "Refused" in run("--month", "2026-04", status=1)


def test_the_missing_rows_once_filled_in_make_the_month_billable(offline):
    before = offline.run("catalog", "check", "--month", "2026-11", status=1).stdout
    rows = [line.replace(",,,", ",100") for line in before.splitlines() if line.endswith(",,,")]
    assert {"lpg,2026-06/2026-08,100", "jepx_all_day,2026-08-21/2026-09-20,100"} < set(rows)
    folder = layer(offline.folder / "layer", indices="\n".join(rows))
    plans = [
        row for row in offline.json("catalog", "check", "--month", "2026-11", "--catalog", folder) if "plan" in row
    ]
    assert [plan["billable"] for plan in plans] == [True] * 13


def test_a_published_price_that_its_inputs_do_not_give_is_listed(offline):
    folder = layer(offline.folder / "layer", indices="fuel_unit.chubu,2026-02,0.78\ngas_price_change,2026-03,600")
    found = [row for row in offline.json("catalog", "check", "--catalog", folder, status=1) if "published" in row]
    assert [(row["series"], row["calculated"]) for row in found] == [("fuel_unit.chubu", {"chubu": "0.77"})]


def test_the_months_unit_prices(offline):
    rows = {(row["plan"], row["item"]): row["net"] for row in offline.json("catalog", "show", "--month", "2026-02")}
    assert rows["juryo-dento-b", "電力量料金 第1段階"] == "17.47"  # 21.20 + 0.77 − 4.50
    assert rows["katene-gas-2", "暖房期 料金表B"] == "132.10"  # 150.55 − 0.4455 − 18, cut


def test_the_months_table_has_blocks_steps_surcharges_and_the_market_price(offline):
    def table(folder):
        rows = offline.json("catalog", "show", "--month", "2026-02", "--catalog", folder)
        names = ("basic", "price", "adjustment", "measure", "net", "levy")
        return {(row["plan"], row["item"]): [row[n] and Decimal(row[n]) for n in names] for row in rows}

    rows = table(ROOT / "examples" / "incumbents")
    # At the cap, 13,600 × 2.475 / 1,000; and 15 kWh of the measure's 4.50 and of the levy's 3.98.
    block = map(Decimal, ["522.58", "33.66", "67.50", "488.74", "59.70"])
    assert rows["kansai-standard", "最低料金（最初の15kWhまで）"] == [None, *block]
    assert rows["tokyo-standard", "基本料金 15A"][0] == Decimal("467.63")
    assert rows["smart-life", "基本料金 10kVAまで"][0] == Decimal("1838.44")
    folder = shapes_layer(offline.folder / "shapes", lambda _, slot: 10 if slot % 2 else 20)
    rows = table(folder)
    assert [rows["tiers-in-a-band", f"基本料金 {kva}kVAまで"][0] for kva in (6, 10)] == [1320, 1980]
    assert rows["procurement", "容量拠出金 10Aにつき加算"][0] == 55
    # 10 and 20 × 1.1 / 0.929 are cut to 11.84 and 23.68.
    assert rows["market", "電力量料金（市場連動分） 1/15〜2/14の平均を加算"][1] == Decimal("17.76")
    assert "1,980" in offline.run("catalog", "show", "--month", "2026-02", "--catalog", folder).stdout


def test_the_starter_layer_holds_every_placeholder_and_changes_nothing_until_edited(offline):
    offline.run("catalog", "init", "mine")
    for change in offline.json("catalog", "diff", "--catalog", "mine", status=1):
        is_setting = change["place"].startswith(("checks.", "retailer."))
        assert is_setting or change["before"].replace("layer 0", "layer 1") == change["after"]
    for path in (offline.folder / "mine").iterdir():
        path.write_text(
            path.read_text("utf-8").replace("placeholder", "official").replace("1700.00", "1800.00"), "utf-8"
        )
    assert not [row for row in offline.json("catalog", "check", "--catalog", "mine") if row["type"] != "catalog"]
    change = {"place": "plans.late-night-a.prices[from 2024-07].basic", "before": "1700.00", "after": "1800.00"}
    assert change in offline.json("catalog", "diff", "--catalog", "mine", status=1)
    assert "exists already" in offline.run("catalog", "init", "mine", status=2).stderr
    offline.run("catalog", "publish", "--catalog", "mine")
    assert offline.json("catalog", "diff", "--catalog", "mine") == []


@pytest.mark.parametrize("plan", ["hv-seasonal", "hv-tou", "ehv-tou"])
def test_a_bill_for_the_reference_month_is_the_same_before_and_after_a_rebase(offline, plan):
    folder = layer(offline.folder / "layer", COEFFICIENT, DECEMBER_INPUTS)
    december = read(supply_point_id=HV_POINT, previous_read_date="2025-12-01", read_date="2026-01-01", usage=None)
    december |= {"half_hours": ["123.4"] * 31 * 48, "power_factor": 97}
    terms = contract(supply_point_id=HV_POINT, plan=plan, kw=2000)
    before = bill_for(december, terms, catalog=load_catalog(folder))

    yaml = offline.run("catalog", "rebase", "--plan", plan, "--month", "2025-12", "--catalog", folder).stdout
    (folder / "rebased.yaml").write_text(yaml.replace("periods_from: 2026-04-01", "periods_from: 2025-12-01"), "utf-8")
    after = bill_for(december, terms, catalog=load_catalog(folder))
    assert (after.total_yen, after.lines != before.lines) == (before.total_yen, True)


def test_rebased_prices(offline):
    # Old: 46,900 → 0.9604; (12.87 − 19.37) × 0.103 = −0.6695; 0.29 − 1.00.
    # New: 53,200 → 0.0276; (10.85 − 12.16) × 0.3 = −0.393; no Henry Hub part at its base; −0.37.
    folder = layer(offline.folder / "layer", COEFFICIENT, DECEMBER_INPUTS)
    summer = offline.json("catalog", "rebase", "--plan", "hv-seasonal", "--month", "2025-12", "--catalog", folder)[0]
    assert Decimal(summer["new_price"]) == Decimal("20.30") - Decimal("0.71") + Decimal("0.37")


def test_a_rebase_says_what_it_lacks(offline):
    done = offline.run("catalog", "rebase", "--plan", "hv-tou", "--month", "2025-12", status=2)
    assert "lng 2025-07/2025-09" in done.stderr
    assert "henry_hub 2025-09" in done.stderr


def test_check_warns_of_a_value_in_the_wrong_unit_and_of_a_row_that_nothing_uses(offline):
    assert offline.run("catalog", "check").stderr == ""
    folder = layer(offline.folder / "layer", indices="lng,2025-09/2025-11,82.647\ncoal,2025-09/2025-12,18000")
    warned = offline.run("catalog", "check", "--catalog", folder).stderr
    assert ("82.647, outside the usual" in warned, "2025-09/2025-12 is used by no formula" in warned) == (True, True)
