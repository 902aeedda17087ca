import sqlite3
import stat
from contextlib import closing

import pytest

from testbed.samples import BILL_ID, HV_POINT, ISSUER, POINT, contract, point, read
from testbed.site import words_in

STATEMENTS = ("invoicing", "statements", "--month", "2026-02", "--out", "out")
ADDRESSES = "お客さま番号,請求先名,郵便番号,住所\nC1,<b>見本商店</b>,０６０００００,見本県見本市1-2\n"


@pytest.fixture
def site(site):
    site.settings |= ISSUER
    site.import_contracts([contract(customer_name="<script>alert(1)</script>")])
    return site


def post(site, *reads):
    site.publish(reads)
    site.catch_up(services=("serve", "invoicing serve"))


def statement(site, bill_id=BILL_ID, *arguments, **settings):
    name = site.run("invoicing", "statement", bill_id, *arguments, **settings).stdout.strip()
    return words_in((site.folder / name).read_text("utf-8"))


def lacks(text, *expected):
    return [words for words in expected if words not in text]


def test_a_statement_has_the_items_of_a_qualified_invoice_and_of_a_meter_slip(site, invoicing_url):
    site.settings["invoicing_url"] = invoicing_url
    readings = {"usage": None, "previous_reading": "100", "reading": "126", "multiplier": "10", "meter_id": "M-7"}
    post(site, read(previous_read_date="2025-01-09", read_date="2025-02-07", usage="238"), read(**readings))
    assert not lacks(
        statement(site),
        "見本エネルギー 登録番号 T9000000000000",
        "&lt;script&gt;alert(1)&lt;/script&gt; 様",
        "ご契約 30 A ご使用期間 2026年1月9日 〜 2026年2月8日 ご使用日数 31日",
        "前年同月 238 kWh（29日）",
        "M-7 100 126 10 260",
        "10%対象 合計（税込） 7,110 うち消費税等（10%） 646",
        "1,170.00円を値引きしています。値引き単価は1kWhあたり4.50円です",
    )


def test_a_correction_names_the_original_and_a_cancellation_is_a_refund_invoice(site):
    for revision in (read(usage="300"), read(revision=2), read(revision=3, voided=True)):
        post(site, revision)
        assert "下書き" in statement(site)
        site.run(*STATEMENTS)
    # 300 kWh: 6,954.02 + 1,194.00
    corrected = ("修正した適格請求書", "第1版（", "訂正前 300 8,148 740 訂正後 260 7,110 646 差額（減額） −1,038 −94")
    assert not lacks(statement(site, BILL_ID, "--revision", "2"), *corrected, "再発行", "取消済みです")
    assert not lacks(
        statement(site),
        "適格返還請求書 &lt;script&gt;",
        "登録番号 T9000000000000",
        "返還の年月日",
        "もとの取引の期間 2026年1月9日 〜 2026年2月8日 もとの請求書 第2版（",
        "10%対象 返還額（税込） 7,110 うち消費税等（10%） 646",
    )


def test_days_the_halving_and_the_power_factor_are_shown(site):
    high_voltage = contract(supply_point_id=HV_POINT, plan="hv-seasonal", amperes=None, direct_debit=False)
    site.import_contracts([contract(supply_point_id=point(2)), high_voltage])
    site.settings["allow_placeholders"] = "true"
    january = {"previous_read_date": "2026-01-01", "read_date": "2026-02-01"}
    post(
        site,
        read(read_date="2026-01-20", usage="90", supply_ends=True),
        read(supply_point_id=point(2), usage="0"),
        read(supply_point_id=HV_POINT, usage="42000", max_demand_kw="150", power_factor="100", **january),
    )
    assert "3 × 321.14 × 11/31（日割） 341.85" in statement(site)
    assert "3 × 321.14 × 1/2（不使用） 481.71" in statement(site, f"{point(2)}-20260109")
    assert not lacks(statement(site, f"{HV_POINT}-20260101"), "150 × 1,716.26 × 85/100（力率） 218,823.15", "仮の単価")


def test_a_statement_is_the_same_after_the_issuer_or_last_years_bill_has_changed(site):
    last_year = {"previous_read_date": "2025-01-09", "read_date": "2025-02-09"}
    post(site, read(**last_year), read())
    first = statement(site)
    post(site, read(usage="100", revision=2, **last_year))
    renamed = {"issuer_name": "新しい見本", "issuer_registration_number": "T1111111111111"}
    assert statement(site, **renamed) == statement(site, issuer_name=None) == first
    assert "name the issuer as it was" in site.run(*STATEMENTS, **renamed).stderr
    site.run(*STATEMENTS, "--new-issuer", **renamed)
    assert not lacks(statement(site), "新しい見本 登録番号 T1111111111111", "記載事項の訂正です")
    assert "見本エネルギー 登録番号" in statement(site, BILL_ID, "--copy", "1")
    assert "T1111111111111 has a wrong check digit" in site.run(*STATEMENTS, **renamed).stderr


