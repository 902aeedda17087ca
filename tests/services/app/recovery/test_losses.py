"""Each kind of loss, followed by the runbook's recipe for it."""

from zlib import crc32

import pytest
import redis

from testbed.chaos import LOSSES, Disasters
from testbed.rating import layer
from testbed.runbook import follow
from testbed.samples import contract, february_total, point, read
from testbed.servers import cluster, eventually, replica_of
from testbed.site import Site

POINTS = [point(n) for n in range(12)]
TOTALS = dict.fromkeys(POINTS, 7110)
RESTORE = "Redis or a partition is lost"
MARCH = {"previous_read_date": "2026-02-09", "read_date": "2026-03-10"}


def on(partition):
    return [number for number in POINTS if crc32(number.encode()) % 4 == partition]


def reads(points=POINTS, **fields):
    return [read(supply_point_id=number, **fields) for number in points]


def load(site):
    site.partitions = site.settings["partitions"] = 4
    site.import_contracts(contract(supply_point_id=number) for number in POINTS)
    site.settings["partitions"] = None
    site.publish(reads())
    return site


@pytest.fixture
def billed(site):
    """Twelve bills on four partitions, in all three stores."""
    load(site).catch_up()
    return site


def assert_whole(site, totals=TOTALS):
    site.catch_up()
    assert (site.json("reconcile")[-1]["differences"], site.posted()) == (0, totals)


def test_a_lost_partition_stops_alone_and_keeps_what_arrives_until_it_is_restored(billed):
    site, victim, other = billed, on(1)[0], on(2)[0]
    worker = site.serve()
    site.lose_partition(1)
    site.import_contracts(contract(supply_point_id=number) for number in POINTS)
    overlapping = read("overlap", supply_point_id=victim, previous_read_date="2026-01-20", read_date="2026-02-20")
    site.publish([overlapping, *reads([victim, other], usage="100", revision=2)])
    eventually(lambda: "partition_lost" in worker.log() and any(bill["revision"] == 2 for bill in site.bills()))
    assert "Partition 1 has lost data" in site.run("status", status=1).stderr
    assert "partition 1" in site.run("serve", "--once", status=None).stderr.lower()
    assert site.client.xlen(site.key("bill-calculated", 1)) == 0

    assert "in 1 partition" in follow(site, RESTORE)
    site.drain()
    assert ([r["reason"] for r in site.rejections()], worker.poll()) == (["overlap"], None)
    assert_whole(site, TOTALS | dict.fromkeys([victim, other], february_total(100)))


@pytest.mark.parametrize("name", ["ledger", "contracts", "mark"])
def test_one_lost_key_shows_too(billed, name):
    billed.client.delete(billed.key(name, 1))
    billed.publish(reads())
    billed.run("serve", "--once", status=None)
    assert (billed.count(), [row["lost"] for row in billed.json("status", status=1)]) == (
        12,
        [False, True, False, False],
    )
    follow(billed, RESTORE)
    assert_whole(billed)


def test_a_cluster_primary_that_comes_back_empty(program, tmp_path):
    with (
        cluster(program, tmp_path) as nodes,
        redis.RedisCluster("127.0.0.1", nodes[0].port, protocol=2) as client,
        Site(tmp_path, nodes[0].url, client) as site,
    ):
        load(site).catch_up()
        # Between them the three hold the layout, the catalog and every partition.
        for node in nodes:
            node.client.flushall()
            site.publish(reads())
            site.run("status", status=1)
            site.run("serve", "--once", status=None)
            follow(site, RESTORE)
            assert_whole(site)


def test_bills_that_were_archived_but_never_posted_are_sent_again_byte_for_byte(site):
    load(site).catch_up(services=["serve", "audit serve"])

    def bodies():
        return sorted(f[b"__data__"] for p in range(4) for _, f in site.client.xrange(site.key("bill-calculated", p)))

    before = bodies()
    site.client.flushall()
    site.run("audit", "restore")
    site.run("invoicing", "serve", "--once")
    assert "12 missing from the invoicing: ryokin audit resend" in site.run("reconcile", status=1).stdout
    assert site.json("audit", "resend", "--month", "2026-02")[0]["resent"] == 12
    assert bodies() == before
    site.run("audit", "resend", "--month", "2026-02")
    assert_whole(site)
    assert site.json("audit", "replay")[0]["checked"] == 12
    site.run("audit", "verify")


