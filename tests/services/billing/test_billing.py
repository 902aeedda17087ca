"""The worker, as a process, on a real server."""

import asyncio
import json
from base64 import b64decode

from faststream.redis import RedisBroker

from testbed.rating import layer
from testbed.samples import HV_POINT, POINT, assert_exactly_once, contract, point, read, turbulent_month
from testbed.servers import eventually, free_port
from testbed.site import fetch

NOVEMBER = {"previous_read_date": "2026-10-09", "read_date": "2026-11-10"}


def test_the_model_bill_published_before_the_first_start_comes_out_as_7110(site):
    site.import_contracts([contract(customer_name="見本の名前")])
    site.run("reads", "publish", site.write("reads.jsonl", [read("model")]))
    worker = site.serve()
    site.drain()
    ((_, fields),) = site.client.xrange("ryokin:{0}:bill-calculated")
    assert json.loads(fields[b"__data__"])["total_yen"] == 7110
    assert (
        fields[b"__data__"].decode() + "\n"
        == site.run("bill", "reads.jsonl", "--contracts", "contracts.jsonl", "--json").stdout
    )
    worker.terminate()
    assert worker.wait() == 0
    assert ["model"] in [json.loads(line).get("event_ids") for line in worker.log().splitlines()]
    assert "見本の名前" not in worker.log()


def test_plain_json_flat_fields_and_faststreams_envelope_are_all_taken_exactly(site, redis_url):
    async def publish():
        async with RedisBroker(redis_url) as broker:
            await broker.publish(read(supply_point_id=point(3)), stream=stream)

    stream = site.key("meter-read-completed")
    site.import_contracts(contract(supply_point_id=point(n)) for n in (1, 2, 3))
    # As a float this would be 260.5, and round up.
    site.client.xadd(stream, {"__data__": json.dumps(read()).replace('"260"', "260.49999999999999999999")})
    site.client.xadd(stream, read(supply_point_id=point(2), revision=1, voided="false", billing_month=""))
    asyncio.run(publish())
    site.serve()
    site.drain()
    assert [bill["total_yen"] for bill in site.bills()] == [7110] * 3


def test_each_bad_entry_is_one_rejection_with_its_bytes_and_the_rest_is_billed(site):
    good = json.dumps(read()).encode()
    bad = [b"{not json", '{"event_id": "検針"}'.encode("cp932"), b"[1]", b"", good.replace(b'"260"', b"-1")]
    bad += [
        good.replace(b"02-09", b"02-30"),
        good[:-1] + b', "usage": 1}',
        good[:-1] + b', "x": "%s"}' % (b"x" * 300_000),
    ]
    site.import_contracts([contract()])
    ids = [site.client.xadd(site.key("meter-read-completed"), {"__data__": body}).decode() for body in [*bad, good]]
    site.serve()
    site.drain()
    found = [(r["source_id"], b64decode(r["original_base64"]), r["reason"], r["retryable"]) for r in site.rejections()]
    assert found == [(name, body[: 256 * 1024], "invalid_read", False) for name, body in zip(ids, bad, strict=False)]
    assert [bill["total_yen"] for bill in site.bills()] == [7110]


def test_a_held_read_is_billed_by_itself_when_its_contract_and_then_its_price_arrive(site):
    site.serve()
    site.publish([read(**NOVEMBER)])
    site.drain()
    site.import_contracts([contract(direct_debit=False)])
    eventually(lambda: site.json("reads", "held", status=1)[0]["reason"] == "missing_index")
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", indices="fuel_unit.chubu,2026-11,2.10"))
    site.wait_for_bills(1)
    assert ([b["total_yen"] for b in site.bills()], [r["reason"] for r in site.rejections()]) == (
        [8733],
        ["unknown_contract"],
    )
    assert (site.status()["billed"], site.status()["held"], site.client.zcard(site.key("held"))) == (1, 0, 0)


def test_placeholders_are_held_until_a_command_or_a_worker_allows_them(site):
    site.import_contracts(contract(supply_point_id=point(n), plan="late-night-a") for n in (1, 2))
    site.publish([read(usage=None)])
    worker = site.serve()
    site.drain()
    assert "placeholder_rate: 1 read" in site.run("reads", "held", status=1).stdout
    assert "Released 1 read" in site.run("reads", "held", "--retry", "--allow-placeholders").stderr
    site.publish([read(supply_point_id=point(2), usage=None)])
    site.drain()
    worker.kill()
    site.serve("--allow-placeholders")
    site.wait_for_bills(2)
    assert [bill["total_yen"] for bill in site.bills()] == [1724, 1724]


def test_restarting_a_worker_never_rolls_the_catalog_back(site):
    old, new = (layer(site.folder / price, indices=f"fuel_unit.chubu,2026-11,{price}") for price in ("1.10", "2.10"))
    site.import_contracts([contract(direct_debit=False)])
    site.serve("--catalog", old).kill()
    site.run("catalog", "publish", "--catalog", new)
    site.serve().kill()
    worker = site.serve("--catalog", old)
    site.publish([read(**NOVEMBER)])
    site.wait_for_bills(1)
    assert (site.bills()[0]["total_yen"], "catalog_not_published" in worker.log()) == (8733, True)


