"""Spreads work whose results come as a stream over several processes."""

import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from ryokin.errors import Unusable
from ryokin.spool import pages_of
from ryokin_messages.message import Message

Item = TypeVar("Item")
Result = TypeVar("Result")
_BATCH_RESULTS = 100


def from_each(work: Callable[[Item], Iterable[Result]], items: Sequence[Item], workers: int) -> Iterator[Result]:
    """All that `work` yields for each item. A process waits while its results are not taken, so memory stays flat."""
    if workers == 1:
        yield from (result for item in items for result in work(item))
        return
    context = get_context("fork")  # a fresh interpreter takes a second to start
    taken = context.Value("q", 0)
    pipes = list[Connection]()

    def next_index() -> int:
        with taken.get_lock():
            taken.value += 1
            return int(taken.value) - 1

    def serve(pipe: Connection) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        for receiving_end in pipes:  # so that sending fails once the parent is gone
            receiving_end.close()
        with suppress(ConnectionError):
            while (index := next_index()) < len(items):
                for batch in pages_of(work(items[index]), _BATCH_RESULTS):
                    pipe.send(batch)
            pipe.send([])

    with ExitStack() as stack:
        for _ in range(min(workers, len(items))):
            ours, theirs = context.Pipe()
            pipes.append(stack.enter_context(ours))
            with theirs:
                (process := context.Process(target=serve, args=[theirs])).start()
            stack.callback(process.join)
            stack.callback(process.kill)
        yield from _received(pipes)


def _received(pipes: list[Connection]) -> Iterator[Any]:
    """Each process sends lists of results, and an empty one when it has done all."""
    while pipes:
        ready = wait(pipes)
        for pipe in [pipe for pipe in pipes if pipe in ready]:
            try:
                results = pipe.recv()
            except (EOFError, OSError):
                raise Unusable(Message("process.lost")) from None
            yield from results
            if not results:
                pipes.remove(pipe)
