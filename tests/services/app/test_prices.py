"""Spot prices beside the catalog, worked examples, adjustments and refunds."""

import shutil

import pytest

from testbed.rating import ROOT, layer, shapes_layer
from testbed.samples import POINT, contract, february_total, point, read

BILL_ID = f"{POINT}-20260109"
OUTAGE = ["adjust", BILL_ID, "--label", "停電割引", "--reason", "An outage", "--by", "desk"]


@pytest.fixture
def billed(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in (1, 2))
    site.publish([read(), read(supply_point_id=point(2))])
    site.catch_up()
    site.run("audit", "trim")
    return site


def publish_fuel_unit(site, yen):
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", indices=f"fuel_unit.chubu,2026-02,{yen}"))


def test_spot_prices_are_stored_once_archived_and_restored(site):
    site.settings["allow_placeholders"] = "true"
    folder = shapes_layer(site.folder / "layer", lambda *_: 10)
    site.run("catalog", "publish", "--catalog", folder)
    (folder / "indices.csv").write_text("series,period,value\nfuel_unit.chubu,2026-11,2\n")
    site.run("catalog", "publish", "--catalog", folder)
    site.import_contracts([contract(plan="market", options=["paper-bill"])])
    site.publish([read(usage=None, half_hours=["0.25"] * 1488)])
    site.catch_up()
    assert (site.posted(), site.client.hlen("ryokin:{catalog}:spot-prices")) == ({POINT: 10113}, 5)
    shutil.rmtree(folder)
    site.client.flushall()
    assert site.json("audit", "replay", "--workers", "2")[0] == {"type": "summary", "checked": 1, "different": 0}
    site.run("audit", "restore")
    site.publish([read(usage=None, half_hours=["0"] * 1488, revision=2)])
    site.catch_up()
    assert site.posted() == {POINT: 100}
    site.run("audit", "verify")
    site.run("contracts", "export", "--out", "contracts.csv")
    assert "1 unchanged" in site.run("contracts", "import", "contracts.csv").stdout


def test_import_jepx_takes_every_area_and_keeps_earlier_days(offline):
    for day in (1, 2):
        rows = [f"2026/01/0{day},{slot},1{day}.50,,9.00" for slot in range(1, 49)]
        header = "受渡日,時刻コード,エリアプライス東京(円/kWh),エリアプライス中部(円/kWh),エリアプライス九州(円/kWh)"
        (offline.folder / "spot.csv").write_text("\n".join([header, *rows]), "cp932")
        offline.run("catalog", "import-jepx", "spot.csv", "--catalog", "layer")
    assert sorted(path.name for path in (offline.folder / "layer" / "spot").iterdir()) == ["kyushu.csv", "tokyo.csv"]
    lines = (offline.folder / "layer" / "spot" / "tokyo.csv").read_text().splitlines()
    assert [line[:16] for line in lines[1:]] == ["2026-01-01,11.50", "2026-01-02,12.50"]
    offline.run("catalog", "check", "--catalog", "layer")


@pytest.mark.parametrize(("name", "count"), [("incumbents", 9), ("plan-shapes", 6)])
def test_the_example_layers_pass_their_own_examples(offline, name, count):
    summary = offline.json("catalog", "test", "--catalog", ROOT / "examples" / name)[-1]
    assert (summary["examples"], summary["failed"]) == (count, 0)


def test_a_layer_whose_examples_fail_is_not_published(site):
    path = shutil.copytree(ROOT / "examples" / "incumbents", site.folder / "layer") / "plans.yaml"
    path.write_text(path.read_text("utf-8").replace("369.60", "396.60"), "utf-8")
    assert "total_yen is 7422, not 7341" in site.run("catalog", "test", "--catalog", "layer", status=1).stdout
    for command in (["catalog", "publish", "--yes"], ["serve", "--once"]):
        assert "examples fail" in site.run(*command, "--catalog", "layer", status=2).stderr
    assert not site.client.exists("ryokin:{catalog}:published")


def test_an_adjustment_is_added_once_and_survives_until_it_is_taken_back(billed):
    site = billed
    for _ in range(2):
        site.run(*OUTAGE, "--percent-off-basic", "4", "--days", "2")  # 963.42 × 8% = 77.07
    assert "another amount" in site.run(*OUTAGE, "--yen", "-100", status=2).stderr
    assert [(bill["revision"], bill["delta_yen"], bill["cause"]) for bill in site.bills()[2:]] == [(2, -77, "rebill")]
    site.publish([read(revision=2, voided=True), read(usage="100", revision=3)])
    site.catch_up()
    site.client.flushall()
    site.run("audit", "restore")
    site.import_contracts([contract(amperes=40)])
    site.run("rebill", "--apply", "--reason", "40 A")  # 1,284.56 × 8% = 102.76
    site.catch_up()
    assert site.posted()[POINT] == february_total(100) + 321 - 102
    assert "entered by desk: An outage" in site.run("audit", "show", BILL_ID).stdout
    for _ in range(2):
        site.run(*OUTAGE, "--remove")
    site.catch_up()
    assert site.posted()[POINT] == february_total(100) + 321
    assert [row["details"]["delta_yen"] for row in site.json("audit", "log", "--kind", "adjustment")] == [-77, 102]
    site.run("audit", "replay")


