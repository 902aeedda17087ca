"""260 kWh in February is ¥7,110: ¥646 of tax, ¥1,034 of levy, ¥1,170 off."""

import csv
from collections import Counter

from testbed.invoicing import issue, load_items, post
from testbed.samples import GAS_POINT, POINT, contract, february_total, point, read

ALL_DAYS = ("--posted-from", "2020-01-01", "--posted-to", "2099-12-31")
JANUARY = {"previous_read_date": "2025-12-09", "read_date": "2026-01-09", "usage": "212"}  # ¥6,824 for 31 days


def report(site, *arguments):
    return site.json("invoicing", "report", *arguments)


def balances(site, *arguments):
    site.run("invoicing", "journal", *ALL_DAYS, "--out", "journal.csv", *arguments)
    found = Counter()
    for row in csv.DictReader((site.folder / "journal.csv").read_text("utf-8-sig").splitlines()):
        found[row["account"]] += int(row["debit"]) - int(row["credit"])
    return dict(found)


def accrued(site, day, *arguments):
    *lines, summary = site.json("invoicing", "accrue", "--as-of", day, *arguments)
    return {line["supply_point_id"]: line for line in lines}, summary


def figures(line):
    return {name: line[name] for name in ("basis", "days", "usage", "total_yen", "tax_yen")}


def test_a_month_is_the_sum_of_its_movements_after_corrections_and_a_change_of_month(site, invoicing_url):
    site.settings["invoicing_url"], second = invoicing_url, {"supply_point_id": point(2)}
    site.import_contracts([contract(customer_name="見本", levy_relief_percent=80)])
    post(site, read(usage="300"), read(revision=2), read(**second), read(**second, revision=2, billing_month="2026-01"))
    february = {"bills": 1, "kwh": 260, "m3": 0, "total_yen": 7110 - 827, "tax_yen": 571, "levy_yen": 1034}
    assert report(site, "--month", "2026-02") == [february | {"levy_relief_yen": 827, "special_measure_yen": "1170.00"}]
    close = site.json("invoicing", "close", "--month", "2026-02", status=1)[-1]
    assert (close["total_yen"], close["tax_yen"], close["levy_yen"]) == (7110 - 827, 571, 1034 - 827)
    rows = report(site, *ALL_DAYS, "--by", "month,customer")
    # January has 0.02 more of fuel adjustment and no measure: 7,251.42 and the levy.
    assert [(row["month"], row["customer"], row["total_yen"]) for row in rows] == [
        ("2026-01", "C2", 7251 + 1034),
        ("2026-02", "C1", 6283),
    ]
    assert report(site, "--posted-from", "2099-01-01")[0]["total_yen"] == 0


def test_the_report_keeps_a_customers_id_as_text_in_a_spreadsheet(site):
    site.import_contracts([contract(customer_id="=1+1")])
    post(site, read())
    assert "\n'=1+1,1,260," in site.run("invoicing", "report", "--month", "2026-02", "--by", "customer", "--csv").stdout


def test_the_journal_balances_and_its_receivables_are_what_was_invoiced(site, invoicing_url):
    site.settings["invoicing_url"] = invoicing_url
    post(site, read(usage="300"), read(revision=2))
    load_items(
        site, "S1,C1,2026/2,買取,-9000,,,不課税", "L1,C1,2026/2,延滞利息,50,,,非課税", "F1,C1,2026/2,手数料,330,,,課税"
    )
    usual = {
        "売掛金": 7110 - 9000 + 50 + 330,
        "売上高": -6464 - 300,
        "仮受消費税": -646 - 30,
        "雑収入": -50,
        "仕入高": 9000,
    }
    assert balances(site) == usual
    assert issue(site)["C1"]["amount_yen"] == usual["売掛金"]
    accounts = "role,supply,account\nsales,low_voltage,電灯料\nlevy,,賦課金\nspecial_measure,,未収入金\n"
    (site.folder / "accounts.csv").write_text(accounts, "utf-8")
    own = {"売上高": -300, "電灯料": -6464 + 940 - 1170, "賦課金": -940, "未収入金": 1170}
    assert balances(site, "--accounts", "accounts.csv") == usual | own
    (site.folder / "accounts.csv").write_text("role,account\nsale,x\n")
    refused = site.run("invoicing", "journal", *ALL_DAYS, "--out", "j.csv", "--accounts", "accounts.csv", status=2)
    assert "did you mean sales?" in refused.stderr


