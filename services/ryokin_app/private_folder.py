"""A temporary folder for customers' data, which must not outlive the process that made it."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ryokin.files.writing import locked

# Its input ends when this process does, even by a signal that cannot be caught.
_CLEANER = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"
_PREFIX = ".ryokin-backup-"


@contextmanager
def private_folder(prefix: str, parent: Path | None = None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=parent, prefix=prefix) as name:
        cleaner = [sys.executable, "-I", "-S", "-c", _CLEANER, name]
        with subprocess.Popen(cleaner, stdin=subprocess.PIPE, start_new_session=True):
            yield Path(name)


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """For copies of the stores, while a backup is made or restored. It first removes any that a power cut has left."""
    for left in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError), locked(left, waits=False):
            shutil.rmtree(left)
    with private_folder(_PREFIX, parent) as folder, locked(folder, waits=False):
        yield folder
