"""Search, a customer's page, and other plans."""

from urllib.parse import quote

from testbed.console import Console
from testbed.rating import layer
from testbed.samples import BILL_ID, POINT, contract, point, read
from testbed.servers import eventually
from testbed.site import RYOKIN, words_in


def hits(console, words):
    return console.api(f"search?q={quote(words)}")["hits"]


def found(console, words):
    return [hit["bill_id"] or hit["invoice_number"] or hit["supply_point_id"] for hit in hits(console, words)]


def test_search_takes_numbers_ids_and_parts_of_names_however_they_are_typed(console):
    wide = str.maketrans("0123456789-C", "０１２３４５６７８９－Ｃ")
    hyphenated = f"{POINT[:2]}-{POINT[2:6]}-{POINT[6:]}"
    for words in (POINT, hyphenated.translate(wide), "c-001", "C-001".translate(wide), "たろう", "ﾀﾛｳ", "見本　タロウ"):
        assert found(console, words) == [POINT], words
    assert (found(console, BILL_ID.translate(wide)), sorted(found(console, "見本"))) == ([BILL_ID], [POINT, point(3)])
    for nothing in ("%", point(9), "", f"{POINT}-20260110", f"{POINT}-99999999", "202602-00000001-0000"):
        assert found(console, nothing) == [], nothing