def test_the_yayoi_file_has_25_columns_and_splits_an_amount_of_ten_digits(site):
    post(site, read())
    load_items(site, "B1,C1,2026/2,精算,1500000000,,,対象外")
    site.run("invoicing", "journal", *ALL_DAYS, "--out", "yayoi.csv", "--format", "yayoi")
    rows = list(csv.reader((site.folder / "yayoi.csv").read_text("cp932").splitlines()))
    assert {len(row) for row in rows} == {25}
    assert [(row[4], row[10], row[13], row[14]) for row in rows] == [
        ("売掛金", "売上高", "課税売上別10%", "6464"),
        ("売掛金", "仮受消費税", "課税売上別10%", "646"),
        ("売掛金", "雑収入", "対象外", "999999999"),
        ("売掛金", "雑収入", "対象外", "500000001"),
    ]


def test_unbilled_revenue_is_estimated_until_the_bill_comes_and_can_then_be_checked(site):
    post(site, read(**JANUARY))
    lines, summary = accrued(site, "2026-01-31")
    estimate = february_total(212) * 23 // 31
    assert figures(lines[POINT]) == {
        "basis": "estimate",
        "days": 23,
        "usage": 157,
        "total_yen": estimate,
        "tax_yen": estimate // 11,
    }
    assert (lines[GAS_POINT]["basis"], lines[GAS_POINT]["total_yen"]) == ("none", None)
    assert (summary["total_yen"], summary["unknown"]) == (estimate, 2)
    post(site, read())
    real = 7110 * 23 // 31
    assert figures(accrued(site, "2026-01-31")[0][POINT]) == {
        "basis": "bill",
        "days": 23,
        "usage": 193,
        "total_yen": real,
        "tax_yen": real // 11,
    }
    assert accrued(site, "2026-01-31", "--check")[1]["difference_yen"] == estimate - real
    assert POINT not in accrued(site, "2026-02-08")[0]


def test_the_unbilled_days_end_with_the_contract_and_a_month_without_prices_takes_the_last_bill(site):
    site.import_contracts([contract(valid_to="2026-01-20")])
    post(site, read(**JANUARY))
    assert accrued(site, "2026-01-31")[0][POINT]["total_yen"] == february_total(212) * 12 // 31
    last = {"supply_point_id": point(2), "previous_read_date": "2026-08-09", "read_date": "2026-09-09"}
    post(site, read(**last))
    line = accrued(site, "2026-09-30")[0][point(2)]
    assert (line["basis"], line["total_yen"]) == ("last-bill", site.bills()[-1]["total_yen"] * 22 // 31)


def test_an_estimate_keeps_the_last_periods_time_bands(site):
    site.import_contracts([contract(plan="smart-life", amperes=None, kva=10)])
    a_day = ["0.5"] * 16 + ["0.1"] * 32
    post(site, read(**JANUARY | {"usage": None}, half_hours=a_day * 31))
    site.run("audit", "trim", "--keep-hours", "0")
    estimate = accrued(site, "2026-01-31")[0][POINT]
    post(site, read(usage=None, half_hours=a_day * 31))
    assert figures(estimate) == figures(accrued(site, "2026-01-31")[0][POINT]) | {"basis": "estimate"}


def test_around_a_move_each_customers_days_are_priced_apart(site):
    site.import_contracts([contract(customer_id="C9", valid_from="2026-01-20")])
    post(site, read(**JANUARY))
    leaving, line = february_total(212) * 11 // 31, accrued(site, "2026-01-31")[0][POINT]
    assert (line["basis"], line["days"], line["unknown_days"], line["total_yen"]) == ("estimate", 23, 12, leaving)
    post(site, read(previous_read_date="2026-01-20", usage="20"))
    assert accrued(site, "2026-01-31")[0][POINT]["total_yen"] == leaving + site.bills()[-1]["total_yen"] * 12 // 20


def test_the_last_bill_is_taken_without_its_adjustments(site):
    post(site, read(previous_read_date="2026-08-09", read_date="2026-09-09"))
    before = accrued(site, "2026-09-30")[0][POINT]
    site.run("adjust", f"{POINT}-20260809", "--label", "工事費", "--yen", "100000", "--reason", "Works")
    assert (before["basis"], accrued(site, "2026-09-30")[0][POINT]) == ("last-bill", before)
