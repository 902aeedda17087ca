"""The console's pages on a full site, and a month's statements."""

import time
from statistics import median
from urllib.parse import quote

from benchmarks.harness import contracts, fresh_site, half_hour_reads, reads, timed
from ryokin.months import shift
from testbed.console import Console
from testbed.samples import ISSUER, contract, read
from testbed.servers import eventually
from testbed.site import Site

STATEMENTS = 2_000
_HELD = 30
_REQUESTS = 21
_MONTHS = [shift("2025-02", n) for n in range(13)]


def measure_console(site: Site) -> None:
    """It first adds customers with a year of half hours each, and a held read after it."""
    points = [f"0499{number:018}" for number in range(_HELD)]
    site.import_contracts(
        contract(supply_point_id=point, customer_id=f"K{point[-2:]}", customer_name=f"見本{point[-2:]}")
        for point in points
    )
    values = next(half_hour_reads(1))["half_hours"]
    for month in _MONTHS:
        dates = {"previous_read_date": f"{shift(month, -1)}-09", "read_date": f"{month}-09"}
        usage = {"usage": None, "half_hours": values} if month in ("2025-02", "2026-01", "2026-02") else {}
        site.publish(read(supply_point_id=point, **dates, **usage) for point in points)
    march = {"previous_read_date": "2026-02-09", "read_date": "2026-03-09", "usage": "9999"}
    site.publish(read(supply_point_id=point, **march) for point in points)
    site.catch_up()
    began, console = time.perf_counter(), Console(site, **ISSUER)
    eventually(lambda: console.api("search?q=K00")["hits"], seconds=1800)
    print(f"  console: its index was whole after {time.perf_counter() - began:.0f} s")
    pages = {
        "the month": "/",
        "search by name": f"/search?q={quote('見本')}",
        "search with 50 hits": "/search?q=C0",
        "a customer": "/customers/K00",
        "other plans": f"/supply-points/{points[0]}/plans?customer=K00",
        "a supply point": f"/supply-points/{points[0]}",
        "a bill": f"/bills/{points[0]}-20260109",
        "its statement": f"/bills/{points[0]}-20260109/statement",
        "a list of bills": "/lists/billed?cause=tokyo-metered",
        "a list of missing bills": "/lists/no-bill?month=2026-03",
        "review": "/review",
        "the close": "/close",
        "catalog": "/catalog",
    }
    began = time.perf_counter()
    eventually(lambda: console.api("month?month=2026-03")["is_current"], seconds=1800, pause=0.5)
    print(f"  a survey took {time.perf_counter() - began:.0f} s; each page's median and slowest, against 300 ms")
    for name, path in pages.items():
        times = [_milliseconds(console, path) for _ in range(_REQUESTS)]
        print(f"    {name}: {median(times):.0f} ms, {max(times):.0f} ms", flush=True)


def _milliseconds(console: Console, path: str) -> float:
    start = time.perf_counter()
    assert console.ask(path).status == 200, path
    return (time.perf_counter() - start) * 1000


def main() -> None:
    with fresh_site() as (site, _):
        site.settings |= ISSUER
        site.import_contracts(contracts(STATEMENTS))
        site.publish(reads(STATEMENTS))
        site.catch_up()
        arguments = ("invoicing", "statements", "--month", "2026-02", "--out", site.folder / "out")
        per_second = timed(site, STATEMENTS, "statements", *arguments)
        print(f"{STATEMENTS:,} statements: {STATEMENTS / per_second:.1f} s, target 30 s")


if __name__ == "__main__":
    main()
