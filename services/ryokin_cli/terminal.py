"""What needs a person at a terminal: a question, and a progress bar."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ryokin_cli.output import printable


def confirm(question: str) -> bool:
    """No answer, as in a script, is no."""
    print(f"{printable(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # Ctrl-C must not wait for an answer
    try:
        return sys.stdin.readline().strip().lower() in ("y", "yes")
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def progress_bar(label: str, *, beside_output: bool = False) -> Iterator[None]:
    """Only on a terminal; and with `beside_output`, only if the results go somewhere else."""
    if not sys.stderr.isatty() or (beside_output and sys.stdout.isatty()):
        yield
        return
    from rich.console import Console
    from rich.progress import Progress

    from ryokin.progress import watching_progress

    bar = Progress(console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=sys.stdout.isatty())
    task = bar.add_task(label, total=None)
    with bar, watching_progress(lambda done, total: bar.update(task, completed=done, total=total)):
        yield
