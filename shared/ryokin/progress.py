"""How long work tells a front end how far it has got. Like a log, it is there for whoever listens."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Listener = Callable[[int, int | None], None]
_listeners: list[Listener] = []
if hasattr(os, "register_at_fork"):  # Windows has no fork
    os.register_at_fork(after_in_child=_listeners.clear)


def report_progress(done: int, total: int | None = None) -> None:
    for listener in _listeners:
        listener(done, total)


def is_progress_watched() -> bool:
    return bool(_listeners)


@contextmanager
def watching_progress(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
