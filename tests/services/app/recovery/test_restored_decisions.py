"""What a person has decided outlives any loss. The bill is 従量電灯B, 30 A, 260 kWh in February 2026: ¥7,165."""

import pytest

from testbed.rating import layer
from testbed.runbook import follow
from testbed.samples import BILL_ID, POINT, contract, read

CLOSE = ("invoicing", "close", "--month", "2026-02")
MARCH = {"previous_read_date": "2026-02-09", "read_date": "2026-03-10"}
HELD = (POINT, "--previous-read-date", "2026-01-09", "--reason", "Looked into")
REBILL = ("rebill", "--apply", "--reason", "Mended")


def terms(**fields):
    return [contract(direct_debit=False, **{"customer_id": "A"} | fields)]


@pytest.fixture
def site(site):
    site.import_contracts(terms())
    site.catch_up()
    return site


def bill(site, *reads):
    site.publish(reads)
    site.catch_up()


def publish_prices(site, indices):
    site.run("catalog", "publish", "--yes", "--catalog", layer(site.folder / "layer", indices=indices))


def lose_redis(site):
    site.catch_up()
    site.client.flushall()
    follow(site, "Redis or a partition is lost")


def put_redis_back(site, saved):
    site.catch_up()
    site.put_redis_back(saved)
    follow(site, "Redis is behind")


def lose_the_archive(site, backup=None):
    site.catch_up()
    site.run("audit", "trim", "--keep-hours", "0")
    site.delete_store("archive")
    if backup:
        site.copy_store(backup, site.store("archive"))
    follow(site, "The archive is put back or lost")


def saved_archive(site):
    site.catch_up()
    site.copy_store(site.store("archive"), site.folder / "backup")
    return site.folder / "backup"


def test_a_merge_brings_the_mended_catalog(site):
    publish_prices(site, "fuel_unit.chubu,2026-02,1.77\nfuel_unit.chubu,2026-03,1.77")
    bill(site, read())
    saved = site.save_redis()
    publish_prices(site, "fuel_unit.chubu,2026-02,0.77\nfuel_unit.chubu,2026-03,0.77")
    site.run(*REBILL)
    put_redis_back(site, saved)
    bill(site, read(**MARCH))
    assert site.posted() == {POINT: 2 * 7165}


def test_a_catalog_that_is_published_after_redis_was_put_back_stands(site):
    publish_prices(site, "fuel_unit.chubu,2026-02,1.77")
    saved = site.save_redis()
    publish_prices(site, "fuel_unit.chubu,2026-02,2.77")
    site.catch_up()
    site.put_redis_back(saved)
    publish_prices(site, "fuel_unit.chubu,2026-02,1.77")  # no change there, so it is not logged
    follow(site, "Redis is behind")
    lose_redis(site)
    bill(site, read())
    assert site.posted() == {POINT: 7165 + 260}


@pytest.mark.parametrize("put_back", ["redis", "archive"])
def test_a_version_that_was_dropped_stays_dropped(site, put_back):
    site.import_contracts(terms(customer_id="B", valid_from="2025-06-01", amperes=60))
    saved, backup = site.save_redis(), saved_archive(site)
    site.import_contracts(terms(), "--replace")
    if put_back == "redis":
        put_redis_back(site, saved)
    else:
        lose_the_archive(site, backup)
        lose_redis(site)
    bill(site, read())
    assert [(b["customer_id"], b["total_yen"]) for b in site.bills()] == [("A", 7165)]


def test_a_replacement_during_a_loss_drops_the_versions_that_redis_had_lost(site):
    site.import_contracts(terms(customer_id="B", valid_from="2025-06-01", amperes=60))
    site.catch_up()
    site.lose_partition(0)
    site.import_contracts(terms(), "--replace")
    follow(site, "Redis or a partition is lost")
    assert [version["customer_id"] for version in site.json("contracts", "show", POINT)] == ["A"]


def test_a_customers_adjustment_returns_with_their_bill(site):
    bill(site, read())
    site.run("adjust", BILL_ID, "--label", "お詫び", "--yen", "-3000", "--reason", "An outage")
    site.import_contracts(terms(customer_id="B"))
    site.run(*REBILL)
    lose_redis(site)
    site.import_contracts(terms())
    assert site.json(*REBILL)[-1]["total_yen"] == 4165


def test_every_catalog_that_a_bill_names_is_restored(site):
    bill(site, read())
    publish_prices(site, "fuel_unit.chubu,2026-02,1.77")
    lose_redis(site)
    assert site.json("adjust", BILL_ID, "--label", "割引", "--yen", "-100", "--reason", "Late")[0]["total_yen"] == 7065
    lose_the_archive(site)
    assert site.json("audit", "replay")[0] == {"type": "summary", "checked": 2, "different": 0}


