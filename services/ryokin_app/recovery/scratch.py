"""A hidden folder for copies of the stores, while a backup is made or restored."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ryokin_app.private_folder import private_folder

with suppress(ImportError):  # where there is none, there is no embedded server to back up either
    import fcntl

_PREFIX = ".ryokin-backup-"


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """It first removes any that a power cut has left there."""
    for left in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError), _in_use(left):
            shutil.rmtree(left)
    with private_folder(_PREFIX, parent) as folder, _in_use(folder):
        yield folder


@contextmanager
def _in_use(folder: Path) -> Iterator[None]:
    """Raises `BlockingIOError` if another command is using it."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