def test_bills_that_were_posted_but_never_archived_are_not_issued_twice(billed):
    billed.publish(reads(usage="100", revision=2))
    billed.catch_up(services=["serve", "invoicing serve"])
    billed.client.flushall()
    follow(billed, RESTORE)
    billed.publish(reads(usage="300", revision=3))
    assert_whole(billed, dict.fromkeys(POINTS, february_total(300)))


def test_a_stray_invoicing_store_takes_no_bills_from_the_real_one_and_is_noticed(site):
    load(site).run("invoicing", "serve", "--once")
    site.run("serve", "--once")
    assert site.json("invoicing", "serve", "--once", data_dir=site.folder / "stray")[0]["posted"] == 12
    site.publish(reads(usage="100", revision=2))
    assert_whole(site, dict.fromkeys(POINTS, february_total(100)))
    (stray,) = (name for name in site.groups() if name.startswith("invoicing-"))
    assert f"--drop-group {stray}" in site.run("status").stderr
    assert f"--drop-group {stray}" in site.run("audit", "trim", "--keep-hours", "0").stderr
    site.settings["keep_hours"] = 0
    follow(site, "A store has gone for good", GROUP=stray)
    assert (site.count(), site.run("status").stderr) == (0, "")


@pytest.mark.parametrize("backup", [True, False], ids=["put back", "lost"])
def test_the_invoicing_store_is_rebuilt(billed, backup):
    site = billed
    site.copy_store(site.store("invoicing"), site.folder / "backup")
    site.publish(reads(usage="100", revision=2))
    site.catch_up()
    site.run("audit", "trim", "--keep-hours", "0")
    site.delete_store("invoicing")
    if backup:
        site.copy_store(site.folder / "backup", site.store("invoicing"))
    site.run("reconcile", status=1)
    follow(site, "The invoicing store is put back or lost")
    assert_whole(site, dict.fromkeys(POINTS, february_total(100)))


@pytest.mark.parametrize("backup", [True, False], ids=["put back", "lost"])
def test_the_archive_is_rebuilt_well_enough_to_restore_from_and_a_gap_is_reported(billed, backup):
    site, void, held = billed, point(20), point(21)
    site.copy_store(site.store("archive"), site.folder / "backup")
    site.import_contracts([contract(supply_point_id=void)])
    site.publish([*reads(usage="100", revision=2), *reads([void], voided=True, revision=2), *reads([held])])
    site.catch_up()
    site.run("audit", "trim", "--keep-hours", "0")
    site.delete_store("archive")
    if backup:
        site.copy_store(site.folder / "backup", site.store("archive"))
    site.run("reconcile", status=1)
    assert ("archive_gap" in follow(site, "The archive is put back or lost")) == backup
    if backup:
        (problem, _) = site.json("audit", "verify", status=1)
        assert "keeps a gap" in problem["message"]
        site.run("audit", "verify", "--accept", problem["message"].split()[1])

    site.client.flushall()
    follow(site, RESTORE)
    site.import_contracts([contract(supply_point_id=held)])
    site.publish(reads([void]))
    assert_whole(site, dict.fromkeys(POINTS, february_total(100)) | {held: 7110})
    site.run("contracts", "show", void)


def test_a_withdrawal_that_fell_in_a_gap_still_stands_after_a_restore(billed):
    site, withdrawn = billed, point(21)
    site.publish(reads([withdrawn]))
    site.catch_up()
    site.copy_store(site.store("archive"), site.folder / "backup")
    site.run("reads", "withdraw", withdrawn, "--previous-read-date", "2026-01-09", "--reason", "not ours")
    site.import_contracts([contract(supply_point_id=withdrawn)])
    site.catch_up()
    site.run("audit", "trim", "--keep-hours", "0")
    site.copy_store(site.folder / "backup", site.store("archive"))
    follow(site, "The archive is put back or lost")
    site.client.flushall()
    follow(site, RESTORE)
    site.publish(reads([withdrawn]))
    assert_whole(site)
    assert (site.json("reads", "rejected"), site.status()["held"], site.status()["unaccounted"]) == ([], 0, 0)