@pytest.mark.parametrize("loss", [None, "redis", "archive"])
def test_a_mended_read_that_waits_for_its_price_is_billed_when_it_comes(site, loss):
    november = read(previous_read_date="2026-10-09", read_date="2026-11-09", usage="2600")
    bill(site, november)
    saved, backup = site.save_redis(), saved_archive(site)
    site.run("reads", "mend", POINT, "--previous-read-date", "2026-10-09", "--set", "usage=260", *HELD[3:], status=1)
    if loss == "redis":
        put_redis_back(site, saved)
    elif loss == "archive":
        lose_the_archive(site, backup)
        lose_redis(site)
    site.publish([november])
    assert "0 billed, 1 duplicate, 1 held, 0 rejected" in site.run("serve", "--once").stderr
    publish_prices(site, "fuel_unit.chubu,2026-11,0.77")
    site.catch_up()
    assert ([b["usage"] for b in site.bills()], site.status()["unaccounted"]) == (["260"], 0)


def test_a_held_read_outlives_a_restore_and_then_a_new_archive(site):
    bill(site, read(usage="2600"))
    lose_redis(site)
    site.delete_store("archive")
    follow(site, "The archive is put back or lost")
    lose_redis(site)
    assert [held["check"] for held in site.json("reads", "held", status=1)] == ["capacity"]


@pytest.mark.parametrize("in_a_gap", [False, True])
def test_a_waiver_stands_after_a_restore(site, in_a_gap):
    bill(site, read())
    site.import_contracts(terms(amperes=40))
    backup = saved_archive(site)
    site.run(*REBILL, "--refunds-only")
    if in_a_gap:
        lose_the_archive(site, backup)
    lose_redis(site)
    site.catch_up()
    assert site.json(*CLOSE)[-1]["total_yen"] == 7165
    assert site.json("rebill", "--refunds-only")[0]["type"] == "waived-before"


def test_an_acceptance_stands_after_a_restore_and_so_does_taking_it_back(site):
    bill(site, read(estimated=True))
    accept = ("invoicing", "accept", POINT, "--month", "2026-02", "--kind", "estimate", "--reason", "Moved away")
    site.run(*accept)
    lose_redis(site)
    site.catch_up()
    site.run(*CLOSE)
    saved = site.save_redis()
    site.run(*accept, "--remove")
    put_redis_back(site, saved)
    assert site.json(*CLOSE, status=1)[-1]["in_the_way"] == {"estimate": 1}


def test_a_conflict_is_still_listed_after_a_restore(site):
    bill(site, read(), read("other", usage="300"))
    lose_redis(site)
    assert [row["event_id"] for row in site.json("reads", "rejected", status=1)] == ["other"]


def test_a_restore_leaves_the_horizon_where_it_was(site):
    """With two months of history, July's bill closes all before May. Voiding that bill opens nothing again."""
    site.settings["history_months"] = 2
    july = {"previous_read_date": "2026-06-09", "read_date": "2026-07-09"}
    bill(site, read(), read(**july), read(**july, revision=2, voided=True))
    lose_redis(site)
    bill(site, read(usage="100", revision=2))
    assert ([r["reason"] for r in site.rejections()], site.posted()) == (["period_closed"], {POINT: 7165})


@pytest.mark.parametrize("is_flushed", [False, True])
def test_a_correction_that_is_billed_between_a_loss_and_its_merge_is_not_lost(site, is_flushed):
    bill(site, read(usage="360"))
    saved = site.save_redis()
    for label in ("one", "two"):
        site.run("adjust", BILL_ID, "--label", label, "--yen", "-100", "--reason", "Outage")
    site.catch_up()
    site.client.flushall() if is_flushed else site.put_redis_back(saved)
    site.import_contracts(terms())
    site.write("corrected.jsonl", [read(usage="260")])
    site.run("reads", "publish", "corrected.jsonl", "--correct")
    site.run("serve", "--once")
    site.run("invoicing", "serve", "--once", status=None)
    follow(site, "Redis is behind")
    site.run("reads", "publish", "corrected.jsonl", "--correct")
    site.catch_up()
    assert site.posted() == {POINT: 7165 - 200}


def test_a_restore_says_when_the_archive_never_got_the_catalog_of_its_latest_bills(site):
    publish_prices(site, "fuel_unit.chubu,2026-02,1.77")
    site.publish([read()])
    site.run("serve", "--once")
    site.run("invoicing", "serve", "--once")
    site.client.flushall()
    assert "publish your layer again" in site.run("audit", "restore").stderr
