"""One worker against the last release's, with no history and with years of it. It needs the project's git history."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median

from benchmarks.harness import bill_all, contracts, empty_site, reads, report
from benchmarks.history import MONTHS, dates_of, write_layer_of_all_months
from testbed.rating import ROOT
from testbed.samples import contract, point, read
from testbed.site import RYOKIN, Site

RELEASE = "5abd579"
READS = 15_000
ROUNDS = 15
HISTORY_POINTS = 8_000
_TIMED_MONTHS = 12

Program = list[str]


def checked_out(folder: Path) -> Program:
    """The release's code, on the libraries that are installed here."""
    package = subprocess.run(
        ["git", "archive", RELEASE, "shared", "services"], cwd=ROOT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(package.stdout)) as files:
        files.extractall(folder, filter="data")
    return ["env", f"PYTHONPATH={folder / 'shared'}:{folder / 'services'}", sys.executable, "-m", "ryokin_cli"]


def run(site: Site, program: Program, *arguments: object) -> None:
    process = site.start(*arguments, program=program)
    assert process.wait() == 0, process.log()


@contextmanager
def site_of(program: Program, versions: Iterator[dict[str, object]]) -> Iterator[Site]:
    """Each release sets its own site up, as the earlier cannot open the later's."""
    with empty_site() as (site, _):
        run(site, program, "catalog", "init", site.folder / "layer")
        write_layer_of_all_months(site.folder / "layer")
        run(site, program, "catalog", "publish", "--catalog", site.folder / "layer", "--yes")
        run(site, program, "contracts", "import", site.write("contracts.jsonl", versions))
        yield site


def rate_of(site: Site, program: Program, events: Iterator[dict[str, object]], count: int) -> float:
    site.client.delete(site.key("bill-calculated"))
    site.publish(events)
    worker = site.start("serve", "--once", program=program)
    per_second = bill_all(site, worker, count)
    worker.wait()
    return per_second


def with_no_history(programs: list[Program]) -> Iterator[list[float]]:
    """The rates of each round. Rounds are many and short, so that a busy host slows both sides alike."""
    with ExitStack() as stack:
        sites = [(stack.enter_context(site_of(program, contracts(READS))), program) for program in programs]
        for site, _ in sites:
            site.client.delete(site.key("change-logged"))
        empty = [site.save_redis() for site, _ in sites]
        for _ in range(ROUNDS):
            for (site, _), saved in zip(sites, empty, strict=True):
                site.put_redis_back(saved)
            yield [rate_of(*site, reads(READS), READS) for site in sites]


def reads_of(months: list[str]) -> Iterator[dict[str, object]]:
    for month in months:
        for n in range(HISTORY_POINTS):
            yield read(supply_point_id=point(n), usage=str(50 + n % 650), **dates_of(month))


def with_history(programs: list[Program]) -> Iterator[list[float]]:
    """The rates of each of the last months."""
    homes = [contract(supply_point_id=point(n), customer_id=f"C{n:08}") for n in range(HISTORY_POINTS)]
    with ExitStack() as stack:
        sites = [(stack.enter_context(site_of(program, iter(homes))), program) for program in programs]
        for months in [MONTHS[:-_TIMED_MONTHS], *([month] for month in MONTHS[-_TIMED_MONTHS:])]:
            rates = [rate_of(*site, reads_of(months), HISTORY_POINTS * len(months)) for site in sites]
            if len(months) == 1:
                yield rates


def report_rounds(work: str, rounds: list[list[float]]) -> None:
    ours, theirs = (median(rates) for rates in zip(*rounds, strict=True))
    report(work, ours, f"release {RELEASE}", theirs, 0.85)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        both = [RYOKIN, checked_out(Path(scratch))]
        report_rounds("One worker", list(with_no_history(both)))
        report_rounds(f"In the last year of {len(MONTHS)} months", list(with_history(both)))
