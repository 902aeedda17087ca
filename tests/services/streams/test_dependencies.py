"""Where Redis, a database or a library does not do what one would assume."""

import json
import secrets
import sqlite3
from base64 import b64decode
from contextlib import closing
from hashlib import sha256

import pytest
import redis
import sqlalchemy
from redis.backoff import NoBackoff
from redis.retry import Retry

from ryokin_streams.keys import partition_of
from ryokin_streams.server.embedded import _socket_path
from testbed.proxy import Proxy
from testbed.samples import POINT, contract, point, read
from testbed.servers import Server, cluster, eventually, free_port, replica_of
from testbed.site import RYOKIN, Site, after, fetch

READS = "ryokin:{0}:meter-read-completed"
SHORT_LOCKS = "from ryokin_sql import database; database.LOCK_SECONDS = 1"


def test_services_leave_an_old_primary_that_answers_readonly(program, server, own_site, tmp_path):
    site = own_site
    site.import_contracts([contract()])
    with Proxy(server.port) as proxy, replica_of(server, program, tmp_path) as replica:
        site.serve(redis_url=proxy.url)
        site.start("invoicing", "serve", redis_url=proxy.url)
        site.client = replica.client
        eventually(lambda: site.is_drained("bill-calculated"))
        replica.client.replicaof("NO", "ONE")
        server.client.replicaof("127.0.0.1", replica.port)
        proxy.redis_port = replica.port
        site.publish([read()])
        eventually(lambda: site.posted() == {POINT: 7110}, seconds=20)


def test_a_cluster_whose_nodes_have_all_moved_is_found_through_its_url(program, tmp_path):
    with cluster(program, tmp_path) as nodes, Proxy(nodes[0].port) as proxy, Site(tmp_path, proxy.url) as site:
        site.import_contracts([contract()])
        worker = site.serve()
        for node in nodes:
            node.kill()
        for node in nodes:
            node.move_to(free_port())
        proxy.redis_port = nodes[0].port
        eventually(lambda: all(n.client.execute_command("CLUSTER INFO")["cluster_state"] == "ok" for n in nodes))
        eventually(lambda: {f"127.0.0.1:{n.port}" for n in nodes} == set(nodes[0].client.cluster("NODES")))
        with redis.RedisCluster("127.0.0.1", nodes[0].port, protocol=2) as site.client:
            site.publish([read()])
            site.wait_for_bills(1, seconds=40)
        assert worker.poll() is None


def test_held_and_reclaimed_reads_wait_for_replicas_too(program, server, own_site, tmp_path):
    site = own_site
    site.import_contracts([contract()])
    site.publish([read(supply_point_id=point(2))])
    site.run("serve", "--once")
    site.import_contracts([contract(supply_point_id=point(2))])
    site.publish([read()])
    site.client.xreadgroup("billing", "dead", {READS: ">"})
    worker = site.serve("--wait-replicas", "1", reclaim_idle_seconds=0.05)
    eventually(lambda: site.client.info("commandstats").get("cmdstat_wait", {}).get("calls", 0) >= 3)
    assert "reached 0 of 1 replicas" in worker.log()
    assert site.count() == 0
    with replica_of(server, program, tmp_path):
        site.wait_for_bills(2)


def test_huge_entries_are_rejected_with_their_first_bytes_and_hash(own_site):
    site, body = own_site, b"x" * 1024 * 1024
    site.client.config_set("proto-max-bulk-len", "8mb")
    site.import_contracts([contract()])
    for _ in range(16):
        site.client.xadd(READS, {"__data__": body})
    site.publish([read()])
    site.run("serve", "--once")
    found = [(b64decode(r["original_base64"]), r["original_bytes"], r["original_sha256"]) for r in site.rejections()]
    assert (found == [(body[: 256 * 1024], len(body), sha256(body).hexdigest())] * 16, site.count()) == (True, 1)


@pytest.mark.parametrize("service", ["audit", "invoicing"])
def test_a_consumer_stops_at_a_newer_schema_without_acknowledging_it(site, service):
    site.import_contracts([contract()])
    site.publish([read()])
    site.run("serve", "--once")
    stream = site.key("bill-calculated")
    newer = site.client.xadd(stream, {"__data__": json.dumps(site.bills()[0] | {"schema_version": 2})})
    assert "upgrade ryokin" in site.run(service, "serve", "--once", status=2).stderr
    assert site.run(service, "serve", status=2).stderr.count("upgrade ryokin") == 1
    (group,) = site.groups()
    assert [entry["message_id"] for entry in site.client.xpending_range(stream, group, "-", "+", 9)] == [newer]


@pytest.mark.parametrize("deleted", [0, 3])
def test_a_long_backlog_is_counted_rightly_after_deletions_and_trimming(site, deleted):
    site.publish([read()] * 300)
    site.run("serve", "--once")
    site.publish([read()] * 500)
    ids = [entry_id for entry_id, _ in site.client.xrange(READS)]
    site.client.xdel(READS, ids[299], *ids[700 : 700 + deleted])
    site.client.xtrim(READS, minid=ids[200], approximate=False)
    (row,) = site.json("status", status=int(deleted > 0))
    assert (row["waiting"], row["unaccounted"]) == (500 - deleted, deleted)