def test_a_console_that_is_killed_leaves_no_index_of_names(site, monkeypatch):
    (temporary := site.folder / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    console = Console(site, program=RYOKIN)
    assert hits(console, "見本工房")
    assert list(temporary.glob("*/directory"))
    console.process.kill()
    eventually(lambda: not list(temporary.iterdir()))


def test_search_takes_readings_billing_names_and_invoice_numbers_as_soon_as_they_are_loaded(site, console):
    (site.folder / "new.csv").write_text(
        "地点番号,お客さま番号,氏名,フリガナ,プラン,開始日,契約電流\n"
        f"{point(4)},K4,見本 四,ツヅキ ショッヂ,従量電灯B,2024-04-01,30\n",
        "utf-8",
    )
    site.run("contracts", "import", "new.csv")
    for words in ("つずき", "ｼﾖﾂｼﾞ"):
        assert found(console, words) == [point(4)], words
    site.run(
        "invoicing",
        "addresses",
        "import",
        site.write("a.jsonl", [{"customer_id": "C-001", "billing_name": "経理係", "address": "見本町1"}]),
    )
    assert [(hit["customer_id"], hit["address"]["address"]) for hit in hits(console, "経理")] == [("C-001", "見本町1")]
    number = site.json("invoicing", "issue", "--month", "2026-02", "--customer", "C-001", "--out", "out")[0][
        "invoice_number"
    ]
    assert found(console, number.replace("-", " ")) == [number]
    site.run("invoicing", "addresses", "erase", "C-001")
    assert found(console, "経理") == []


def test_search_follows_a_redis_that_is_put_back_and_restored(site, console):
    saved = site.save_redis()
    site.import_contracts([contract(customer_id="C-001", customer_name="改名")])
    site.catch_up(services=["audit serve"])
    assert (found(console, "改名"), found(console, "タロウ")) == ([POINT], [])
    site.put_redis_back(saved)
    assert (found(console, "改名"), found(console, "タロウ")) == ([], [POINT])
    site.run("audit", "restore", "--merge")
    assert (found(console, "改名"), found(console, "タロウ")) == ([POINT], [])


def test_each_tenant_has_only_their_own_days_and_bills(site, console):
    tenants = [("NOW", "今の方", "2026-02-09"), ("NEXT/1", "次の方", "2099-04-01")]
    site.import_contracts(contract(customer_id=own, customer_name=name, valid_from=day) for own, name, day in tenants)
    site.publish([read(previous_read_date="2026-02-09", read_date="2026-03-09", usage="111")])
    site.catch_up()
    assert [(hit["customer_id"], hit["tense"]) for hit in hits(console, POINT)] == [
        ("NEXT/1", "future"),
        ("NOW", "current"),
        ("C-001", "past"),
    ]
    left = console.api("customers/C-001")
    (tenancy,) = left["tenancies"]
    assert (left["name"], tenancy["last_day"]) == ("見本 タロウ商店", "2026-02-08")
    assert [period["usage"] for period in tenancy["periods"]] == [238, 212, 260]
    assert [(month["billing_month"], month["total_yen"]) for month in left["months"]][:2] == [
        ("2026-02", 7110),
        ("2026-01", 6824),
    ]
    shown = words_in(console.ask("/customers/C-001").text)
    assert [word for word in ("今の方", "次の方", "111", "3月分") if word in shown] == []
    assert console.api("customers/NEXT%2F1")["tenancies"][0]["periods"] == []
    console.api("customers/nobody", status=404)


def test_a_bill_that_moves_to_another_customer_is_the_first_ones_refund(site, console):
    site.run("invoicing", "issue", "--month", "2026-02", "--customer", "C-001", "--out", "out")
    site.import_contracts([contract(customer_id="OTHER", customer_name="別の方", valid_from="2026-01-09")])
    site.run("rebill", "--month", "2026-02", "--supply-point", POINT, "--apply", "--reason", "A late move")
    site.catch_up()
    first = console.api("customers/C-001")
    (refund,) = first["refunds"]
    assert (refund["yen"], refund["issue_date"], first["held_yen"] - first["total_yen"]) == (7110, None, 7110)
    assert "別の方" not in console.ask(f"/bills/{BILL_ID}?revision={refund['charge']['revision']}").text
    site.run("invoicing", "issue", "--month", "2026-02", "--customer", "C-001", "--out", "out", status=None)
    first = console.api("customers/C-001")
    assert [(own["yen"], own["invoice_number"]) for own in first["refunds"]] == [
        (7110, first["invoices"][0]["invoice_number"])
    ]
    assert console.api("customers/OTHER")["refunds"] == []


def test_a_correction_that_is_not_posted_yet_is_warned_of_and_the_old_bill_is_not_printed(site, console):
    site.publish([read(usage="300", revision=2)])
    site.catch_up(services=["serve"])
    shown = console.ask(f"/bills/{BILL_ID}").text
    assert ("第2版がまだ計上されていません" in shown, "/statement" in shown) == (True, False)
    assert console.ask(f"/bills/{BILL_ID}/statement").status == 409
    assert console.api("customers/C-001")["on_their_way"] == [BILL_ID]
    site.catch_up()
    assert "8,148" in console.ask(f"/bills/{BILL_ID}/statement").text


def test_a_month_of_two_bills_is_compared_as_a_whole(site, console):
    halves = [("2025-12-09", "2025-12-24"), ("2025-12-24", "2026-01-09")]
    reads = [
        read(supply_point_id=point(3), previous_read_date=a, read_date=b, billing_month="2026-01") for a, b in halves
    ]
    site.publish([*reads, read(supply_point_id=point(3))])
    site.catch_up()
    january = sum(bill["total_yen"] for bill in site.bills()[-3:-1])
    (compared,) = console.api(f"bills/{point(3)}-20260109")["comparisons"]
    assert (compared["difference_yen"], compared["usage"], compared["days"]) == (7110 - january, "520", 31)


def test_the_last_twelve_months_are_rated_on_each_plan(site):
    sold = layer(site.folder / "layer", "retailer: {plans_sold: [juryo-dento-b, point, otoku, katene-gas-2]}")
    site.run("catalog", "publish", "--catalog", sold)
    december = read(previous_read_date="2025-11-09", read_date="2025-12-09", total_yen=8000)
    site.run("history", "import", site.write("history.jsonl", [december]))
    site.catch_up()
    view = Console(site).api(f"supply-points/{POINT}/plans?customer=C-001")
    assert view["billed"] == {"2025-12": 8000, "2026-01": 6824, "2026-02": 7110}
    own, other, too_large = view["plans"]
    assert (own["plan"], own["by_month"]["2026-02"], other["total_yen"] - own["total_yen"]) == (
        "juryo-dento-b",
        7110,
        3 * 55,
    )
    assert (too_large["plan"], too_large["total_yen"], "30" in too_large["reason"]) == ("otoku", None, True)
    site.run(
        "history", "import", site.write("more.jsonl", [read(previous_read_date="2025-10-09", read_date="2025-11-09")])
    )
    site.catch_up()
    said = words_in(Console(site).ask(f"/supply-points/{POINT}/plans?customer=C-001").text)
    assert ("+¥220" in said, "2025年11月分 —" in said) == (True, True)
