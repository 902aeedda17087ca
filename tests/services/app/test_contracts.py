"""Loading, amending and exporting contracts."""

import pytest

from testbed.samples import HV_POINT, POINT, contract, point, read

COUNTS = ("added", "changed", "unchanged", "fields", "billed_periods")


def load(site, lines, *flags, **options):
    (site.folder / "c.csv").write_text("\n".join(lines), "utf-8")
    return site.run("contracts", "import", "c.csv", *flags, **options)


def counts(site, contracts, *flags):
    summary = site.json("contracts", "import", site.write("c.jsonl", contracts), *flags)[-1]
    return [summary[name] for name in COUNTS]


@pytest.fixture
def billed(site):
    site.import_contracts([contract(), contract(supply_point_id=point(2))])
    site.publish([read()])
    site.run("serve", "--once")
    return site


def test_a_file_without_a_column_says_what_it_clears_and_which_bills_it_touches(billed):
    rows = ["供給地点特定番号,お客さま番号,契約種別,適用開始日,契約電流", f"{POINT},C1,従量電灯B,2024/4/1,30"]
    done = load(billed, rows, "--dry-run")
    assert "0 added, 1 changed, 0 unchanged.\n  direct_debit: changed in 1" in done.stdout
    assert ("no column for direct_debit" in done.stderr, "1 billed period" in done.stderr) == (True, True)
    assert "0 changed, 1 unchanged" in load(billed, rows, "--amend").stdout
    assert billed.json("contracts", "show", POINT)[0]["direct_debit"] is True


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"amperes": "30.0"}, [0, 0, 1, {}, 0]),
        ({"customer_name": "見本"}, [0, 1, 0, {"customer_name": 1}, 0]),
        ({"valid_to": "2026-02-09"}, [0, 1, 0, {"valid_to": 1}, 0]),
        ({"valid_to": "2026-02-08"}, [0, 1, 0, {"valid_to": 1}, 1]),
        ({"valid_from": "2026-02-09", "amperes": 40}, [1, 0, 0, {}, 0]),
        ({"valid_from": "2026-02-08", "amperes": 40}, [1, 0, 0, {}, 1]),
    ],
)
def test_versions_fields_and_billed_periods_are_counted(billed, change, expected):
    assert counts(billed, [contract(**change)], "--dry-run") == counts(billed, [contract(**change)]) == expected


def test_amending_changes_the_given_columns_and_can_start_a_version(billed):
    load(billed, ["供給地点特定番号,口座振替,お客さま名", f"{POINT},,見本"], "--amend")
    rows = [f"{POINT},2026/3/1,40", f"{point(2)},2026/3/1,35", f"{point(3)},2026/3/1,40"]
    said = load(billed, ["供給地点特定番号,適用開始日,契約電流", *rows], "--amend", status=1).stderr
    assert ("row 3, column amperes: juryo-dento-b does not offer 35" in said, "no contract to amend" in said) == (
        True,
        True,
    )
    kept = contract(customer_name="見本")
    del kept["direct_debit"]
    assert billed.json("contracts", "show", POINT) == [kept, kept | {"valid_from": "2026-03-01", "amperes": 40}]
    assert "several versions" in load(billed, ["供給地点特定番号,契約電流", f"{POINT},50"], "--amend", status=1).stderr


def test_a_column_that_a_plan_needs_is_named_once(site):
    rows = [f"{point(n)},C1,point,2024/4/1" for n in range(5)]
    said = load(site, ["supply_point_id,customer_id,plan,valid_from", *rows], status=1).stderr
    assert (len(said.splitlines()), "4 more rows alike" in said) == (2, True)


def test_an_export_loads_again_unchanged_and_keeps_text_as_text(site):
    names = ['=HYPERLINK("x")', '見本, "A"', " 1-2 ", "＠SUM(A1)", "1E+5", '="x"']
    events = [
        contract(supply_point_id=point(n), customer_name=name, customer_id=name, district="０９")
        for n, name in enumerate(names)
    ]
    history = {"demand_history": {"2025-08": "180", "2025-09": "7.5"}, "valid_to": "2030-01-01", "supply_starts": True}
    site.publish(
        [*events, contract(supply_point_id=HV_POINT, plan="hv-seasonal", **history)], stream="contract-changed"
    )
    site.run("serve", "--once")
    site.run("contracts", "export", "--out", "all.csv")
    assert '"=""=HYPERLINK(""""x"""")"""' in (site.folder / "all.csv").read_text("utf-8")
    assert "0 added, 0 changed, 7 unchanged" in site.run("contracts", "import", "all.csv").stdout


def test_amending_one_month_of_demand_keeps_the_others(site):
    history = {"2025-07": 100, "2025-08": 120, "2025-09": 90}
    site.import_contracts([{**contract(plan="hv-seasonal", demand_history=history), "amperes": None}])
    (site.folder / "c.csv").write_text(f"supply_point_id,demand_history.2025-08,demand_history.2025-09\n{POINT},150,\n")
    site.run("contracts", "import", "c.csv", "--amend")
    (shown,) = site.json("contracts", "show", POINT)
    assert {month: int(kw) for month, kw in shown["demand_history"].items()} == {"2025-07": 100, "2025-08": 150}
