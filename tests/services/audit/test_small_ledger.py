"""Reads leave Redis once the archive holds them, and nothing that needs them breaks."""

import json

import pytest

from ryokin.months import day_in, shift
from testbed.rating import ROOT, layer
from testbed.samples import HV_POINT, POINT, contract, february_total, point, read
from testbed.servers import eventually

HALF_HOURS = {"usage": None, "half_hours": ["0.2"] * 1300 + ["0"] * 188}  # 260 kWh


def reads_in_redis(site):
    return site.client.hlen(site.key("ledger-reads"))


def bill_and_trim(site, *reads):
    site.publish(reads)
    site.catch_up(services=["serve", "audit serve"])
    site.run("audit", "trim")


@pytest.fixture
def site(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in (1, 2, 3))
    return site


def test_a_read_leaves_only_once_the_archive_holds_it(site):
    site.import_contracts([contract(supply_point_id=point(3), valid_to="2026-02-08")])
    bill_and_trim(site, read(**HALF_HOURS), read(supply_point_id=point(3)))
    assert reads_in_redis(site) == 0
    site.publish([read(usage="100", revision=2), read(supply_point_id=point(2))])
    site.run("serve", "--once")
    site.run("audit", "trim")
    assert reads_in_redis(site) == 2
    site.start("audit", "serve")
    eventually(lambda: reads_in_redis(site) == 0)


def test_duplicates_conflicts_corrections_and_voids_need_no_read_and_no_archive(site):
    bill_and_trim(site, read(**HALF_HOURS), read(supply_point_id=point(2)))
    site.delete_store("archive")
    respelt = read("again", usage=None, half_hours=[0.2] * 1300 + [0] * 188)
    site.publish(
        [
            respelt,
            read(usage="260"),
            read(usage="100", revision=2),
            read(supply_point_id=point(2), voided=True, revision=2),
        ]
    )
    assert "2 billed, 1 duplicate, 0 held, 1 rejected" in site.run("serve", "--once").stderr
    assert [bill["delta_yen"] for bill in site.bills()[2:]] == [february_total(100) - 7110, -7110]


def test_rebill_and_true_up_fetch_from_the_archive_and_say_so_if_they_cannot(site):
    estimate = read(supply_point_id=point(2), usage=None, previous_reading=1000, reading=1500, estimated=True)
    bill_and_trim(site, read(**HALF_HOURS), estimate)
    site.run("reads", "true-up", point(2), "--read-date", "2026-03-10", "--reading", "1480")
    bill_and_trim(site)
    assert [bill["usage"] for bill in site.bills()[2:]] == ["248", "232"]
    site.import_contracts([contract(direct_debit=False)])
    assert "only the archive has" in site.run("rebill", status=2, archive_url="sqlite:///absent").stderr
    (revision,) = site.json("rebill", "--apply", "--reason", "No direct debit")
    assert (revision["delta_yen"], site.bills()[-1]["inputs"]["read"]) == (55, site.bills()[0]["inputs"]["read"])


def test_the_worker_keeps_the_reads_whose_contract_power_another_month_may_move(site):
    def month(name, kw, **more):
        dates = {"previous_read_date": f"{name}-01", "read_date": f"{shift(name, 1)}-01"}
        return read(supply_point_id=HV_POINT, usage="9000", max_demand_kw=kw, power_factor=100, **dates, **more)

    site.import_contracts([contract(supply_point_id=HV_POINT, plan="hv-seasonal")])
    site.settings["allow_placeholders"] = "true"
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", indices="fuel_unit.hv,2026-01,1"))
    bill_and_trim(site, month("2025-12", 100), month("2026-01", 90))
    for restored in (False, True):
        if restored:
            site.client.flushall()
            site.run("audit", "restore")
        site.publish([month("2025-12", 120 + restored, revision=2 + restored)])
        site.run("serve", "--once", archive_url="sqlite:///absent")
        assert [(b["cause"], b["contract_power_kw"]) for b in site.bills()[-2:]] == [
            ("read", 120 + restored),
            ("demand", 120 + restored),
        ]
        bill_and_trim(site)
        assert (reads_in_redis(site), site.client.hlen(site.key("kept-reads"))) == (0, 2)


def test_three_years_of_half_hours_take_under_5_kb(site):
    months = [shift("2024-07", n) for n in range(37)]
    prices = "renewable_levy: [{from: 2027-01, price: 4, standing: assumed, source: a test}]\n"
    prices += "special_measures: [{from: 2026-10, none: true, standing: assumed, source: a test}]"
    folder = layer(site.folder / "layer", prices, "\n".join(f"fuel_unit.chubu,{month},1" for month in months))
    site.run("catalog", "publish", "--catalog", folder)
    for month in months:
        start, end = day_in(shift(month, -1), 9), day_in(month, 9)
        dates = {"previous_read_date": str(start), "read_date": str(end)}
        site.publish([read(usage=None, half_hours=["0.25"] * 48 * (end - start).days, **dates)])
    bill_and_trim(site)
    used = sum(site.client.memory_usage(site.key(name)) or 0 for name in ("ledger", "ledger-reads", "kept-reads"))
    assert (site.count(), used + len(site.client.hget(site.key("contracts"), POINT)) < 5000) == (37, True)


