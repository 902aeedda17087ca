"""One suite, on SQLite and on PostgreSQL."""

import csv
import json
from contextlib import contextmanager
from zlib import crc32

import pytest
import sqlalchemy
from alembic.script import ScriptDirectory

from ryokin import load_catalog
from ryokin.ledger.codec.accounts import decode_account
from ryokin_audit import records
from ryokin_audit.database import FORMATS
from ryokin_audit.records import Record
from testbed.rating import ROOT, layer
from testbed.samples import GAS_POINT, POINT, contract, february_total, point, read, turbulent_month
from testbed.servers import eventually
from testbed.tables import columns_declared, columns_in

TOKYO = "03" + POINT[2:]
CONTRACTS = [
    *(contract(supply_point_id=point(n)) for n in (1, 2, 3, 5)),
    contract(supply_point_id=GAS_POINT, plan="katene-gas-2"),
    contract(supply_point_id=TOKYO, plan="tokyo-metered", direct_debit=False),
]
READS = [
    read(),
    read(supply_point_id=point(2), usage="500"),
    read(supply_point_id=point(2), usage="100", revision=2),
    read(supply_point_id=point(3)),
    read(supply_point_id=point(3), voided=True, revision=2),
    read(supply_point_id=GAS_POINT, usage="70"),
    read(supply_point_id=TOKYO, previous_read_date="2026-02-15", read_date="2026-03-16", usage="301"),
    read("held", supply_point_id=point(4)),
    read("void-first", supply_point_id=point(5), voided=True, revision=2),
    read("bad", usage="-1"),
]
RECORDS = 19


@pytest.fixture
def archived(site, archive_url):
    """Seven bills, two rejections, a noted void, their contracts and their catalog, archived; and no worker."""
    site.settings["archive_url"] = archive_url
    site.import_contracts(CONTRACTS)
    site.publish(READS)
    worker = site.serve("--allow-placeholders")
    site.drain()
    worker.kill()
    assert site.json("audit", "serve", "--once")[0]["archived"] == RECORDS
    return site


@contextmanager
def database(url, *, unguarded=False):
    engine = sqlalchemy.create_engine(url)
    guards = ["no_update", "no_delete"] if url.startswith("sqlite") else ["no_change ON records"]
    with engine.begin() as connection:
        for guard in guards if unguarded else ():
            connection.exec_driver_sql(f"DROP TRIGGER IF EXISTS {guard}")
        yield connection
    engine.dispose()


def test_the_archive_alone_verifies_replays_and_explains(archived):
    archived.client.flushall()
    assert archived.json("audit", "verify")[0]["records"] == RECORDS
    filters = [
        [],
        ["--month", "2026-03"],
        ["--from", "2026-01", "--to", "2026-02"],
        ["--plan", "katene-gas-2"],
        ["--supply-point", point(2)],
    ]
    assert [archived.json("audit", "replay", *more)[0]["checked"] for more in filters] == [7, 1, 6, 1, 2]
    history = archived.run("audit", "show", POINT).stdout
    assert [words in history for words in ("Total ¥7,110", "lng 2025-09/2025-11", "Rejected bad")] == [True] * 3
    assert [bill["revision"] for bill in archived.json("audit", "show", f"{point(2)}-20260109")] == [1, 2]
    assert archived.client.dbsize() == 0


def test_redelivery_adds_nothing_and_the_tables_are_as_declared_and_append_only(archived, archive_url):
    head = archived.json("audit", "verify")[0]["head"]
    assert archived.json("audit", "serve", "--once", "--from-start")[0]["archived"] == 0
    assert archived.json("audit", "verify", "--head", head)[0]["head"] == head
    with database(archive_url) as connection:
        assert columns_in(connection, "alembic_version") == columns_declared(records)
    for change in ("DELETE FROM records", "UPDATE records SET plan = 'x'"):
        with pytest.raises(sqlalchemy.exc.DBAPIError, match="append-only"), database(archive_url) as connection:
            connection.exec_driver_sql(change)


def test_the_formats_are_the_migrations():
    scripts = ScriptDirectory(str(ROOT / "services" / "ryokin_audit" / "migrations"))
    assert tuple(script.revision for script in scripts.walk_revisions()) == FORMATS[::-1]


