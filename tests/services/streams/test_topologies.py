"""Cluster, Sentinel, replicas, TLS and ACLs."""

import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest
import redis

from testbed.samples import assert_exactly_once, contract, read, turbulent_month
from testbed.servers import Server, cluster, eventually, free_port, replica_of
from testbed.site import Site

PASSWORD = "s3cret@word"


@contextmanager
def moving_slot(nodes, key):
    """Gives the node that the key's slot is leaving. The keys move, and the move ends, after the block."""
    slot = nodes[0].client.execute_command("CLUSTER KEYSLOT", key)
    source = next(node for node in nodes if node.client.execute_command("CLUSTER COUNTKEYSINSLOT", slot))
    target = next(node for node in nodes if node is not source)
    source_id, target_id = (node.client.execute_command("CLUSTER MYID") for node in (source, target))
    target.client.execute_command("CLUSTER SETSLOT", slot, "IMPORTING", source_id)
    source.client.execute_command("CLUSTER SETSLOT", slot, "MIGRATING", target_id)
    yield source
    # One key at a time, so that the workers meet the partition split across two nodes.
    while keys := source.client.execute_command("CLUSTER GETKEYSINSLOT", slot, 1):
        source.client.execute_command("MIGRATE", "127.0.0.1", target.port, keys[0], 0, 5000)
        time.sleep(0.03)
    for node in (target, source):
        node.client.execute_command("CLUSTER SETSLOT", slot, "NODE", target_id)


def move_slot(nodes, key):
    with moving_slot(nodes, key):
        pass


def test_sixteen_partitions_on_three_primaries_while_slots_move(program, tmp_path):
    contracts, reads, totals = turbulent_month(6000, seed=3)
    with (
        cluster(program, tmp_path) as nodes,
        redis.RedisCluster("127.0.0.1", nodes[0].port, protocol=2) as client,
        Site(tmp_path, nodes[0].url, client, partitions=16) as site,
    ):
        site.import_contracts(contracts)
        site.run("reads", "publish", site.write("none.jsonl", []))
        site.publish(reads[::2])
        both = f"redis+cluster://127.0.0.1:{nodes[1].port},127.0.0.1:{nodes[2].port}"
        settings = {"batch_entries": 10, "reclaim_idle_seconds": 2}
        workers = [
            site.start("serve", "--share", "1/2", **settings),
            site.start("serve", "--share", "2/2", redis_url=both, **settings),
        ]
        site.wait_for_bills(1)
        move_slot(nodes, site.key("ledger", 15))
        site.publish(reads[1::2])
        move_slot(nodes, site.key("ledger", 14))
        site.drain()
        assert [worker.poll() for worker in workers] == [None, None]
        assert_exactly_once(site, reads, totals)
        site.run("audit", "serve", "--once")
        assert (
            site.json("invoicing", "serve", "--once")[0]["posted"]
            == site.json("audit", "replay")[0]["checked"]
            == site.count()
        )
        assert site.json("rebill") == site.json("reads", "held", "--retry") == []
        site.run("audit", "trim", "--keep-hours", "0")
        assert site.count() == site.count("meter-read-completed") == 0


def test_a_worker_and_a_command_that_start_while_a_slot_moves_wait_for_it(program, tmp_path):
    with cluster(program, tmp_path) as nodes, Site(tmp_path, nodes[0].url) as site:
        site.import_contracts([contract()])
        site.run("reads", "publish", site.write("reads.jsonl", [read()]))
        with moving_slot(nodes, site.key("ledger")) as source:
            given_up = site.run("status", status=2).stderr
            source.client.config_resetstat()
            worker = site.start("serve", "--once")
            # redis-py by itself gives up after 16 tries.
            eventually(lambda: source.client.info("stats")["total_error_replies"] > 32 or worker.poll() is not None)
        assert worker.wait() == 0, worker.log()
        assert site.status()["billed"] == 1
        assert "is moving a partition to another node; try again when the move is done" in given_up


def test_wait_goes_to_the_partitions_own_primary_on_a_cluster(program, tmp_path):
    with cluster(program, tmp_path) as nodes, Site(tmp_path, nodes[0].url) as site:
        site.import_contracts([contract()])
        site.run("reads", "publish", site.write("reads.jsonl", [read()]))
        worker = site.serve("--wait-replicas", "1")
        eventually(lambda: "reached 0 of 1 replicas" in worker.log())