def month_read(month, **more):
    dates = {"previous_read_date": f"{shift(month, -1)}-09", "read_date": f"{month}-09"}
    return read(f"r-{month}", **dates, **more)


@pytest.mark.parametrize("lost", [POINT, f"{POINT}:older"])
def test_an_account_that_lost_half_stops_the_worker_and_is_restored(site, lost):
    months = [shift("2025-03", n) for n in range(12)]
    prices = layer(site.folder / "layer", indices="\n".join(f"fuel_unit.chubu,{month},1" for month in months))
    site.run("catalog", "publish", "--catalog", prices)
    bill_and_trim(site, *map(month_read, months))
    assert (site.count(), site.client.hdel(site.key("ledger"), lost)) == (12, 1)
    site.publish([*map(month_read, months), month_read(months[0], usage="261", revision=2)])
    assert "ryokin audit restore --merge" in site.run("serve", "--once", status=2).stderr
    site.run("audit", "restore", "--merge")
    site.catch_up()
    assert [(bill["billing_month"], bill["revision"]) for bill in site.bills()[12:]] == [("2025-03", 2)]
    site.run("reconcile")


def test_workers_that_compete_for_long_accounts_bill_each_period_once(site):
    months, points = [shift("2025-11", n) for n in range(14)], [point(n) for n in range(1, 31)]
    indices = "\n".join(f"fuel_unit.chubu,{month},1" for month in months if month != "2026-02")
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", indices=indices))
    site.import_contracts(contract(supply_point_id=number) for number in points[3:])
    reads = []
    for number in points:
        reads += [month_read(month, supply_point_id=number) for month in months]
        reads.append(month_read("2026-02", supply_point_id=number, usage="400", revision=2))
    for _ in range(2):
        site.serve(batch_entries=4, reclaim_idle_seconds=0.3)
    site.publish(reads + reads)
    site.drain()
    bills = site.bills()
    assert len({(bill["bill_id"], bill["revision"]) for bill in bills}) == len(bills)
    assert len({bill["bill_id"] for bill in bills}) == len(points) * len(months)
    february = dict.fromkeys(points, 0)
    for bill in bills:
        february[bill["supply_point_id"]] += bill["delta_yen"] if bill["billing_month"] == "2026-02" else 0
    assert (set(february.values()), site.rejections()) == ({february_total(400)}, [])


def test_a_version_1_ledger_is_migrated_under_a_worker_and_through_a_kill(site):
    lines = (ROOT / "tests" / "formats" / "v1" / "redis.jsonl").read_text("utf-8").splitlines()
    site.settings["keep_hours"] = 24 * 365 * 100  # the sample's entries grow older every day
    site.client.flushall()
    for command in map(json.loads, lines):
        site.client.execute_command(*command)
    # The sample's first supply point, many times over.
    pipeline, points = site.client.pipeline(transaction=False), [point(n) for n in range(100, 3100)]
    account, terms = (site.client.hget(site.key(name), POINT).decode() for name in ("ledger", "contracts"))
    stored, (bill, *_) = (
        site.client.hget(site.key("ledger-reads"), f"{POINT}:2026-01-09").decode(),
        site.client.xrange(site.key("bill-calculated")),
    )
    for number in points:
        pipeline.hset(site.key("ledger"), number, account).hset(
            site.key("contracts"), number, terms.replace(POINT, number)
        )
        pipeline.hset(site.key("ledger-reads"), f"{number}:2026-01-09", stored.replace(POINT, number))
        pipeline.xadd(
            site.key("bill-calculated"), {"__data__": bill[1][b"__data__"].replace(POINT.encode(), number.encode())}
        )
    pipeline.execute()
    site.run("audit", "serve", "--once")
    before, bills = reads_in_redis(site), site.count()
    site.serve()
    trimming = site.start("audit", "trim")
    eventually(lambda: reads_in_redis(site) < before, pause=0.001)
    trimming.kill()
    assert reads_in_redis(site) > 0
    site.publish(read(supply_point_id=number) for number in points)
    site.publish(read(supply_point_id=number, usage="100", revision=2) for number in points[::2])
    site.run("audit", "trim")
    site.drain()
    assert {bill["delta_yen"] for bill in site.bills()[bills:]} == {february_total(100) - 7110}
    assert (site.count() - bills, len(site.rejections())) == (1500, 2)
    bill_and_trim(site)
    assert (reads_in_redis(site), {stored[:2] for stored in site.client.hvals(site.key("ledger"))} - {b"[1"}) == (
        0,
        {b"3 "},
    )
