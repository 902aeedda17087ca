"""Periods that an earlier system billed. 260 kWh on 30 A is ¥7,110 in February 2026."""

import pytest

from testbed.rating import layer
from testbed.samples import BILL_ID, HV_POINT, ISSUER, POINT, contract, point, read
from testbed.site import words_in

JANUARY = {"previous_read_date": "2025-12-09", "read_date": "2026-01-09"}
LAST_YEAR = {"previous_read_date": "2025-01-09", "read_date": "2025-02-09"}


@pytest.fixture
def site(site):
    site.import_contracts([contract(customer_name="見本")])
    return site


def load(site, *rows, flags=(), status=0):
    done = site.run("history", "import", site.write("history.jsonl", rows), *flags, status=status)
    return done.stdout + done.stderr


def usages(site, supply_point_id=POINT):
    return [row["usage"] for row in site.json("history", "show", supply_point_id, status=None)]


def test_it_is_loaded_once_and_never_billed(site):
    rows = read(**JANUARY, usage="212", total_yen=6824), read(**LAST_YEAR)
    assert "2 periods added" in load(site, *rows, flags=["--dry-run"])
    assert usages(site) == []
    load(site, *rows)
    assert "0 periods added, 0 replaced and 2 unchanged" in load(site, *rows)
    site.catch_up()
    assert (usages(site), site.bills(), site.posted()) == ([260, 212], [], {})
    assert len(site.json("audit", "log", "--kind", "history")) == 1
    site.run("reads", "missing", "--month", "2026-01")
    site.run("reads", "missing", "--month", "2026-02", status=1)
    site.run("reconcile")


def test_an_offices_file_loads_but_for_its_bad_rows(site):
    site.publish([read()])
    site.catch_up(services=["serve"])
    (site.folder / "過去.csv").write_text(
        "供給地点特定番号,前回検針日,検針日,前回指針,今回指針,お客さま番号,請求金額(円),請求番号\n"
        f'{POINT},R7.12.9,R8.1.9,1000,1212,,"6,824",0007\n'
        f"{POINT},2025/12/20,2026/1/9,1000,1100,,1,\n"
        f"{POINT},2026/1/9,2026/2/9,1212,1472,,1,\n"
        f"{POINT},2025/10/9,2025/11/9,1,2,,1.5,\n"
        f"{point(2)},2025/12/9,2026/1/9,1,2,,1,\n"
        f"{POINT},2025/8/9,2025/9/9,,,,1,\n",
        "cp932",
    )
    said = site.run("history", "import", "過去.csv", status=1).stderr
    causes = ("another row", "billed here", "total_yen", "give the row a customer_id", "usage")
    for row, cause in enumerate(causes, start=3):
        assert any(f"row {row}" in line and cause in line for line in said.splitlines()), said
    (own,) = site.json("history", "show", POINT)
    assert (own["usage"], own["total_yen"], own["invoice_number"], own["customer_id"]) == (212, 6824, "0007", "C1")


def test_a_read_for_its_period_is_a_duplicate_or_a_conflict_and_one_across_it_is_held(site):
    load(site, read(**JANUARY, usage="212"))
    reads = [read("same", **JANUARY, usage="212"), read("more", **JANUARY, usage="230", revision=2)]
    reads += [read("void", **JANUARY, usage=None, voided=True), read("across", previous_read_date="2026-01-05")]
    said = site.run("reads", "publish", site.write("reads.jsonl", reads), "--correct", status=1).stderr
    assert "230 kWh, where the earlier system billed 212 kWh" in said
    site.catch_up(services=["serve"])
    found = {item["event_id"]: item for item in site.rejections()}
    assert {name: item["reason"] for name, item in found.items()} == {
        "more": "conflict",
        "void": "conflict",
        "across": "overlap",
    }
    assert "account item" in found["more"]["message"]
    assert (site.bills(), site.status()["duplicate"]) == ([], 1)
    site.run("history", "remove", "--supply-point", POINT, "--month", "2026-01")
    site.catch_up(services=["serve"])
    assert [bill["event_id"] for bill in site.bills()] == ["across"]


