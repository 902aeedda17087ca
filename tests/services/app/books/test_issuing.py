"""Invoices. 260 kWh is ¥7,110 with ¥646 of tax, and 300 kWh is ¥8,148 with ¥740."""

import json
import time

import pytest

from testbed.invoicing import ISSUE, issue, lines_of, load_addresses, load_items, paper_of, post, reprint_of
from testbed.runbook import follow
from testbed.samples import BILL_ID, GAS_POINT, POINT, contract, february_total, point, read

JANUARY = {"previous_read_date": "2025-12-09", "read_date": "2026-01-09", "usage": "212"}  # ¥6,824
MARCH = {"previous_read_date": "2026-02-09", "read_date": "2026-03-09"}
INVOICING_LOST = "The invoicing store is put back or lost"


def move_to(site, customer_id, name):
    site.import_contracts([contract(customer_id=customer_id, customer_name=name)])
    site.run("rebill", "--apply", "--reason", "the wrong customer")
    post(site)


def test_a_customer_gets_one_invoice_whose_tax_is_the_sum_of_its_statements(site, invoicing_url):
    site.settings["invoicing_url"] = invoicing_url
    post(site, read(usage="300"), read(revision=2), read(supply_point_id=GAS_POINT, usage="30"), read(**MARCH))
    gas = next(bill for bill in site.bills() if bill["supply"] == "gas")
    assert issue(site, "--dry-run")["C1"]["invoice_number"] is None
    (invoice,) = issue(site, "--issue-date", "2026-02-20").values()
    assert lines_of(invoice) == [("new", 2, 7110), ("new", 1, gas["total_yen"])]
    assert (invoice["amount_yen"], invoice["tax_yen"]) == (7110 + gas["total_yen"], 646 + gas["total_yen"] // 11)
    assert invoice["due_date"] == "2026-03-23"  # the 22nd is a Sunday
    paper = paper_of(site, invoice)
    assert f"ご請求金額（税込） {invoice['amount_yen']:,}円" in paper
    assert [word for word in ("訂正", "再発行", "下書き") if word in paper] == []
    assert issue(site) == {}
    assert site.json("invoicing", "invoices", "--customer", "C1") == [invoice]
    assert [event["invoice_number"] for event in site.events("invoice-issued")] == [invoice["invoice_number"]]


def test_a_change_is_set_against_what_the_customer_holds(site, invoicing_url):
    site.settings["invoicing_url"] = invoicing_url
    post(site, read(), read(**JANUARY))
    first = issue(site)["C1"]
    post(site, read(usage="400", revision=2), read(usage="300", revision=3), read(**JANUARY, revision=2, voided=True))
    second = issue(site)["C1"]
    assert lines_of(second) == [("refund", 2, -6824), ("correction", 3, 8148 - 7110)]
    paper = paper_of(site, second)
    assert "ご返金額（税込） 5,786円" in paper
    assert "訂正前 260 7,110 646 訂正後 300 8,148 740 差額（追加のご請求） 1,038 94" in paper
    assert "10%対象 返還額（税込） 6,824 うち消費税等（10%） 620" in paper
    again = reprint_of(site, first)
    assert [word in again for word in ("再発行", "訂正済みです", "取消済みです")] == [True, True, True]


def test_what_came_and_went_between_two_runs_gives_nothing(site):
    post(site, read())
    issue(site)
    post(site, read(**JANUARY), read(**JANUARY, revision=2, voided=True))
    move_to(site, "C9", "見本 九号")
    move_to(site, "C1", "見本 一号")
    assert issue(site) == {}
    move_to(site, "C9", "見本 九号")
    assert {customer: lines_of(own) for customer, own in issue(site).items()} == {
        "C1": [("refund", 6, -7110)],
        "C9": [("new", 7, 7110)],
    }


def test_an_outdated_bill_and_a_customer_with_no_name_are_left_out_until_they_are_mended(site):
    site.import_contracts([contract(supply_point_id=point(3), customer_id="C3")])
    post(site, *(read(supply_point_id=point(n)) for n in (1, 2, 3)))
    site.import_contracts([contract(customer_name="見本 一号", amperes=40)])
    done = site.run(*ISSUE, "--json", status=1)
    assert [json.loads(line)["customer_id"] for line in done.stdout.splitlines()] == ["C2"]
    assert f"Left out C1 {BILL_ID}" in done.stderr
    assert "Left out C3: a qualified invoice needs the customer's name" in done.stderr
    site.run("invoicing", "accept", POINT, "--month", "2026-02", "--kind", "outdated", "--reason", "Agreed")
    site.import_contracts([contract(supply_point_id=point(3), customer_id="C3", customer_name="見本 三号")])
    rest = issue(site)
    assert {customer: own["amount_yen"] for customer, own in rest.items()} == {"C1": 7110, "C3": 7110}
    assert "見本 三号 様" in paper_of(site, rest["C3"])


def test_bills_that_count_usage_twice_or_are_not_yet_posted_are_left_out(site):
    january = JANUARY | {"usage": None, "previous_reading": "1000", "reading": "1300"}
    post(
        site, read(**january), read(usage=None, previous_reading="1212", reading="1472"), read(supply_point_id=point(2))
    )
    site.publish([read(supply_point_id=point(2), usage="300", revision=2)])
    site.run("serve", "--once")
    done = site.run(*ISSUE, status=1)
    assert (done.stdout, done.stderr.count("readings overlap"), done.stderr.count("as its latest")) == ("", 2, 1)


def test_a_reprint_keeps_its_recipient_and_issuer_and_mending_either_gives_a_corrected_statement(site):
    post(site, read())
    load_addresses(site, "C1,見本商事,,見本県1-1")
    first = issue(site)["C1"]
    load_addresses(site, "C1,見本物産 御中,,見本県2-2")
    site.settings["issuer_name"] = "新しい見本"
    assert reprint_of(site, first).replace("再発行 ", "") == paper_of(site, first)
    assert issue(site) == {}
    second = issue(site, "--mended")["C1"]
    assert lines_of(second) == [("correction", 1, 0)]
    assert "見本物産 御中 新しい見本" in paper_of(site, second)
    assert "見本商事 御中 見本エネルギー" in reprint_of(site, first)
    assert issue(site, "--mended") == {}
    assert "2 issued papers keep the name" in site.run("invoicing", "addresses", "erase", "C1").stderr
    assert [word in reprint_of(site, first) for word in ("見本商事", "見本県")] == [True, False]
    site.catch_up()
    assert "見本商事".encode() not in site.store("archive").read_bytes()


def test_what_the_statements_command_wrote_counts_as_issued(site):
    post(site, read(), read(supply_point_id=point(2)))
    site.run("invoicing", "statement", BILL_ID)
    assert len(issue(site, "--dry-run")) == 2
    site.run("invoicing", "statements", "--month", "2026-02", "--out", "statements")
    assert issue(site) == {}
    post(site, read(usage="300", revision=2))
    assert lines_of(issue(site)["C1"]) == [("correction", 2, 1038)]
    assert (
        site.json("invoicing", "statements", "--month", "2026-02", "--out", "new", "--only-new")[0]["statements"] == 0
    )


def test_items_go_on_the_invoice_with_their_own_tax_and_are_corrected_by_their_id(site, invoicing_url):
    site.settings["invoicing_url"] = invoicing_url
    post(site, read())
    rows = [
        "S1,C1,2026/2,余剰電力の買取,,1001,-8.5,不課税",
        "F1,C1,2026/2,<b>手数料</b>,330,,,課税",
        "L1,C1,2026/3,延滞利息,50,,,非課税",
    ]
    load_items(site, *rows)
    assert "0 added, 0 corrected, 3 unchanged" in load_items(site, *rows).stdout
    invoice = issue(site)["C1"]
    assert (invoice["amount_yen"], invoice["tax_yen"]) == (7110 - 8508 + 330, 646 + 30)
    assert "&lt;b&gt;手数料" in paper_of(site, invoice)
    assert "ご返金額（税込） 1,068円 明細の消費税等の合計 676円" in paper_of(site, invoice)
    load_items(site, "S1,C1,2026/2,余剰電力の買取,,1000,-8.5,不課税", "F1,C1,2026/2,手数料,0,,,課税")
    invoice = issue(site)["C1"]
    assert (lines_of(invoice), invoice["tax_yen"]) == ([("refund", 2, -330), ("correction", 2, 8)], -30)


def test_an_old_file_of_items_undoes_a_correction_only_on_request(site):
    post(site, read())
    old, new = "S1,C1,2026/2,買取,-20000,,,不課税", "F1,C1,2026/2,手数料,330,,,課税"
    load_items(site, old)
    load_items(site, "S1,C1,2026/2,買取,-2000,,,不課税")
    done = load_items(site, old, new, status=1)
    assert "1 added, 0 corrected, 0 unchanged; 1 bad row" in done.stdout
    assert [words for words in ("S1", "20,000", "2,000", "--go-back") if words not in done.stderr] == []
    assert issue(site)["C1"]["amount_yen"] == 7110 - 2000 + 330
    site.run("invoicing", "items", "import", "items.csv", "--go-back")
    assert issue(site)["C1"]["amount_yen"] == -18000


def test_bad_items_are_named_and_the_rest_loaded(site):
    post(site, read())
    rows = ["A,C1,2026/2,a,1.5,,,課税", "B,C1,2026/2,b,10,2,6,課税", "C,C1,2026/2,c,10,,,", "D,C1,2026/2,d,,2,,課税"]
    done = load_items(
        site, *rows, "E,C1,2026/2,e,1,,,課税", "E,C1,2026/2,e,2,,,課税", "F,C7,2026/2,f,1,,,課税", status=1
    )
    causes = (
        "has a fraction",
        "which is 12",
        "tax: is missing",
        "both quantity and unit_price",
        "gives other values",
        "such as C7",
    )
    assert [cause for cause in causes if cause not in done.stderr] == []
    assert "1 added, 0 corrected, 0 unchanged; 5 bad rows" in done.stdout


@pytest.mark.parametrize("follows_the_recipe", [True, False])
def test_losing_the_invoicing_store_forgets_no_invoice_item_statement_or_close(site, follows_the_recipe):
    post(site, read(), read(supply_point_id=point(2), **JANUARY))
    load_items(site, "F1,C1,2026/2,手数料,330,,,課税")
    site.run("invoicing", "statements", "--month", "2026-01", "--out", "statements")
    site.run("invoicing", "close", "--month", "2026-02", status=1)
    issued = list(issue(site).values())
    site.catch_up(services=("invoicing serve", "audit serve"))
    site.run("audit", "trim", "--keep-hours", "0")
    site.delete_store("invoicing")
    site.run("invoicing", "serve", "--once")
    assert (
        f"invoice {issued[0]['invoice_number']}: missing from the invoicing" in site.run("reconcile", status=1).stdout
    )
    if follows_the_recipe:
        follow(site, INVOICING_LOST)
        site.run("reconcile")
    assert issue(site) == {}
    assert site.json("invoicing", "invoices") == issued
    follow(site, INVOICING_LOST)
    assert issue(site) == {}
    since, summary = site.json("invoicing", "close", "--month", "2026-02", status=1)[-2:]
    assert (since["bills_changed"], summary["close"]) == (0, 2)


def test_each_command_warns_of_the_bills_that_a_rebuilt_store_still_lacks(site):
    post(site, read(), read(usage="300", revision=2))
    site.run("audit", "trim", "--keep-hours", "0")
    site.delete_store("invoicing")
    site.run("invoicing", "serve", "--once")
    month, days = ("--month", "2026-02"), ("--posted-from", "2026-01-01", "--posted-to", "2099-01-01")
    commands = [ISSUE[1:], ("report", *month), ("export", *month), ("journal", *days, "--out", "journal.csv")]
    for command in commands:
        assert "has not posted 2 revisions" in site.run("invoicing", *command).stderr, command
    follow(site, INVOICING_LOST)
    for command in commands:
        assert "has not posted" not in site.run("invoicing", *command).stderr, command


def test_an_archive_that_is_lost_gets_the_invoices_again(site):
    post(site, read())
    issue(site)
    site.catch_up()
    site.run("audit", "trim", "--keep-hours", "0")
    site.delete_store("archive")
    assert "--archive" in site.run(*ISSUE, status=2).stderr
    site.run("audit", "serve", "--once")
    assert "missing from the archive" in site.run("reconcile", status=1).stdout
    follow(site, "The archive is put back or lost")
    site.run("reconcile")


def test_runs_that_compete_or_are_killed_issue_each_amount_once_and_leave_every_file(site, invoicing_url):
    site.settings["invoicing_url"], numbers, out = invoicing_url, range(10, 910), site.folder / "out"
    site.import_contracts(
        contract(supply_point_id=point(n), customer_id=f"C{n}", customer_name="見本") for n in numbers
    )
    post(site, *(read(supply_point_id=point(n), usage=str(n)) for n in numbers))
    for is_time in (lambda: site.count("invoice-issued"), lambda: any(out.iterdir())):
        runs = [site.start(*ISSUE) for _ in range(2)]
        while not (out.exists() and is_time()) and runs[0].poll() is None:
            time.sleep(0.005)
        for run in runs:
            run.kill()
            run.wait()
    runs = [site.start(*ISSUE) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    invoices = site.json("invoicing", "invoices")
    assert sorted((own["customer_id"], own["amount_yen"]) for own in invoices) == sorted(
        (f"C{n}", february_total(n)) for n in numbers
    )
    assert sorted(path.stem for path in out.iterdir()) == sorted(
        event["invoice_number"] for event in site.events("invoice-issued")
    )
    (out / f"{invoices[0]['invoice_number']}.html").unlink()
    assert issue(site) == {}
    assert "再発行" in paper_of(site, invoices[0])


def test_a_rebuilt_store_writes_no_statement_that_the_archive_knows_to_be_issued(site):
    post(site, read())
    issue(site)
    site.catch_up()
    site.run("audit", "trim", "--keep-hours", "0")
    site.delete_store("invoicing")
    site.run("invoicing", "serve", "--once")
    site.run("audit", "resend", "--month", "2026-02")
    site.run("invoicing", "serve", "--once")
    (done,) = site.json("invoicing", "statements", "--month", "2026-02", "--out", "new", "--only-new")
    assert (done["statements"], done["written_before"]) == (0, 1)


def test_slips_on_the_command_line_issue_nothing_and_old_bills_are_pointed_out(site):
    post(site, read(**JANUARY))
    for slip in (("--customer", ""), ("--customer", "C7"), ("--month", "2062-02"), ("--due-date", "2020-01-01")):
        site.run(*ISSUE, *slip, status=2)
    assert f"earlier months, such as {POINT}-20251209" in site.run(*ISSUE, "--dry-run").stderr
    assert site.json("invoicing", "invoices") == []


def test_an_invoice_of_items_alone_has_todays_name_and_a_reused_id_is_pointed_out(site):
    post(site, read())
    issue(site)
    site.import_contracts([contract(customer_name="新しい見本商店")])
    load_items(site, "L1,C1,2026/2,延滞利息,50,,,非課税")
    paper = paper_of(site, issue(site)["C1"])
    assert [words in paper for words in ("新しい見本商店 御中", "適格請求書")] == [True, False]
    assert "another customer or month, such as L1" in load_items(site, "L1,C1,2026/3,延滞利息,70,,,非課税").stderr


def test_nothing_is_issued_into_a_folder_with_an_invoice_that_the_site_has_forgotten(site):
    post(site, read())
    (site.folder / "out").mkdir()
    (site.folder / "out" / "notes.html").touch()
    (forgotten := site.folder / "out" / "202602-00000001-4821.html").touch()
    assert "202602-00000001-4821" in site.run(*ISSUE, status=2).stderr
    assert site.json("invoicing", "invoices") == []
    forgotten.unlink()
    assert issue(site)["C1"]["amount_yen"] == 7110


def test_a_slip_in_the_year_of_the_issue_date_issues_nothing(site):
    post(site, read())
    assert "long after the issue date 2025-02-20" in site.run(*ISSUE, "--issue-date", "2025-02-20", status=1).stderr
    assert site.json("invoicing", "invoices") == []
