"""Publishing files of half hours: the grid operator's against a bare parse, and a table against the last release."""

import resource
import tempfile
import time
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import median
from xml.parsers.expat import ParserCreate

from benchmarks.harness import Record, empty_site, half_hour_reads, report
from benchmarks.release import RELEASE, Program, checked_out, run
from testbed import grid
from testbed.site import RYOKIN

POINTS = 12_000
TABLE_POINTS = 2_000
FILES = 24
ROUNDS = 3
Clock = Callable[[], float]


def write_message(path: Path, reads: Iterable[Record]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(grid.message(grid.record(read["supply_point_id"], read["half_hours"]) for read in reads))


def write_table(path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        print("supply_point_id", "date", *range(1, 49), sep=",", file=file)
        for read in half_hour_reads(TABLE_POINTS):
            for n in range(31):
                day = date.fromisoformat(read["previous_read_date"]) + timedelta(days=n)
                print(read["supply_point_id"], day, *read["half_hours"][48 * n : 48 * n + 48], sep=",", file=file)


def processor_time_of_children() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def publishing(program: Program, count: int, clock: Clock, *arguments: object) -> float:
    """Supply points a second, with start-up."""
    with empty_site() as (site, _):
        start = clock()
        run(site, program, "reads", "publish", *arguments)
        per_second = count / (clock() - start)
        assert site.count("meter-read-completed") == count
    return per_second


def bare_parse(path: Path) -> float:
    start, parser = time.process_time(), ParserCreate()
    with path.open("rb") as file:
        while block := file.read(256 * 1024):
            parser.Parse(block)
    return POINTS / (time.process_time() - start)


def compare(work: str, ours: Callable[[], float], against: str, theirs: Callable[[], float], target: float) -> None:
    own, other = map(median, zip(*[(ours(), theirs()) for _ in range(ROUNDS)], strict=True))
    report(work, own, against, other, target)


def main(scratch: Path) -> None:
    write_message(message := scratch / f"{grid.NAME}.xml", half_hour_reads(POINTS))
    ours = partial(publishing, RYOKIN, POINTS, processor_time_of_children, message)
    compare("A W5 file, by processor time", ours, "a bare expat parse", partial(bare_parse, message), 0.3)
    message.unlink()

    (folder := scratch / "grid").mkdir()
    reads = half_hour_reads(POINTS)
    for number in range(FILES):
        write_message(folder / f"{grid.NAME}{number}.xml", islice(reads, POINTS // FILES))
    with_workers = partial(publishing, RYOKIN, POINTS, time.perf_counter, folder, "--workers")
    compare("A folder on two processes", partial(with_workers, 2), "on one", partial(with_workers, 1), 1.7)

    write_table(table := scratch / "half-hours.csv")
    ours, theirs = (
        partial(publishing, program, TABLE_POINTS, processor_time_of_children, table)
        for program in (RYOKIN, checked_out(scratch))
    )
    compare("A table of half hours", ours, f"release {RELEASE}", theirs, 2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