def test_an_archive_put_back_after_a_restore_is_noticed_and_gets_the_contracts_again(billed):
    site = billed
    site.copy_store(site.store("archive"), site.folder / "backup")
    site.import_contracts([contract(amperes=40)])
    site.catch_up()
    site.client.flushall()
    follow(site, RESTORE)
    site.copy_store(site.folder / "backup", site.store("archive"))
    assert "archive_gap" in follow(site, "The archive is put back or lost")
    site.client.flushall()
    follow(site, RESTORE)
    assert float(site.json("contracts", "show", point(1))[0]["amperes"]) == 40


def test_an_archive_put_back_before_any_trimming_fills_up_by_itself(billed):
    billed.copy_store(billed.store("archive"), billed.folder / "backup")
    billed.publish(reads(usage="100", revision=2))
    billed.catch_up()
    billed.copy_store(billed.folder / "backup", billed.store("archive"))
    assert_whole(billed, dict.fromkeys(POINTS, february_total(100)))
    billed.run("audit", "verify")


@pytest.mark.parametrize(("flags", "partitions"), [([], 4), (["--partitions", "2"], 2)])
def test_a_restore_uses_the_remembered_partitions_though_a_worker_has_set_redis_up(billed, flags, partitions):
    site = billed
    site.client.flushall()
    site.partitions = 1
    site.publish(reads(usage="100", revision=2))
    site.catch_up()
    assert site.client.hget("ryokin:layout", "partitions") == b"1"
    site.run("audit", "restore", *flags)
    assert len(site.json("status")) == partitions
    assert_whole(site, dict.fromkeys(POINTS, february_total(100)))


def test_a_restore_brings_back_contracts_and_a_catalog_that_no_bill_has_used(billed):
    site, folder = billed, layer(billed.folder / "layer", indices="fuel_unit.chubu,2026-11,2.10")
    site.import_contracts(
        [contract(amperes=40, valid_from="2026-06-01", customer_name="見本"), contract(valid_from="2026-09-01")]
    )
    site.import_contracts([contract(supply_point_id=point(2), valid_from="2024-05-01")], "--replace")
    site.run("catalog", "publish", "--catalog", folder)
    site.run("audit", "serve", "--once")
    before = [site.json("contracts", "show", number) for number in POINTS[:3]]
    site.client.flushall()
    follow(site, RESTORE)
    assert [site.json("contracts", "show", number) for number in POINTS[:3]] == before
    assert (list(map(len, before)), site.json("catalog", "diff", "--catalog", folder)) == ([1, 3, 1], [])


def test_a_ledger_that_is_behind_is_brought_forward(program, server, own_site, tmp_path):
    site = load(own_site)
    site.catch_up()
    with replica_of(server, program, tmp_path) as replica:
        replica.client.replicaof("NO", "ONE")
        site.publish(reads(usage="100", revision=2))
        site.catch_up()
        site.settings["redis_url"], site.client = replica.url, replica.client
        assert "12 missing from the ledger: ryokin audit restore --merge" in site.run("reconcile", status=1).stdout
        follow(site, "Redis is behind")
        site.publish(reads(usage="300", revision=3))
        assert_whole(site, dict.fromkeys(POINTS, february_total(300)))


def test_yen_that_differ_after_a_failover_are_settled(program, server, own_site, tmp_path):
    site = load(own_site)
    site.catch_up()
    with replica_of(server, program, tmp_path) as replica:
        replica.client.replicaof("NO", "ONE")
        site.publish([read(usage="100", revision=2)])
        site.catch_up()
        site.settings["redis_url"], site.client = replica.url, replica.client
        site.publish([read(usage="300", revision=3)])
        site.run("serve", "--once")
        for service in ("audit", "invoicing"):
            site.run(service, "serve", "--once", status=1)
        (found, _) = site.json("reconcile", status=1)
        assert (found["kind"], found["yen"], found["expected_yen"]) == ("yen", february_total(100), february_total(300))
        follow(site, "Yen differ")
        assert_whole(site, TOTALS | {point(1): february_total(300)})


def test_every_loss_among_other_faults_at_random(own_site, server):
    disasters = Disasters(own_site, server, points=1500, seed=1)
    disasters.run(faults=len(LOSSES) + 4, losses=len(LOSSES))
    assert disasters.faults.keys() >= set(LOSSES)
