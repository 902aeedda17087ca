"""Each fault, with real processes: no read lost, none billed twice; recover, or stop with a message."""

import signal
import sys
import time

import pytest

from testbed.chaos import run_chaos
from testbed.proxy import ReplyDropper
from testbed.samples import assert_exactly_once, contract, point, read, turbulent_month
from testbed.servers import Server, eventually, free_port
from testbed.site import Site, fetch

READS = "ryokin:{0}:meter-read-completed"


def prepared(site, points=300):
    contracts, reads, totals = turbulent_month(points, seed=points)
    site.import_contracts(contracts)
    return reads, totals


def test_competing_workers_killed_and_paused_at_random(site):
    assert run_chaos(site, points=5000, rounds=6, seed=1) > 0


def test_redis_killed_under_live_workers(own_site, server):
    site = own_site
    reads, totals = prepared(site, 4000)
    workers = [site.serve(batch_entries=50, reclaim_idle_seconds=1) for _ in range(2)]
    for half in (reads[::2], reads[1::2]):
        before = site.count()
        site.publish(half)
        site.wait_for_bills(before + 1, pause=0.001)
        server.kill()
        server.start()
    site.drain()
    assert [worker.poll() for worker in workers] == [None, None]
    assert_exactly_once(site, reads, totals)


def test_a_paused_worker_that_wakes_after_its_batch_was_reclaimed_adds_nothing(site):
    reads, totals = prepared(site)
    sleeper = site.serve()
    time.sleep(0.1)
    # Stopped inside its blocking read, it is handed entries that it cannot yet see.
    while True:
        sleeper.send_signal(signal.SIGSTOP)
        if site.client.info("clients")["blocked_clients"]:
            site.publish(reads)
            break
        sleeper.send_signal(signal.SIGCONT)
    site.serve(reclaim_idle_seconds=0.2)
    site.drain()
    sleeper.send_signal(signal.SIGCONT)
    sleeper.terminate()
    assert sleeper.wait() == 0
    assert_exactly_once(site, reads, totals)


def test_entries_of_a_dead_worker_are_reclaimed_and_a_trimmed_one_is_reported(site):
    site.import_contracts([contract()])
    site.publish([read(supply_point_id=point(2)), read()])
    site.client.xgroup_create(READS, "billing", "0")
    ((_, ((gone, _), _)),) = site.client.xreadgroup("billing", "dead", {READS: ">"})
    site.client.xtrim(READS, maxlen=1, approximate=False)
    site.serve(reclaim_idle_seconds=0.2)
    site.drain()
    (rejection,) = site.rejections()
    assert (rejection["source_id"], "publish it again" in rejection["message"]) == (gone.decode(), True)
    assert ([bill["total_yen"] for bill in site.bills()], site.status()["unaccounted"]) == ([7110], 0)


def test_status_notices_reads_that_were_trimmed_unread(site):
    site.publish([read(), read(), read()])
    site.client.xtrim(READS, maxlen=1, approximate=False)
    assert site.json("status", status=1)[0]["unaccounted"] == 2


def test_lost_replies_to_commits(own_site, server):
    reads, totals = prepared(own_site)
    with ReplyDropper(server.port, after=b'"type":"bill-calculated"', times=4) as proxy:
        own_site.publish(reads)
        own_site.serve(redis_url=f"redis://127.0.0.1:{proxy.port}", batch_entries=50)
        own_site.drain(seconds=25)
    assert proxy.dropped == 4
    assert_exactly_once(own_site, reads, totals)


def test_the_script_cache_flushed(site):
    reads, totals = prepared(site)
    site.serve()
    for part in range(3):
        site.client.script_flush()
        site.publish(reads[part::3])
        site.drain()
    assert_exactly_once(site, reads, totals)


def test_out_of_memory_writes_nothing_does_not_spin_and_recovers(own_site):
    site, port = own_site, free_port()
    reads, totals = prepared(site)
    worker = site.serve("--http-port", port)
    worker.send_signal(signal.SIGSTOP)
    site.publish(reads)
    site.client.config_set("maxmemory", 1)
    worker.send_signal(signal.SIGCONT)
    eventually(lambda: fetch(port, "/readyz")[0] == 503)
    before = site.client.info("stats")["total_commands_processed"]
    time.sleep(2)
    assert site.client.info("stats")["total_commands_processed"] - before < 500
    assert (site.count(), site.client.exists(site.key("ledger")), fetch(port, "/healthz")[0]) == (0, 0, 200)
    site.client.config_set("maxmemory", 0)
    site.drain(seconds=25)
    assert_exactly_once(site, reads, totals)


@pytest.mark.parametrize("name", ["bill-calculated", "meter-read-rejected", "ledger-reads", "counts"])
def test_a_key_of_the_wrong_type_stops_the_worker_before_any_write(site, name):
    reads, totals = prepared(site, 20)
    worker = site.serve()
    site.client.set(site.key(name), "oops")
    site.publish(reads)
    assert worker.wait() == 2
    assert f"{site.key(name)} is a string" in worker.log().splitlines()[-1]
    assert not site.client.exists(site.key("ledger"))
    site.client.delete(site.key(name))
    site.serve(reclaim_idle_seconds=0.1)
    site.drain()
    assert_exactly_once(site, reads, totals)


@pytest.mark.parametrize("command", [("XGROUP", "DESTROY", READS, "billing"), ("DEL", READS)])
def test_a_deleted_group_or_stream_is_made_again_and_nothing_is_billed_twice(site, command):
    site.import_contracts(contract(supply_point_id=point(n)) for n in (1, 2))
    worker = site.serve()
    site.publish([read()])
    site.drain()
    site.client.execute_command(*command)
    site.publish([read(), read(supply_point_id=point(2))])
    site.drain()
    assert (site.count(), site.status()["unaccounted"], "group_was_deleted" in worker.log()) == (2, 0, True)


def test_a_worker_stops_when_redis_has_lost_everything(site):
    worker = site.serve()
    site.client.flushall()
    assert (worker.wait(), "ryokin audit restore" in worker.log()) == (2, True)
    assert "has lost its data" in site.run("serve", status=2).stderr
    site.client.flushall()
    assert "no catalog is published" in site.run("serve", require_catalog="true", status=2).stderr


def test_a_read_that_makes_rating_raise_is_held_and_blocks_nothing(site):
    buggy = (
        "from ryokin.ledger import revisions as r; from ryokin_cli.main import main; rate = r.rate_as_sent;"
        "r.rate_as_sent = lambda read, *a, **k: 1 / 0 if read.event_id == 'cursed' else rate(read, *a, **k); main()"
    )
    site.import_contracts(contract(supply_point_id=point(n)) for n in (1, 2))
    site.publish([read("cursed"), read(supply_point_id=point(2))])
    worker = site.start("serve", program=[sys.executable, "-c", buggy])
    site.drain()
    assert ([(r["reason"], r["retryable"]) for r in site.rejections()], site.count()) == ([("internal_error", True)], 1)
    worker.kill()
    site.serve()
    site.wait_for_bills(2)


def test_a_server_that_evicts_or_forgets_is_warned_of(program, tmp_path):
    options = ["--appendonly", "no", "--maxmemory-policy", "allkeys-lru"]
    with Server(program, tmp_path, *options) as server, Site(tmp_path, server.url, server.client) as site:
        log = site.serve().log()
    assert ("allkeys-lru" in log, "appendonly yes" in log) == (True, True)
