from decimal import Decimal

from testbed.rating import layer
from testbed.samples import BILL_ID, february_total, point, read
from testbed.site import words_in

HELD = {"supply_point_id": point(2), "previous_read_date": "2026-01-09", "reason": "phoned", "by": "the clerk"}


def test_the_month_has_its_counts_totals_and_next_steps(site, console):
    site.publish([read("bad", supply_point_id=point(3), usage="-1")])
    site.catch_up()
    month = console.api("month")
    assert [month[name] for name in ("month", "billed", "held", "rejected", "missing")] == ["2026-02", 1, 1, 1, 2]
    assert (month["by_plan"]["juryo-dento-b"]["total_yen"], month["totals"]["special_measure_yen"]) == (7110, "1170.00")
    assert [step["kind"] for step in month["next_steps"]] == ["held", "rejected", "no-bill"]
    assert {service["state"] for service in month["services"]} == {"ok"}
    assert console.api("month?month=2026-01")["billed"] == 2
    assert "month:" in console.api("month?month=soon", status=400)["message"]


def test_a_supply_point_has_its_contracts_bills_held_reads_and_changes(console):
    view = console.api(f"supply-points/{point(2)}")
    assert [period["billing_month"] for period in view["periods"]] == ["2026-01"]
    assert (len(view["contracts"]), view["held"][0]["held"]["check"]) == (1, "capacity")
    assert [change["kind"] for change in view["changes"]] == ["contract"]
    for path in (
        f"supply-points/{point(9)}",
        "supply-points/x",
        f"bills/{point(9)}-20260109",
        f"bills/{BILL_ID}?revision=9",
    ):
        console.api(path, status=404)


def test_a_bill_is_explained_line_by_line_and_against_earlier_ones(console):
    view = console.api(f"bills/{BILL_ID}")
    assert [line["line"]["code"] for line in view["lines"] if not any(step["source"] for step in line["steps"])] == []
    last_month, last_year = view["comparisons"]
    assert (last_month["difference_yen"], last_year["billing_month"]) == (7110 - 6824, "2025-02")
    assert {cause: Decimal(yen) for cause, yen in last_month["causes"].items()} == {
        "usage": 48 * Decimal("30.44"),  # 25.67 + 0.79 + 3.98
        "prices": 0,
        "fuel_adjustment": 260 * Decimal("-0.02"),
        "special_measure": 260 * Decimal("-4.50"),
        "levy": 0,
        "adjustments": 0,
        "rounding": Decimal("0.08"),  # January lost 0.54 + 0.76 to cutting off, and February 0.42 + 0.80
    }


def test_a_held_read_is_mended_released_or_withdrawn_and_the_log_says_by_whom(site, console):
    refusal = console.api("review/mend", HELD | {"values": {"usage": "-1"}}, status=400)
    assert "usage" in refusal["message"]
    assert refusal["code"] == "review.not_mended"
    assert console.api("review/mend", HELD | {"values": {"usage": "3000"}})["still_held"]["check"] == "capacity"
    console.api("review/release", HELD | {"reason": " "}, status=400)
    console.api("review/release", HELD | {"source_id": "1-1"}, status=400)
    assert console.api("review/mend", HELD | {"values": {"usage": "3100"}})["still_held"]["check"] == "capacity"
    hyphenated = {"supply_point_id": f"04-{point(2)[2:]}"}
    assert console.api("review/release", HELD | hyphenated)["bills"][0]["total_yen"] == february_total(3100)
    site.publish([read(supply_point_id=point(3), usage="9999")])
    site.catch_up()
    console.api("review/withdraw", HELD | {"supply_point_id": point(3)})
    site.catch_up()
    logged = [(change["kind"], change["by"]) for change in site.json("audit", "log") if change["reason"] == "phoned"]
    assert logged == [(kind, "the clerk") for kind in ("mend", "mend", "release", "withdrawal")]
    assert (console.api("review")["total"], site.status()["unaccounted"]) == (0, 0)


def test_the_catalog_shows_the_published_prices_and_what_next_month_lacks(site, console):
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", "retailer: {plans_sold: [juryo-dento-b]}"))
    (plan,) = console.api("catalog?month=2026-02")["plans"]
    assert (plan["unit_prices"][0]["price"], plan["standing"] in ("reported", "assumed")) == ("21.20", True)
    assert list(console.api("catalog?month=2027-03")["next_month_problems"]) == ["juryo-dento-b"]


def test_a_quote_writes_nothing_and_compares_plans(site, console):
    before = {key: site.client.dump(key) for key in site.client.scan_iter()}
    asked = {"read": read(None, supply_point_id=point(3))}
    assert console.api("quote", asked)["total_yen"] == 7110
    other = console.api("quote", asked | {"plan": "otoku", "contract": {"amperes": 40, "direct_debit": False}})
    # 1,284.56 + 2,544.00 + 3,593.80 + 200.20 − 1,170.00 − 153 = 6,299.56, and the levy is 1,034.
    assert (other["compared"]["bill"]["total_yen"], other["compared"]["difference_yen"]) == (7333, 223)
    assert console.api("quote", {"read": read(supply_point_id=point(9))}, status=422)["reason"] == "unknown_contract"
    for wrong in (
        {"read": read(usage="-1")},
        asked | {"plan": "nothing"},
        {"reed": {}},
        [],
        asked | {"contract": {"ampers": 60}},
    ):
        console.api("quote", wrong, status=422)
    assert {key: site.client.dump(key) for key in site.client.scan_iter()} == before


def test_the_description_has_every_route(console):
    described = console.ask("/openapi.json").json()["paths"]
    assert {f"{method.upper()} {path}" for path, methods in described.items() for method in methods} == {
        "GET /api/month",
        "GET /api/search",
        "GET /api/supply-points/{supply_point_id}",
        "GET /api/supply-points/{supply_point_id}/plans",
        "GET /api/customers/{customer_id}",
        "GET /api/lists/{kind}",
        "GET /api/bills/{bill_id}",
        "GET /api/review",
        "POST /api/review/{action}",
        "GET /api/catalog",
        "POST /api/quote",
    }


def test_a_bills_page_says_what_the_customer_holds_and_what_the_next_invoice_adds(site, console):
    site.run("invoicing", "issue", "--month", "2026-02", "--customer", "C-001", "--out", "out")
    site.publish([read(usage="400", revision=2), read(usage="300", revision=3)])
    site.catch_up()
    (holding,) = console.api(f"bills/{BILL_ID}")["holdings"]
    assert (holding["revision"], holding["held_yen"], holding["to_invoice_yen"]) == (1, 7110, 8148 - 7110)
    assert "差額（追加のご請求） 1,038" in words_in(console.ask(f"/bills/{BILL_ID}/statement").text)
