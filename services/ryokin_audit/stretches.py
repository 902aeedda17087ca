"""Works through the archive a stretch at a time, in order, on one process or several."""

import signal
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache
from multiprocessing import get_context
from typing import Any, TypeVar

from ryokin.selection import Selection
from ryokin_audit.archive import Archive, select_latest_bills
from ryokin_audit.database import open_archive
from ryokin_audit.records import records
from ryokin_audit.settings import AuditSettings

Result = TypeVar("Result")
Positions = tuple[int, int]  # of a stretch's first and last records
Job = Callable[[Archive], Callable[[Positions], Result]]
_STRETCH_RECORDS = 500
_in_this_worker: list[tuple[AuditSettings, Job[Any]]] = []


def in_stretches(settings: AuditSettings, selection: Selection, job: Job[Result], workers: int) -> Iterator[Result]:
    """Each process gives `job` its archive once, and gets the function that does a stretch."""
    with open_archive(settings) as archive:
        last = archive.last_position()
        step = last + 1 if selection.supply_point_id else _STRETCH_RECORDS  # an index finds one supply point
        stretches = ((first, first + step - 1) for first in range(1, last + 1, step))
        if workers == 1:
            yield from map(job(archive), stretches)
            return
    # Forked, as a fresh interpreter takes a second to start, and with no connection open.
    with ProcessPoolExecutor(workers, get_context("fork"), _start_worker, (settings, job)) as pool:
        waiting = deque[Future[Result]]()
        for stretch in stretches:
            waiting.append(pool.submit(_do_in_worker, stretch))
            if len(waiting) > 2 * workers:
                yield waiting.popleft().result()
        yield from (result.result() for result in waiting)


def latest_bills_in(archive: Archive, selection: Selection, positions: Positions) -> Iterator[str]:
    """The body of each one's latest revision."""
    return archive.scalars(select_latest_bills(selection).where(records.c.position.between(*positions)))


def _start_worker(settings: AuditSettings, job: Job[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _in_this_worker.append((settings, job))


@cache
def _workers_function() -> tuple[Callable[[Positions], Any], ExitStack]:
    """Its archive stays open until the process ends."""
    (settings, job), stack = _in_this_worker[0], ExitStack()
    return job(stack.enter_context(open_archive(settings))), stack


def _do_in_worker(positions: Positions) -> Any:
    return _workers_function()[0](positions)