def test_billing_follows_a_sentinel_failover(program, server, tmp_path):
    contracts, reads, totals = turbulent_month(2000, seed=4)
    config = f"sentinel monitor main 127.0.0.1 {server.port} 1\nsentinel down-after-milliseconds main 1000\n"
    config += "sentinel failover-timeout main 3000\n"
    with (
        replica_of(server, program, tmp_path) as replica,
        Server(program, tmp_path, sentinel_config=config) as sentinel,
        Site(tmp_path, f"redis+sentinel://127.0.0.1:{sentinel.port}/main", server.client) as site,
    ):
        eventually(lambda: [r for r in sentinel.client.sentinel_slaves("main") if r.get("master-link-status") == "ok"])
        site.import_contracts(contracts)
        site.publish(reads)
        eventually(lambda: replica.client.xlen(site.key("meter-read-completed")) == len(reads))
        worker = site.start("serve", "--wait-replicas", "1", batch_entries=20, reclaim_idle_seconds=1)
        site.wait_for_bills(100, pause=0.001)
        server.kill()
        site.client = replica.client
        eventually(lambda: replica.client.info("replication")["role"] == "master")
        # The worker was told to wait for a replica, so it goes on once the new primary has one.
        with replica_of(replica, program, tmp_path):
            site.drain()
        assert worker.poll() is None
        assert_exactly_once(site, reads, totals)


def test_a_promoted_replica_that_missed_a_commit_reissues_it_and_consumers_report_a_difference(
    program, server, own_site, tmp_path
):
    site = own_site
    with replica_of(server, program, tmp_path) as replica:
        site.import_contracts([contract()])
        site.publish([read()])
        eventually(lambda: replica.client.xlen(site.key("meter-read-completed")))
        replica.client.replicaof("NO", "ONE")
        for url, client, terms, status in [
            (server.url, server.client, [], 0),
            (replica.url, replica.client, [contract(amperes=40)], 1),
        ]:
            site.settings["redis_url"], site.client = url, client
            site.import_contracts(terms)
            site.serve()
            site.drain()
            reports = [site.run(service, "serve", "--once", status=status).stderr for service in ("audit", "invoicing")]
        assert ("conflicting_revision" in reports[0], "with other content" in reports[1]) == (True, True)
        assert "issued twice with other content" in site.run("audit", "verify", status=1).stdout


@pytest.fixture
def tls(program, tmp_path):
    """The server's options for TLS, and the query that makes a client trust it."""
    certificate, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    options = ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-ca-cert-file", certificate]
    return [*options, "--tls-auth-clients", "no"], f"?ssl_ca_certs={certificate}"


@pytest.mark.parametrize("topology", ["single", "cluster", "sentinel"])
def test_tls_and_an_acl_password_work_and_are_never_shown(program, tmp_path, tls, topology):
    (options, query), port, sentinel_port = tls, free_port(), free_port()
    more = [
        "--cluster-enabled",
        "yes",
        "--tls-cluster",
        "yes",
        "--cluster-port",
        free_port(),
        "--cluster-announce-ip",
        "127.0.0.1",
    ]
    with ExitStack() as stack:
        try:
            server = stack.enter_context(
                Server(program, tmp_path, "--tls-port", port, *options, *(more if topology == "cluster" else []))
            )
        except AssertionError as error:
            if "Missing implement of connection type tls" in str(error) or "Failed to configure TLS" in str(error):
                pytest.skip("this server is built without TLS")
            raise
        server.client.execute_command("ACL SETUSER", "ryokin", "on", f">{PASSWORD}", "~ryokin:*", "+@all", "-@admin")
        url = f"rediss://ryokin:s3cret%40word@127.0.0.1:{port}{query}"
        if topology == "cluster":
            server.client.execute_command("CLUSTER ADDSLOTSRANGE", 0, 16383)
            eventually(lambda: server.client.execute_command("CLUSTER INFO")["cluster_state"] == "ok")
        if topology == "sentinel":
            config, secure = (
                f"sentinel monitor main 127.0.0.1 {port} 1\n",
                ["--tls-port", sentinel_port, "--tls-replication", "yes"],
            )
            stack.enter_context(Server(program, tmp_path, *secure, *options, sentinel_config=config))
            url = f"rediss+sentinel://ryokin:s3cret%40word@127.0.0.1:{sentinel_port}/main{query}"
        site = stack.enter_context(Site(tmp_path, url, server.client))
        site.import_contracts([contract()])
        site.publish([read()])
        worker = site.serve(log_level="debug")
        site.drain()
        refused = site.run("status", redis_url=url.replace("word", "wrong"), status=2).stderr
        assert (site.bills()[0]["total_yen"], len(refused.splitlines())) == (7110, 1)
        assert "s3cret" not in worker.log() + refused + site.run("status").stdout


def test_a_user_who_may_not_write_a_key_writes_nothing(own_site, server):
    server.client.execute_command("ACL SETUSER", "narrow", "on", ">word", "~*", "+@all", "-xack")
    own_site.import_contracts([contract()])
    own_site.publish([read()])
    done = own_site.run("serve", redis_url=f"redis://narrow:word@127.0.0.1:{server.port}", status=2)
    assert ("may not run XACK" in done.stderr, own_site.count()) == (True, 0)