def test_a_wrong_row_is_mended_only_with_replace_and_a_restore_keeps_the_last_word(site):
    load(site, read(**JANUARY, usage="2120"), read(**LAST_YEAR))
    site.catch_up()
    saved, mended = site.save_redis(), read(previous_read_date="2025-12-08", read_date="2026-01-09", usage="212")
    assert "add --replace" in load(site, mended, status=1)
    assert "1 replaced" in load(site, mended, flags=["--replace"])
    site.run("history", "remove", site.write("wrong.jsonl", [read(**LAST_YEAR)]))
    site.catch_up()
    site.put_redis_back(saved)
    site.run("audit", "restore", "--merge")
    assert usages(site) == [212]


def test_the_checks_compare_a_first_read_with_it(site):
    site.run("catalog", "init", "layer")
    site.run("catalog", "publish", "--catalog", "layer")
    load(site, read(**JANUARY, usage=None, previous_reading="1000", reading="1212"))
    site.publish([read(usage=None, previous_reading="1200", reading="1460")])
    site.catch_up(services=["serve"])
    assert [item["check"] for item in site.rejections()] == ["continuity"]


@pytest.mark.parametrize("comes_late", [False, True])
def test_contract_power_goes_by_its_demand(site, comes_late):
    site.settings["allow_placeholders"] = "true"
    plant = {"supply_point_id": HV_POINT, "usage": "30000", "power_factor": 85}
    site.import_contracts([contract(supply_point_id=HV_POINT, plan="hv-seasonal", amperes=None, direct_debit=False)])
    summer = read(**plant, previous_read_date="2025-07-09", read_date="2025-08-09", max_demand_kw=160)
    if not comes_late:
        load(site, summer)
    site.publish([read(**plant, max_demand_kw=100)])
    site.catch_up()
    if comes_late:
        assert "ryokin rebill" in load(site, summer)
        site.run("rebill", "--month", "2026-02", "--apply", "--reason", "History")
    assert [bill["contract_power_kw"] for bill in site.bills()] == ([100, 160] if comes_late else [160])


def test_a_statement_shows_last_years_usage_and_keeps_it(site):
    site.settings |= ISSUER
    load(site, read(**LAST_YEAR, usage="275"))
    site.publish([read()])
    site.catch_up()
    site.run("invoicing", "issue", "--month", "2026-02", "--out", "out")
    load(site, read(**LAST_YEAR, usage="999"), flags=["--replace"])
    site.catch_up()
    site.run("invoicing", "statement", BILL_ID, "--out", "again.html")
    for path in (*(site.folder / "out").iterdir(), site.folder / "again.html"):
        assert "前年同月 275 kWh（31日）" in words_in(path.read_text("utf-8"))