def test_once_with_two_workers_ends_only_when_a_forwarded_read_is_billed(site):
    site.partitions = site.settings["partitions"] = 2
    busy, idle = (next(point(n) for n in range(9) if partition_of(point(n), 2) == p) for p in (0, 1))
    site.import_contracts(contract(supply_point_id=number) for number in (busy, idle))
    site.publish([read(supply_point_id=busy)] * 400)
    site.client.xadd(READS, {"__data__": json.dumps(read(supply_point_id=idle))})
    assert site.start("serve", "--once", "--workers", "2", program=RYOKIN, batch_entries=1).wait() == 0
    assert (site.count(), site.status()["waiting"]) == (2, 0)


def test_a_service_starts_the_embedded_server_again(offline):
    offline.import_contracts([contract()])
    worker = offline.serve()
    path = _socket_path(offline.settings["data_dir"] / "redis")
    with redis.Redis(unix_socket_path=str(path), protocol=2, retry=Retry(NoBackoff(), 0)) as offline.client:
        offline.client.shutdown(nosave=True)
        eventually(offline.client.ping)
        offline.publish([read()])
        offline.wait_for_bills(1)
    worker.terminate()
    assert worker.wait() == 0


def test_a_lock_on_the_archives_head_is_logged_and_makes_the_service_unready(site, archive_url):
    site.settings["archive_url"], port = archive_url, free_port()
    service = site.start("audit", "serve", "--http-port", port, program=after(SHORT_LOCKS))
    eventually(lambda: fetch(port, "/readyz")[0] == 200)
    engine = sqlalchemy.create_engine(archive_url)
    with engine.begin() as connection:
        connection.exec_driver_sql("UPDATE head SET position = position")
        site.import_contracts([contract()])
        eventually(lambda: fetch(port, "/readyz")[0] == 503)
        assert "lock" in service.log()
    engine.dispose()
    eventually(lambda: site.is_drained("change-logged") and fetch(port, "/readyz")[0] == 200)


@pytest.mark.parametrize("service", ["audit", "invoicing"])
def test_an_old_sqlite_is_refused_by_name(site, service):
    old = after("import sqlite3; sqlite3.sqlite_version_info, sqlite3.sqlite_version = (3, 34, 1), '3.34.1'")
    process = site.start(service, "serve", program=old)
    assert (process.wait(), "SQLite 3.34.1" in process.log(), "3.35" in process.log()) == (2, True, True)


def test_a_postgresql_database_that_is_not_utf_8_is_refused_by_name(site, archive_url):
    if archive_url.startswith("sqlite"):
        pytest.skip("SQLite is always UTF-8")
    engine, name = sqlalchemy.create_engine(archive_url, isolation_level="AUTOCOMMIT"), f"ryokin_{secrets.token_hex(6)}"
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} ENCODING 'EUC_JP' LOCALE 'C' TEMPLATE template0")
        url = engine.url.set(database=name).render_as_string(hide_password=False)
        refusal = site.run("audit", "serve", status=None, archive_url=url)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()
    assert (refusal.returncode, "EUC_JP, not UTF-8" in refusal.stderr) == (2, True)


def test_everything_works_where_info_is_renamed(program, tmp_path):
    options = ["--rename-command", "INFO", "HIDDEN"]
    with Server(program, tmp_path, *options) as server, Site(tmp_path, server.url, server.client) as site:
        site.import_contracts([contract()])
        site.publish([read()])
        site.catch_up()
        assert (site.posted(), site.json("reconcile")[0]["bills"]) == ({POINT: 7110}, 1)


def test_without_an_embedded_server_it_asks_for_a_url_and_works_with_one(site):
    without = after("import sys; sys.modules['fcntl'] = None")
    refused = site.start("status", program=without, redis_url=None)
    assert (refused.wait(), "RYOKIN_REDIS_URL" in refused.log()) == (2, True)
    assert site.start("status", program=without).wait() == 0


def test_the_names_of_consumers_that_have_gone_are_removed(site):
    site.import_contracts([contract()])
    for revision in (1, 2, 3):
        worker = site.serve()
        site.publish([read(revision=revision)])
        site.wait_for_bills(revision)
        worker.kill()
        site.catch_up()
    streams = [READS, site.key("bill-calculated")]
    assert [group["consumers"] for stream in streams for group in site.client.xinfo_groups(stream)] == [0, 0, 0]


@pytest.mark.parametrize(("service", "store"), [("audit", "archive"), ("invoicing", "invoicing")])
def test_a_service_is_healthy_but_not_ready_while_its_store_is_being_migrated(site, service, store):
    (site.folder / "data").mkdir(mode=0o700, exist_ok=True)
    with closing(sqlite3.connect(site.store(store), isolation_level=None)) as other:
        other.executescript("PRAGMA journal_mode = WAL; BEGIN IMMEDIATE")  # which the migration must wait for
        site.start(service, "serve", "--http-port", port := free_port())
        eventually(lambda: fetch(port, "/healthz")[0] == 200)
        assert fetch(port, "/readyz")[0] == 503
    eventually(lambda: fetch(port, "/readyz")[0] == 200)
    site.run("serve", "--once", "--http-port", port)
