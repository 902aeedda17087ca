"""What the benchmarks share: a server, a population of customers, and ways to measure."""

import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ryokin.months import shift
from ryokin_streams.server.program import server_program
from testbed.servers import Server, eventually
from testbed.site import RYOKIN, Site

Record = dict[str, Any]
BASELINE = [sys.executable, "-m", "benchmarks.baselines"]
# Of twenty customers: ten 従量電灯B, three おとくプラン, four gas, and one each of three others.
_MIX: list[tuple[str, Record]] = [
    *[("04", {"plan": "juryo-dento-b", "amperes": 30, "direct_debit": True})] * 10,
    *[("04", {"plan": "otoku", "amperes": 40})] * 3,
    *[("", {"plan": "katene-gas-2"})] * 4,
    ("04", {"plan": "juryo-dento-c", "kva": 8}),
    ("04", {"plan": "late-night-a"}),
    ("03", {"plan": "tokyo-metered", "amperes": 30}),
]


def _point(number: int) -> str:
    area = _MIX[number % len(_MIX)][0]
    return f"{area}{number:020}" if area else f"1{number:016}"


def contracts(count: int) -> Iterator[Record]:
    for number in range(count):
        identity = {"supply_point_id": _point(number), "customer_id": f"C{number:08}", "valid_from": "2024-04-01"}
        yield identity | _MIX[number % len(_MIX)][1]


def reads(count: int, month: str = "2026-02", *, day: int | None = None) -> Iterator[Record]:
    """One read for each contract, on twenty reading days unless one is given."""
    chance = random.Random(1)
    for number in range(count):
        own_day, plan = day or chance.randint(3, 22), _MIX[number % len(_MIX)][1]["plan"]
        dates = {"previous_read_date": f"{shift(month, -1)}-{own_day:02}", "read_date": f"{month}-{own_day:02}"}
        usage = {"usage": str(chance.randint(5, 120) if "gas" in plan else chance.randint(50, 700))}
        yield (
            {"event_id": f"r{number}", "supply_point_id": _point(number)}
            | dates
            | ({} if plan == "late-night-a" else usage)
        )


def half_hour_reads(count: int, *, as_numbers: bool = False) -> Iterator[Record]:
    """For `homes`: 31 days of values with two decimals."""
    chance = random.Random(1)
    values = [n / 100 if as_numbers else f"{n / 100:.2f}" for n in range(2, 46)]
    for number in range(count):
        day = chance.randint(3, 22)
        dates = {"previous_read_date": f"2026-01-{day:02}", "read_date": f"2026-02-{day:02}"}
        half_hours = chance.choices(values, k=31 * 48)
        yield {"event_id": f"r{number}", "supply_point_id": f"04{number:020}", **dates, "half_hours": half_hours}


def homes(count: int) -> Iterator[Record]:
    """Three in four on 従量電灯B, and the rest on a plan with time bands."""
    for number in range(count):
        identity = {"supply_point_id": f"04{number:020}", "customer_id": f"C{number:08}", "valid_from": "2024-04-01"}
        yield identity | (_MIX[0][1] if number % 4 else {"plan": "smart-life", "kva": 10})


@contextmanager
def empty_site(appendfsync: str = "everysec") -> Iterator[tuple[Site, Server]]:
    """On redis-server if it is installed, with append-only persistence."""
    program = shutil.which("redis-server") or server_program()
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(program, Path(folder), "--appendfsync", appendfsync) as server,
        Site(Path(folder), server.url, server.client) as site,
    ):
        site.settings["allow_placeholders"] = "true"
        yield site, server


@contextmanager
def fresh_site(appendfsync: str = "everysec") -> Iterator[tuple[Site, Server]]:
    with empty_site(appendfsync) as (site, server):
        site.run("catalog", "init", "layer")  # which turns every check on
        site.run("catalog", "publish", "--catalog", "layer")
        yield site, server


def bill_all(site: Site, worker: subprocess.Popen[bytes], count: int) -> float:
    """Bills a second, between the first and the last bill by Redis's clock, so that start-up is left out."""
    eventually(lambda: worker.poll() is not None or site.count() >= count, seconds=1800, pause=0.1)
    assert site.count() >= count, worker.log()[-2000:]
    key = site.key("bill-calculated")
    first, last = site.client.xrange(key, count=1)[0][0], site.client.xrevrange(key, count=1)[0][0]
    # The first batch was made before the clock started.
    untimed = len(site.client.xrange(key, max=milliseconds(first)))
    return (count - untimed) * 1000 / (milliseconds(last) - milliseconds(first))


def milliseconds(entry_id: bytes) -> int:
    return int(entry_id.split(b"-")[0])


def peak_megabytes(process: subprocess.Popen[bytes]) -> float:
    """Waits for the process to end, and gives its highest resident memory. `wait4` would count its parent's too."""
    kibibytes = 0
    while process.poll() is None:
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            kibibytes = int(found[1])
        time.sleep(0.02)
    assert process.returncode == 0, process.args
    return kibibytes * 1024 / 1e6


def timed(site: Site, count: int, work: str, *arguments: object) -> float:
    """Runs a command, and gives its rate with start-up."""
    start = time.perf_counter()
    megabytes = peak_megabytes(site.start(*arguments, program=RYOKIN))
    per_second = count / (time.perf_counter() - start)
    print(f"  {work}: {per_second:,.0f}/s, {megabytes:.0f} MB", flush=True)
    return per_second


def report(work: str, ours: float, against: str, theirs: float, target: float) -> None:
    verdict = "met" if ours / theirs >= target else "MISSED"
    print(f"{work}: {ours:,.0f}/s; {against}: {theirs:,.0f}/s; ratio {ours / theirs:.2f}, target {target:g}, {verdict}")
    sys.stdout.flush()