def test_verify_finds_each_kind_of_tampering(archived, archive_url):
    swap = ["UPDATE records SET position = 99 WHERE position = 3", "UPDATE records SET position = 3 WHERE position = 4"]
    for changes, words in [
        ([f"DELETE FROM records WHERE position = {RECORDS}"], "the tail has been cut off"),
        (["UPDATE records SET billing_month = '2020-01' WHERE position = 8"], "record 8 has been edited: its columns"),
        (["DELETE FROM records WHERE position = 6"], "records 6 to 6 have been removed"),
        ([*swap, "UPDATE records SET position = 4 WHERE position = 99"], "record 3 has been edited or moved"),
        (
            ["UPDATE records SET body = replace(body, '963.42', '863.42') WHERE position = 10"],
            "record 10 has been edited",
        ),
    ]:
        with database(archive_url, unguarded=True) as connection:
            for change in changes:
                connection.exec_driver_sql(change)
        assert words in archived.run("audit", "verify", status=1).stdout
    assert "line basic 基本料金: 863.42" in archived.run("audit", "replay", status=1).stdout
    archived.client.flushall()
    assert "does not verify" in archived.run("audit", "restore", status=2).stderr


def test_only_a_head_kept_elsewhere_shows_a_tidily_cut_or_rewritten_tail(archived, archive_url):
    head = archived.json("audit", "verify")[0]["head"]
    with database(archive_url, unguarded=True) as connection:
        last = connection.exec_driver_sql(
            f"SELECT kind, stream, entry_id, body FROM records WHERE position = {RECORDS}"
        ).one()
        previous = connection.exec_driver_sql(f"SELECT link FROM records WHERE position = {RECORDS - 1}").scalar()
        link = Record(*last)._replace(entry_id="1-1").link(RECORDS, previous)
        connection.exec_driver_sql(f"UPDATE records SET entry_id = '1-1', link = '{link}' WHERE position = {RECORDS}")
        connection.exec_driver_sql(f"UPDATE head SET link = '{link}'")
    archived.run("audit", "verify")
    assert "has been rewritten" in archived.run("audit", "verify", "--head", head, status=1).stdout
    with database(archive_url) as connection:
        connection.exec_driver_sql(f"DELETE FROM records WHERE position = {RECORDS}")
        connection.exec_driver_sql(f"UPDATE head SET position = {RECORDS - 1}, link = '{previous}'")
    archived.run("audit", "verify")
    assert "cut off" in archived.run("audit", "verify", "--head", head, status=1).stdout


def test_what_if_gives_each_bill_and_totals_by_plan_and_month(archived):
    folder = layer(archived.folder / "dearer", indices="fuel_unit.chubu,2026-02,1.77")
    *bills, total, summary = archived.json("audit", "replay", "--catalog", folder, status=1)
    assert [(bill["supply_point_id"], bill["difference_yen"]) for bill in bills] == [(point(1), 260), (point(2), 100)]
    assert total == {
        "type": "total",
        "plan": "juryo-dento-b",
        "billing_month": "2026-02",
        "bills": 2,
        "difference_yen": 360,
    }
    assert (summary["checked"], archived.count()) == (5, 7)


def test_the_report_is_net_of_corrections_and_voids(archived):
    assert list(csv.reader(archived.run("audit", "report", "--csv").stdout.splitlines()))[1:] == [
        ["2026-02", "gas", "chubu", "1", "70", "m3", "1260.00"],
        ["2026-02", "low_voltage", "chubu", "2", "360", "kWh", "1620.00"],
        ["2026-03", "low_voltage", "tokyo", "1", "301", "kWh", "886.50"],
    ]
    (march,) = archived.json("audit", "report", "--by-usage-month", "--month", "2026-03")
    assert (march["quantity"], march["yen"]) == ("156", "234.00")  # 301 − 145 kWh, at 1.50


def test_after_a_restore_old_reads_are_not_billed_twice_and_held_ones_survive(archived):
    site = archived
    assert "already has a ledger" in site.run("audit", "restore", status=2).stderr
    site.client.flushall()
    site.partitions = site.settings["partitions"] = 3
    assert site.json("audit", "restore")[0] == {
        "type": "summary",
        "supply_points": 7,
        "periods": 6,
        "held_reads": 1,
        "contracts": 6,
        "partitions": [0, 1, 2],
        "catalog_hash": load_catalog().hash,
        "catalogs_lost": [],
    }
    site.import_contracts([*CONTRACTS, contract(supply_point_id=point(4))])
    site.publish([*READS[:7], read(supply_point_id=point(5)), read(supply_point_id=point(2), usage="260", revision=3)])
    site.serve("--allow-placeholders")
    site.wait_for_bills(2)
    site.drain()
    found = {(bill["supply_point_id"], bill["revision"], bill["delta_yen"]) for bill in site.bills()}
    assert (found, site.rejections()) == ({(point(4), 1, 7110), (point(2), 3, 7110 - february_total(100))}, [])
    site.run("audit", "serve", "--once")
    site.run("audit", "verify")
    assert site.status()["unaccounted"] == 0