def test_a_bill_posted_with_no_issuer_keeps_the_first_that_it_is_printed_with(site):
    site.settings |= dict.fromkeys(ISSUER)
    post(site, read())
    for command in (("invoicing", "statement", BILL_ID), STATEMENTS):
        assert "RYOKIN_ISSUER_NAME" in site.run(*command, status=2).stderr
    assert statement(site, **ISSUER) == statement(site)


def test_a_month_has_a_file_for_each_latest_revision_and_can_take_only_the_new(site, invoicing_url):
    site.settings["invoicing_url"], out = invoicing_url, site.folder / "out"
    site.import_contracts([contract(supply_point_id=point(2))])
    post(site, read(usage="300"), read(revision=2), read(supply_point_id=point(2)))
    site.run(*STATEMENTS)
    assert {path.name: stat.S_IMODE(path.stat().st_mode) for path in out.iterdir()} == {
        f"{BILL_ID}-2.html": 0o600,
        f"{point(2)}-20260109-1.html": 0o600,
    }
    post(site, read(supply_point_id=point(2), usage="100", revision=2))
    site.run(*STATEMENTS[:-1], "later", "--only-new")
    assert [path.name for path in (site.folder / "later").iterdir()] == [f"{point(2)}-20260109-2.html"]
    assert (
        "No bill of 2026-03" in site.run("invoicing", "statements", "--month", "2026-03", "--out", out, status=1).stderr
    )


def test_a_bill_that_moved_to_another_customer_gives_the_first_one_a_refund(site):
    post(site, read())
    site.run(*STATEMENTS[:-1], "first")
    site.import_contracts([contract(customer_id="C2")])
    site.run("rebill", "--apply", "--reason", "the wrong customer", status=None)
    post(site)
    site.run(*STATEMENTS)
    refund, invoice = (words_in(path.read_text("utf-8")) for path in sorted((site.folder / "out").iterdir()))
    assert (lacks(refund, "適格返還請求書", "お客さま番号 C1"), lacks(invoice, "C2 様"), "訂正" in invoice) == (
        [],
        [],
        False,
    )


def test_an_address_is_printed_stays_in_the_invoicing_store_and_can_be_erased(site, invoicing_url):
    site.settings["invoicing_url"] = invoicing_url
    post(site, read())
    (site.folder / "addresses.csv").write_bytes(ADDRESSES.encode("cp932"))
    site.run("invoicing", "addresses", "import", "addresses.csv")
    assert "〒060-0000 見本県見本市1-2 &lt;b&gt;見本商店&lt;/b&gt; 様" in statement(site)
    site.catch_up()
    site.run("invoicing", "addresses", "erase", "C1")
    stored = [path.read_bytes() for path in site.folder.rglob("*.sqlite3*")]
    stored += [repr(site.client.xrange(key)).encode() for key in site.client.scan_iter(_type="stream")]
    place = "見本市".encode()
    assert not any(place in content or repr(place)[2:-1].encode() in content for content in stored)
    assert "見本市" not in statement(site)
    site.run("invoicing", "addresses", "erase", "C1", status=1)


def test_bad_addresses_are_named_and_the_rest_loaded(site):
    post(site, read())
    (site.folder / "addresses.csv").write_text(ADDRESSES + "C2,,600001,見本県\nC3,,,あ\nC3,,,い\n", "utf-8")
    done = site.run("invoicing", "addresses", "import", "addresses.csv", status=1)
    assert not lacks(done.stderr, "'600001' is not a postal code", "gives other values for the customer_id")
    assert ("1 customer; 2 bad rows" in done.stdout, POINT in statement(site)) == (True, True)
    (site.folder / "addresses.csv").write_text("お客さま番号,郵便番号,住所\nC1,060-0000,見本県\n", "utf-8")
    assert "1 customer had a billing_name" in site.run("invoicing", "addresses", "import", "addresses.csv").stderr


def test_a_statement_is_set_against_the_revision_that_the_customer_was_sent(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in (2, 3))
    post(site, read(), read(supply_point_id=point(2)))
    assert "never wrote" not in site.run(*STATEMENTS).stderr
    post(site, read(usage="400", revision=2), read(revision=3, voided=True))
    post(site, *(read(supply_point_id=point(2), revision=n, usage="300", voided=n == 2) for n in (2, 3)))
    post(site, read(supply_point_id=point(3)), read(supply_point_id=point(3), revision=2, voided=True))
    assert f"this command never wrote, such as {point(3)}" in site.run(*STATEMENTS, "--only-new").stderr
    assert not list((site.folder / "out").glob(f"{point(3)}*"))
    assert not lacks(statement(site), "もとの請求書 第1版", "返還額（税込） 7,110 うち消費税等（10%） 646")
    assert not lacks(statement(site, f"{point(2)}-20260109"), "第1版（", "差額（追加のご請求） 1,038 94")


def test_an_archive_that_fails_while_it_is_read_stops_the_statements(site):
    site.publish([read()])
    site.catch_up()
    with closing(sqlite3.connect(site.store("archive"))) as archive:
        archive.execute("ALTER TABLE records RENAME COLUMN body TO lost")
    assert "archive" in site.run(*STATEMENTS, status=2).stderr
    assert not (site.folder / "out").exists()
