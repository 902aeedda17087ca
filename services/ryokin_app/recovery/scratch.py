"""A hidden folder for copies of the stores. It holds customers' data, so it must not outlive its command."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

with suppress(ImportError):  # where there is none, there is no embedded server to back up either
    import fcntl

_PREFIX = ".ryokin-backup-"
# Its input ends when the command does, even by a signal that cannot be caught.
_CLEANER = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """It first removes any that a power cut has left there."""
    for left in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError), _in_use(left):
            shutil.rmtree(left)
    with tempfile.TemporaryDirectory(dir=parent, prefix=_PREFIX) as name, _in_use(Path(name)):
        cleaner = [sys.executable, "-I", "-S", "-c", _CLEANER, name]
        with subprocess.Popen(cleaner, stdin=subprocess.PIPE, start_new_session=True):
            yield Path(name)


@contextmanager
def _in_use(folder: Path) -> Iterator[None]:
    """Raises `BlockingIOError` if another command is using it."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