def test_contract_events_are_checked_and_apply_before_the_reads_behind_them(site):
    site.import_contracts([contract(amperes=60)])
    site.publish([contract(amperes=35), contract(plan="従量電灯B")], stream="contract-changed")
    site.publish([read()])
    site.serve()
    site.drain()
    (rejection,) = site.events("contract-rejected")
    assert (site.bills()[0]["total_yen"], "does not offer 35" in rejection["message"]) == (7110, True)


def test_an_old_contract_event_does_not_undo_a_later_import(site):
    site.publish([contract(amperes=60)], stream="contract-changed")
    site.import_contracts([contract()])
    site.publish([read()])
    site.serve()
    site.drain()
    assert site.bills()[0]["total_yen"] == 7110


def test_replace_drops_a_version_with_a_wrong_date(site):
    site.import_contracts([contract(valid_from="2025-04-01", amperes=60)])
    site.import_contracts([contract()], "--replace")
    site.publish([read()])
    site.serve()
    site.drain()
    assert site.bills()[0]["total_yen"] == 7110


def test_a_late_high_voltage_month_revises_the_later_one_through_the_stream(site):
    site.import_contracts([contract(supply_point_id=HV_POINT, plan="hv-seasonal")])
    site.serve("--allow-placeholders")
    for first, second, kw in [("2026-06-01", "2026-07-01", 100), ("2026-05-01", "2026-06-01", 200)]:
        site.publish(
            [
                read(
                    supply_point_id=HV_POINT,
                    previous_read_date=first,
                    read_date=second,
                    max_demand_kw=kw,
                    power_factor=85,
                )
            ]
        )
        site.drain()
    last = site.bills()[-1]
    assert (last["billing_month"], last["revision"], last["delta_yen"]) == ("2026-07", 2, 171626)


def test_sigterm_finishes_the_batch_in_hand(site):
    contracts, reads, totals = turbulent_month(4000, seed=1)
    site.import_contracts(contracts)
    site.publish(reads)
    worker = site.start("serve", batch_entries=50)
    site.wait_for_bills(1, pause=0.001)
    worker.terminate()
    assert (worker.wait(), site.status()["pending"]) == (0, 0)
    site.serve()
    site.drain()
    assert_exactly_once(site, reads, totals)


def test_workers_share_partitions_and_a_stray_read_is_forwarded(site):
    site.partitions = site.settings["partitions"] = 4
    contracts, reads, totals = turbulent_month(300, seed=2)
    site.import_contracts(contracts)
    for event in reads:
        site.client.xadd(site.key("meter-read-completed", 0), event | {"voided": str(event.get("voided", False))})
    supervisor = site.serve("--workers", "2")
    eventually(lambda: site.is_drained() and site.is_drained())
    assert_exactly_once(site, reads, totals)
    assert all(site.client.xlen(site.key("bill-calculated", partition)) for partition in range(4))
    shares = [line["partitions"] for line in map(json.loads, supervisor.log().splitlines()) if "partitions" in line]
    supervisor.terminate()
    assert (sorted(shares), supervisor.wait()) == ([[0, 2], [1, 3]], 0)
    assert "has 4 partitions, not 2" in site.run("serve", "--partitions", "2", status=2).stderr


def test_a_batch_is_bounded_in_bytes(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in range(200))
    site.publish(read(supply_point_id=point(n), padding="x" * 100_000) for n in range(200))
    worker = site.serve(batch_bytes=1_000_000)
    site.drain()
    eventually(lambda: sum(json.loads(line).get("bills", 0) for line in worker.log().splitlines()) == 200)
    assert max(json.loads(line).get("bills", 0) for line in worker.log().splitlines()) <= 32


def test_metrics_and_probes(site):
    port = free_port()
    site.import_contracts([contract()])
    site.publish([read(), read(), read(usage="-1"), read(supply_point_id=point(2))])
    site.serve("--http-port", port)
    lines = [
        'ryokin_outcomes_total{outcome="billed",reason=""} 1.0',
        'ryokin_outcomes_total{outcome="duplicate",reason=""} 1.0',
        'ryokin_outcomes_total{outcome="rejected",reason="invalid_read"} 1.0',
        'ryokin_held{partition="0"} 1.0',
        'ryokin_lag{partition="0"} 0.0',
        'ryokin_pending{partition="0"} 0.0',
    ]
    eventually(lambda: set(lines) <= set(fetch(port, "/metrics")[1].splitlines()))
    assert f'ryokin_catalog_info{{hash="{site.bills()[0]["catalog_hash"]}"}}' in fetch(port, "/metrics")[1]
    assert [fetch(port, path)[0] for path in ("/healthz", "/readyz", "/other")] == [200, 200, 404]


def test_commands_in_other_terminals_find_the_embedded_server_and_its_data_outlives_it(offline):
    offline.settings["data_dir"] = offline.folder / ("long name " * 12)
    offline.import_contracts([contract()])
    worker = offline.serve()
    offline.run("reads", "publish", offline.write("reads.jsonl", [read(supply_point_id=POINT)]))
    eventually(lambda: offline.status()["billed"] == 1)
    worker.terminate()
    assert worker.wait() == 0
    assert "ready to exit" in (offline.settings["data_dir"] / "redis" / "server.log").read_text()
    assert offline.status()["billed"] == 1
