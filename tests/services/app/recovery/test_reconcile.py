import sqlite3
from contextlib import closing

import pytest

from testbed.samples import POINT, contract, point, read
from testbed.servers import free_port

BILL_ID = f"{POINT}-20260109"


@pytest.fixture
def billed(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in (1, 2))
    march = read(previous_read_date="2026-02-09", read_date="2026-03-10")
    site.publish([read(), read(usage="100", revision=2), march, read(supply_point_id=point(2))])
    site.catch_up()
    return site


def change_postings(site, statement):
    with closing(sqlite3.connect(site.store("invoicing"))) as database, database:
        database.execute(statement)


def test_bills_on_their_way_are_told_from_lost_ones(billed):
    billed.publish([read(usage="300", revision=3)])
    billed.run("serve", "--once")
    *found, summary = billed.json("reconcile")
    assert [(row["type"], row["store"], row["revision"]) for row in found] == [
        ("on-its-way", "archive", 3),
        ("on-its-way", "invoicing", 3),
    ]
    assert (summary["bills"], summary["differences"], summary["on_the_way"]) == (3, 0, 2)
    billed.run("audit", "serve", "--once")
    billed.client.xgroup_setid(billed.key("bill-calculated"), "invoicing", "$")
    found, _ = billed.json("reconcile", status=1)
    assert (found["kind"], found["store"], found["mend"]) == ("missing", "invoicing", "ryokin audit resend --missing")
    billed.run(*found["mend"].split()[1:])
    billed.catch_up()
    assert billed.json("reconcile")[0]["on_the_way"] == 0


def test_a_missing_earlier_revision_and_other_yen_are_found_in_their_month_only(billed):
    change_postings(billed, f"DELETE FROM postings WHERE bill_id = '{BILL_ID}' AND revision = 1")
    change_postings(billed, f"UPDATE postings SET delta_yen = 7111 WHERE bill_id = '{point(2)}-20260109'")
    text = billed.run("reconcile", "--month", "2026-02", status=1).stdout
    assert f"{BILL_ID} revision 1: missing from the invoicing" in text
    assert "the invoicing has ¥7,111 in all, not ¥7,110" in text
    assert billed.json("reconcile", "--month", "2026-03")[0]["bills"] == 1


def test_it_says_which_store_it_could_not_reach_and_compares_the_rest(billed):
    (summary,) = billed.json("reconcile", status=1, redis_url=f"redis://127.0.0.1:{free_port()}")
    assert (summary["compared"], list(summary["not_reached"])) == (["archive", "invoicing"], ["ledger"])
    billed.delete_store("invoicing")
    assert "The invoicing was not reached" in billed.run("reconcile", status=1).stdout
    assert billed.json("reconcile", "--without", "invoicing")[0]["compared"] == ["ledger", "archive"]


def test_periods_that_have_left_the_ledger_are_no_difference(site):
    site.import_contracts([contract(valid_from="2024-01-01")])
    site.publish([read(previous_read_date="2024-11-09", read_date="2024-12-09"), read()])
    site.settings["history_months"] = 13
    site.catch_up()
    assert site.json("reconcile")[0]["bills"] == 2
