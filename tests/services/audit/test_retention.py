"""Streams are trimmed, and a slow or absent consumer loses nothing."""

import shutil

import pytest

from testbed.samples import contract, point, read
from testbed.servers import eventually

BILLS = "ryokin:{0}:bill-calculated"


@pytest.fixture
def billed(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in range(10))
    site.publish([*(read(supply_point_id=point(n)) for n in range(10)), read(usage="-1")])
    worker = site.serve()
    site.drain()
    worker.kill()
    return site


def trim(site, **settings):
    site.run("audit", "trim", "--keep-hours", "0", **settings)
    return [site.count(stream) for stream in ("meter-read-completed", "bill-calculated", "meter-read-rejected")]


def test_bills_wait_for_absent_slow_and_pending_consumers(billed):
    billed.run("audit", "serve", "--once")
    billed.publish([read("not-yet-billed")])
    assert trim(billed) == [1, 10, 0]
    billed.run("invoicing", "serve", "--once")
    billed.client.xgroup_create(BILLS, "slow", "0")
    ((_, taken),) = billed.client.xreadgroup("slow", "one", {BILLS: ">"}, count=4)
    billed.client.xack(BILLS, "slow", taken[0][0], taken[1][0], taken[3][0])
    assert trim(billed) == [1, 8, 0]
    billed.client.xack(BILLS, "slow", taken[2][0])
    assert trim(billed) == [1, 6, 0]
    assert billed.status()["unaccounted"] == 0


def test_recent_entries_stay(billed):
    billed.run("audit", "serve", "--once")
    billed.run("audit", "trim", bill_consumers="none")
    assert billed.count() == 10


def test_an_archive_put_back_from_a_backup_gets_the_entries_before_they_go(billed):
    archive, backup = billed.folder / "data" / "archive.sqlite3", billed.folder / "backup"
    billed.run("audit", "serve", "--once")
    shutil.copy(archive, backup)
    billed.publish([read(revision=2, usage="1")])
    billed.serve()
    billed.drain()
    billed.run("audit", "serve", "--once")
    shutil.copy(backup, archive)
    assert trim(billed, bill_consumers="none") == [0, 0, 0]
    assert billed.json("audit", "replay")[0]["checked"] == 11


def test_a_second_archive_gets_every_bill_too(billed):
    urls = [f"sqlite:///{billed.folder / name}" for name in ("one", "two")]
    for url in urls:
        billed.run("audit", "serve", "--once", archive_url=url)
    assert [billed.json("audit", "replay", archive_url=url)[0]["checked"] for url in urls] == [10, 10]


def test_the_audit_service_trims_as_it_runs(billed):
    service = billed.start("audit", "serve", keep_hours=0, bill_consumers="none")
    eventually(lambda: billed.count() == 0)
    service.terminate()
    assert (service.wait(), billed.json("audit", "replay")[0]["checked"]) == (0, 10)


def test_every_partition_is_trimmed_while_redis_is_full(own_site):
    site, points = own_site, [point(n) for n in range(40)]
    site.partitions = site.settings["partitions"] = 8
    site.import_contracts(contract(supply_point_id=number) for number in points)
    site.publish(read(supply_point_id=number) for number in points)
    site.catch_up()
    site.client.config_set("maxmemory", 1)
    site.run("audit", "trim", "--keep-hours", "0")
    assert (site.count(), site.count("meter-read-completed"), site.client.keys("*:ledger-reads")) == (0, 0, [])
