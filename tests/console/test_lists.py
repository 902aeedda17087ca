"""Every count opens its whole list."""

import csv

from testbed.console import Console
from testbed.samples import contract, february_total, point, read
from testbed.servers import eventually
from testbed.site import words_in


def all_rows(console, address):
    rows, has_more = [], True
    while has_more:
        view = console.api(f"lists/{address}&after={rows[-1]['place'].replace(' ', '+') if rows else ''}")
        rows, has_more = rows + view["rows"], view["has_more"]
    return rows


def test_missing_bills_are_told_apart_and_a_rejection_shows_on_its_points_page(site, console):
    site.import_contracts([contract(supply_point_id=point(4), customer_id="C4", customer_name="=1+1")])
    site.publish([read("bad", supply_point_id=point(3), usage="-1")])
    site.catch_up(services=["serve"])
    assert console.api("month")["missing_by_cause"] == {"held": 1, "rejected": 1, "no-read": 1}
    assert [row["supply_point_id"] for row in all_rows(console, "no-bill?cause=rejected")] == [point(3)]
    for _ in ("on its stream", "in the archive"):
        assert [own["event_id"] for own in console.api(f"supply-points/{point(3)}")["rejected"]] == ["bad"]
        site.catch_up(services=["audit serve"])
    file = console.ask("/lists/no-bill.csv?cause=no-read").text
    assert list(csv.reader(file.splitlines()))[1] == [
        f'="{point(4)}"',
        "C4",
        "'=1+1",
        "検針値が届いていません",
        "C4、従量電灯B",
    ]
    console.api("lists/nothing", status=404)


def test_a_large_sites_counts_are_current_or_say_that_they_are_being_counted(site):
    site.import_contracts(contract(supply_point_id=point(n), customer_id=f"K{n}") for n in range(10, 1110))
    site.publish(read(supply_point_id=point(n), usage=str(n)) for n in range(10, 130))
    site.catch_up()
    console = Console(site)
    hits = [hit["supply_point_id"] for hit in console.api("search?q=K100")["hits"]]
    assert (hits[0], len(hits)) == (point(100), 11)
    assert eventually(lambda: console.api("month")["missing"]) == 982
    assert (len(all_rows(console, "no-bill?month=2026-02")), len(all_rows(console, "no-bill?point=00110"))) == (982, 10)
    billed = all_rows(console, "billed?cause=juryo-dento-b")
    assert sum(row["yen"] for row in billed) == 7110 + sum(map(february_total, range(10, 130)))
    assert len(console.ask("/lists/billed.csv").text.splitlines()) == 1 + len(billed) == 122
    site.publish([read(supply_point_id=point(500), usage="9999")])
    site.catch_up(services=["serve"])
    month = console.api("month")
    assert (month["held"], month["is_current"]) == (2, False)
    assert "集計中" in words_in(console.ask("/").text)
    eventually(lambda: console.api("month")["missing_by_cause"]["held"] == 2)


def test_bills_are_filtered_by_supply_point_and_invoices_by_customer(site, console):
    site.run("invoicing", "issue", "--month", "2026-01", "--out", "invoices")
    for address in ("billed?point=0000-02", "invoices?customer=C-002"):
        assert [row["customer_id"] for row in console.api(f"lists/{address}&month=2026-01")["rows"]] == ["C-002"]