def test_the_accrual_and_a_simulation_rate_its_usage(site):
    site.import_contracts([contract(supply_point_id=point(2), plan="smart-life", amperes=None, kva=10)])
    load(
        site,
        read(**JANUARY, total_yen=9000),
        read(supply_point_id=point(2), **JANUARY, usage=None, half_hours=["0.2"] * 31 * 48),
    )
    site.catch_up()
    accrued = {
        row.get("supply_point_id"): row
        for row in site.json("invoicing", "accrue", "--as-of", "2026-01-31", allow_placeholders=1)
    }
    assert (accrued[POINT]["basis"], accrued[POINT]["total_yen"]) == ("estimate", 7110 * 23 // 31)
    assert accrued[point(2)]["basis"] == "estimate"
    load(site, read(**JANUARY, usage="212", total_yen=9000), flags=["--replace"])
    site.catch_up()
    *lines, _ = site.json("simulate", "--month", "2026-01", "--workers", 2, allow_placeholders=1)
    assert (lines[0]["before_yen"], lines[0]["after_yen"]) == (9000, 6824)
    assert lines[1]["before_yen"] == lines[1]["after_yen"] > 0


def test_a_simulation_rates_what_an_archive_rebuilt_from_redis_knows_of_it(site):
    site.import_contracts([contract(supply_point_id=point(2), plan="smart-life", amperes=None, kva=10)])
    by_band = read(supply_point_id=point(2), **JANUARY, usage=None, half_hours=["0.2"] * 31 * 48)
    load(site, read(**JANUARY, usage="212", total_yen=9000), by_band)
    site.catch_up()
    site.run("audit", "trim", "--keep-hours", "0")
    site.delete_store("archive")
    site.run("audit", "serve", "--once")
    plain, banded, _ = site.json("simulate", "--month", "2026-01", allow_placeholders=1)
    assert (plain["before_yen"], plain["after_yen"]) == (9000, 6824)
    assert "half_hours" in banded["reason"]


def test_the_close_objects_to_a_period_that_was_billed_while_redis_lacked_its_history(site):
    site.catch_up()
    saved = site.save_redis()
    load(site, read())
    site.catch_up(services=["audit serve"])
    site.put_redis_back(saved)
    site.publish([read()])
    site.catch_up(services=["serve"])
    site.run("audit", "restore", "--merge")
    site.catch_up()
    assert (
        "the earlier system billed 2026-01-09 to 2026-02-09 too"
        in site.run("invoicing", "close", "--month", "2026-02", status=1).stdout
    )


def test_a_read_that_corrects_only_the_demand_of_history_is_no_duplicate(site):
    plant = {"supply_point_id": HV_POINT, "usage": "30000", "power_factor": 85, **JANUARY}
    site.import_contracts([contract(supply_point_id=HV_POINT, plan="hv-seasonal", amperes=None, direct_debit=False)])
    load(site, read(**plant, max_demand_kw=150))
    reads = [read("same", **plant, max_demand_kw="150.2"), read("higher", **plant, max_demand_kw=190, revision=2)]
    said = site.run("reads", "publish", site.write("reads.jsonl", reads), status=1).stderr
    assert "190 kW, where the history of this period has 150 kW" in said
    site.catch_up(services=["serve"])
    assert [(item["event_id"], item["reason"]) for item in site.rejections()] == [("higher", "conflict")]


def test_a_month_without_demand_in_the_middle_is_warned_of_and_in_the_way(site):
    site.settings["allow_placeholders"] = "true"
    plant = {"supply_point_id": HV_POINT, "usage": "30000", "power_factor": 85}
    terms = {"plan": "hv-seasonal", "amperes": None, "direct_debit": False, "valid_from": "2025-10-09"}
    site.import_contracts([contract(supply_point_id=HV_POINT, **terms)])
    november = read(**plant, previous_read_date="2025-10-09", read_date="2025-11-09", max_demand_kw=100)
    december = read(**plant, previous_read_date="2025-11-09", read_date="2025-12-09")
    assert "no maximum demand" in load(site, november, december, read(**plant, **JANUARY, max_demand_kw=100))
    site.publish([read(**plant, max_demand_kw=100)])
    site.catch_up()
    assert "the demand of 2025-12 to 2025-12" in site.run("invoicing", "close", "--month", "2026-02", status=1).stdout


def test_rows_that_make_little_sense_are_warned_of_or_refused(site):
    said = load(site, read(**JANUARY, billing_month="2026-02"), read(**LAST_YEAR, customer_id="0001"))
    assert ("another billing month" in said, "another customer" in said) == (True, True)
    assert "has not come yet" in load(site, read(previous_read_date="2099-01-09", read_date="2099-02-09"), status=1)
    assert len(usages(site)) == 2


def test_a_simulation_tells_the_earlier_systems_difference_from_that_of_its_terms(site):
    load(site, read(total_yen=7200))
    site.catch_up()
    idle = layer(site.folder / "idle", "checks: {future: true}")
    said = site.run("simulate", "--month", "2026-02", "--catalog", idle).stderr
    assert (f"¥{7200 - 7110} of the change is not due" in said, "layer" in said) == (True, True)