def test_an_unreadable_entry_is_kept_and_reported(archived):
    archived.client.xadd(archived.key("bill-calculated"), {"__data__": b"\xff\x00 not a bill"})
    assert "unreadable_entry" in archived.run("audit", "serve", "--once", status=1).stderr
    assert "could not be read" in archived.run("audit", "verify", status=1).stdout


def test_a_bill_with_unsound_inputs_fails_replay_and_stops_no_restore(archived):
    forged = archived.bills()[0] | {"revision": 2, "delta_yen": 0}
    forged["inputs"]["read"]["usage"] = "-1"
    archived.client.xadd(archived.key("bill-calculated"), {"__data__": json.dumps(forged)})
    archived.run("audit", "serve", "--once")
    assert "is not a bill" in archived.run("audit", "replay", status=1).stdout
    archived.client.flushall()
    assert archived.json("audit", "restore")[0]["periods"] == 6


def test_invoicing_the_archive_and_the_ledger_agree_after_corrections_voids_and_kills(site, archive_url):
    site.settings |= {"archive_url": archive_url, "reclaim_idle_seconds": 0.3, "batch_entries": 50}
    contracts, reads, totals = turbulent_month(3000, seed=5)
    site.import_contracts(contracts)
    commands = [["serve"], ["audit", "serve"], ["audit", "serve"], ["invoicing", "serve"]]
    services = [site.start(*command) for command in commands]
    for part in range(3):
        site.publish(reads[part::4])
        for service, word in zip(services[::3], ("billed", "posted"), strict=True):
            eventually(lambda service=service, word=word: word in service.log(), pause=0.002)
        for service in services:
            assert service.poll() is None, service.log()
            service.kill()
        services = [site.start(*command) for command in commands]
    site.publish(reads[3::4])
    site.drain()
    eventually(lambda: site.is_drained("bill-calculated", groups=2))

    site.run("invoicing", "export", "--month", "2026-02", "--out", "month.csv")
    with (site.folder / "month.csv").open(encoding="utf-8-sig") as file:
        invoiced = sum(int(row["計上額"]) for row in csv.DictReader(file))
    with database(archive_url) as connection:
        query = "SELECT name, total_yen FROM records WHERE kind = 'bill-calculated' ORDER BY revision"
        rows = connection.exec_driver_sql(query).all()
    accounts = [decode_account("", (stored, b"")) for stored in site.client.hvals(site.key("ledger"))]
    in_ledger = sum(entry.billed.total_yen for account in accounts for entry in account.entries if entry.billed)
    assert invoiced == sum(dict(rows).values()) == in_ledger == sum(totals.values())
    assert len(rows) == site.count()
    site.run("audit", "verify")
    assert site.json("audit", "replay")[0]["checked"] == len(rows)
    what_if = ["audit", "replay", "--catalog", layer(site.folder / "dearer", indices="fuel_unit.chubu,2026-02,1.77")]
    assert site.json(*what_if, "--workers", "2", status=1) == site.json(*what_if, status=1)


def test_a_restore_takes_in_what_a_worker_met_while_the_ledger_was_lost(archived):
    site, stream = archived, archived.key("meter-read-completed")
    site.client.flushall()
    site.publish([read("void", voided=True, revision=2), read("empty", supply_point_id=point(7), usage=None)])
    site.client.xadd(stream, {"__data__": json.dumps(read(supply_point_id=point(6))), "trace": "x"})
    worker = site.serve()
    site.drain()
    site.import_contracts([contract(supply_point_id=point(7))])
    eventually(lambda: site.count("meter-read-rejected") == 3)
    worker.kill()
    site.run("audit", "serve", "--once")
    assert site.json("audit", "restore")[0]["held_reads"] == 3  # point 4, point 6 and the void
    site.serve()
    site.wait_for_bills(1)
    assert [(bill["revision"], bill["delta_yen"]) for bill in site.bills()] == [(2, -7110)]


def test_a_restore_brings_back_the_newest_catalog_whatever_the_partition(site):
    site.partitions = site.settings["partitions"] = 2
    by_partition = {crc32(point(n).encode()) % 2: point(n) for n in range(9)}
    site.import_contracts(contract(supply_point_id=number) for number in by_partition.values())
    worker = site.serve()
    for count, partition in enumerate((1, 0), start=1):
        folder = layer(site.folder / "layer", indices=f"fuel_unit.chubu,2026-02,{count}")
        site.run("catalog", "publish", "--catalog", folder)
        site.publish([read(supply_point_id=by_partition[partition])])
        site.wait_for_bills(count)
    worker.kill()
    site.run("audit", "serve", "--once")
    site.client.flushall()
    site.run("audit", "restore")
    assert site.json("catalog", "diff", "--catalog", folder) == []