def test_an_adjustment_brings_no_other_change_and_never_takes_a_bill_below_zero(billed):
    publish_fuel_unit(billed, "1.77")
    assert "more than the bill" in billed.run(*OUTAGE, "--yen", "-7111", status=2).stderr
    assert "not a live bill" in billed.run("adjust", f"{POINT}-20260209", *OUTAGE[2:], "--yen", "5", status=2).stderr
    assert billed.json(*OUTAGE, "--yen", "-7000")[0]["total_yen"] == 110
    assert "run `ryokin audit serve --once`, then this again" in billed.run(*OUTAGE, "--remove", status=2).stderr
    billed.publish([read(usage="10", revision=2)])
    billed.catch_up()
    assert billed.posted()[POINT] == 0
    charge = ["adjust", BILL_ID, "--label", "手数料", "--reason", "A fee"]
    assert "more than the bill" in billed.run(*charge, "--yen", "-1", status=2).stderr
    assert billed.json(*charge, "--yen", "500")[0]["total_yen"] == 500
    billed.catch_up()
    assert billed.posted()[POINT] == 500
    billed.run("audit", "replay")


def test_an_adjustment_of_no_yen_is_refused(billed):
    for amount in (["--yen", "0"], ["--percent-off-basic", "0.1"]):  # 963.42 × 0.1% is cut to nothing
        assert "by ¥0" in billed.run(*OUTAGE, *amount, status=2).stderr
    assert billed.count() == 2


def test_a_new_customer_does_not_inherit_an_adjustment(billed):
    billed.run(*OUTAGE, "--yen", "500")
    billed.import_contracts([contract(customer_id="C2")])
    billed.run("rebill", "--apply", "--reason", "The wrong customer")
    assert [(bill["customer_id"], bill["delta_yen"]) for bill in billed.bills()[-2:]] == [("C1", -7610), ("C2", 7110)]


def test_refunds_only_repays_overcharges_and_totals_what_it_waives(billed):
    billed.import_contracts([contract(amperes=20), contract(supply_point_id=point(2), amperes=40)])
    for flags, status in [([], 1), (["--apply", "--reason", "Wrong sizes"], 0)]:
        summary = billed.json("rebill", "--refunds-only", *flags, status=status)[-1]
        totals = {"refunded_yen": 321, "waived": 1, "waived_yen": 321, "taken_back_yen": 0}
        assert summary == {"type": "summary", "revisions": 1, **totals}
    billed.catch_up()
    assert billed.posted() == {POINT: 7110 - 321, point(2): 7110}
    assert "321 yen are waived" in billed.run("audit", "log", "--kind", "rebill").stdout


def test_a_waiver_is_logged_once_and_so_is_each_part_that_is_taken_back(billed):
    apply = ["rebill", "--supply-point", POINT, "--refunds-only", "--apply", "--reason", "Wrong sizes"]
    billed.import_contracts([contract(amperes=50)])  # 2 × 321.14 more
    assert billed.json(*apply)[-1]["waived_yen"] == 642
    again, summary = billed.json(*apply)
    assert (again["type"], again["still_waived_yen"], summary["waived_yen"]) == ("waived-before", 642, 0)
    billed.import_contracts([contract(amperes=40)])
    assert "¥321 of earlier waivers are taken back" in billed.run(*apply).stderr
    publish_fuel_unit(billed, "-1.23")  # 260 × 2.00 less
    summary = billed.json(*apply)[-1]
    assert (summary["refunded_yen"], summary["taken_back_yen"]) == (520 - 321, 321)
    assert len(billed.json(*apply)) == 1
    billed.catch_up()
    assert billed.posted()[POINT] == 7110 + 321 - 520
    logged = [row["details"] for row in billed.json("audit", "log", "--kind", "rebill")]
    assert [row.get("waived_yen") or -row["taken_back_yen"] for row in logged if "revision" not in row] == [
        642,
        -321,
        -321,
    ]


def test_a_plain_rebill_says_that_it_charges_what_was_waived(billed):
    billed.import_contracts([contract(amperes=40)])
    billed.run("rebill", "--refunds-only", "--apply", "--reason", "A wrong size")
    assert "¥321 of earlier waivers would be taken back" in billed.run("rebill", status=1).stderr
