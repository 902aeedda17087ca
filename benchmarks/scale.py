"""Each step of a month at full size: its rate, its memory, and the bytes that it leaves."""

import sqlite3
import sys
import time
from collections.abc import Iterable
from contextlib import closing
from statistics import median
from zipfile import ZIP_DEFLATED, ZipFile

from benchmarks import desk
from benchmarks.harness import (
    Record,
    contracts,
    fresh_site,
    half_hour_reads,
    homes,
    peak_megabytes,
    reads,
    report,
    timed,
)
from ryokin.months import shift
from testbed import grid
from testbed.samples import ISSUER
from testbed.site import RYOKIN, Site

MONTHLY_READS = 100_000
FULL_SITE_READS = 1_000_000
HALF_HOUR_READS = 20_000
HISTORY_MONTHS = [shift("2026-01", -back) for back in range(12, -1, -1)]
INVOICES = (10_000, 40_000)
GRID_POINTS = 10_000
REPLAY_ROUNDS = 3
_KEYS = ("contracts", "ledger", "ledger-reads", "meter-read-completed", "bill-calculated")


def bill(site: Site, count: int, terms: Iterable[Record], events: Iterable[Record]) -> None:
    timed(site, count, "contracts import", "contracts", "import", site.write("contracts.jsonl", terms))
    site.run("audit", "serve", "--once")
    before = site.store("archive").stat().st_size
    timed(site, count, "reads publish", "reads", "publish", site.write("reads.jsonl", events))
    worker = timed(site, count, "worker", "serve", "--once")
    sizes = [f"{name} {site.client.memory_usage(site.key(name), samples=0) / count:,.0f}" for name in _KEYS]
    print(f"  Redis bytes a record: {', '.join(sizes)}")
    archiving = timed(site, count, "archiving on SQLite", "audit", "serve", "--once")
    print(f"  archive bytes a bill: {(site.store('archive').stat().st_size - before) / count:,.0f}")
    timed(site, count, "posting on SQLite", "invoicing", "serve", "--once")
    report("  Archiving", archiving, "one worker", worker, 1)


def audit(site: Site, count: int) -> None:
    timed(site, count, "trim", "audit", "trim", "--keep-hours", "0")
    timed(site, count, "verify", "audit", "verify")
    one, two = [], []
    for _ in range(REPLAY_ROUNDS):
        one.append(timed(site, count, "replay", "audit", "replay"))
        two.append(timed(site, count, "replay on two processes", "audit", "replay", "--workers", "2"))
    timed(site, count, "reconcile", "reconcile")
    report("  Replay on two processes", median(two), "on one", median(one), 1.7)


def switching_over() -> None:
    """A year's history, and then a month beside the old system."""
    points = MONTHLY_READS // len(HISTORY_MONTHS)
    print(f"{len(HISTORY_MONTHS)} months of history for {points:,} supply points")
    with fresh_site() as (site, _):
        site.import_contracts(contracts(MONTHLY_READS))
        rows = (row | {"total_yen": 7000} for month in HISTORY_MONTHS for row in reads(points, month, day=9))
        path = site.write("history.jsonl", rows)
        loading = timed(site, points * len(HISTORY_MONTHS), "history import", "history", "import", path)
        path = site.write("reads.jsonl", reads(MONTHLY_READS, day=9))
        publishing = timed(site, MONTHLY_READS, "reads publish", "reads", "publish", path)
        site.catch_up(services=("serve", "audit serve"))
        with closing(sqlite3.connect(site.store("archive"))) as archive:
            totals = archive.execute("SELECT supply_point_id, total_yen FROM records WHERE kind = 'bill-calculated'")
            path = site.write("theirs.jsonl", ({"supply_point_id": point, "total_yen": yen} for point, yen in totals))
        month = ("--month", "2026-02")
        replaying = timed(site, MONTHLY_READS, "replay", "audit", "replay")
        comparing = timed(site, MONTHLY_READS, "compare", "compare", path, *month)
        simulating = timed(site, MONTHLY_READS, "simulate", "simulate", *month, "--move", "juryo-dento-b=point")
        repricing = timed(site, MONTHLY_READS, "simulate, every bill", "simulate", *month, "--prices-of", "2026-02")
    report("  Loading history", loading, "publishing", publishing, 1)
    report("  Comparing", comparing, "replay", replaying, 1)
    report("  Simulating", simulating, "replay", replaying, 1)
    report("  Simulating every bill", repricing, "replay", replaying, 1)


def invoice(site: Site, count: int) -> None:
    """One run, in which the first file marks the end of recording."""
    site.settings |= ISSUER
    out, began = site.folder / "invoices", time.time()
    megabytes = peak_megabytes(site.start("invoicing", "issue", "--month", "2026-02", "--out", out, program=RYOKIN))
    written = [path.stat().st_mtime for path in out.iterdir()]
    recording, writing = len(written) / (min(written) - began), len(written) / (time.time() - min(written))
    print(f"  {len(written):,} invoices: {recording:,.0f}/s recorded, {writing:,.0f}/s written, {megabytes:.0f} MB")
    timed(site, count, "accrue", "invoicing", "accrue", "--as-of", "2026-02-28")


def invoices() -> None:
    """At two sizes, to show that the time grows in line with the job. The reads have left Redis."""
    for count in INVOICES:
        print(f"{count:,} customers")
        with fresh_site() as (site, _):
            site.import_contracts(terms | {"customer_name": "見本"} for terms in contracts(count))
            site.publish(reads(count))
            site.catch_up()
            placeholders = ("--month", "2026-02", "--kind", "placeholder", "--reason", "A benchmark", "--yes")
            site.run("invoicing", "accept", *placeholders)
            site.run("audit", "trim", "--keep-hours", "0")
            invoice(site, count)


def monthly() -> None:
    print(f"{MONTHLY_READS:,} monthly reads")
    with fresh_site() as (site, _):
        bill(site, MONTHLY_READS, contracts(MONTHLY_READS), reads(MONTHLY_READS))
        audit(site, MONTHLY_READS)


def full_site() -> None:
    print(f"{FULL_SITE_READS:,} monthly reads")
    with fresh_site() as (site, _):
        bill(site, FULL_SITE_READS, contracts(FULL_SITE_READS), reads(FULL_SITE_READS))
        timed(site, FULL_SITE_READS, "report", "invoicing", "report", "--month", "2026-02", "--by", "supply,region")
        desk.measure_console(site)


def half_hours() -> None:
    print(f"{HALF_HOUR_READS:,} months of half hours")
    with fresh_site() as (site, _):
        bill(site, HALF_HOUR_READS, homes(HALF_HOUR_READS), half_hour_reads(HALF_HOUR_READS))
        audit(site, HALF_HOUR_READS)


def grid_file() -> None:
    print(f"A W5 file of {GRID_POINTS:,} supply points")
    records = (grid.record(read["supply_point_id"], read["half_hours"]) for read in half_hour_reads(GRID_POINTS))
    with fresh_site() as (site, _):
        path = site.folder / f"{grid.NAME}.zip"
        with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as zipped, zipped.open(f"{grid.NAME}.xml", "w") as xml:
            xml.writelines(part.encode() for part in grid.message(records))
        timed(site, GRID_POINTS, "reads publish", "reads", "publish", path)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (monthly, switching_over, invoices, half_hours, grid_file, full_site)}
    for name in sys.argv[1:] or parts:
        parts[name]()
