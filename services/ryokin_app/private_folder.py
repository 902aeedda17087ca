"""A temporary folder for customers' data, which must not outlive the process that made it."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# Its input ends when this process does, even by a signal that cannot be caught.
_CLEANER = "import shutil, sys; sys.stdin.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


@contextmanager
def private_folder(prefix: str, parent: Path | None = None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=parent, prefix=prefix) as name:
        cleaner = [sys.executable, "-I", "-S", "-c", _CLEANER, name]
        with subprocess.Popen(cleaner, stdin=subprocess.PIPE, start_new_session=True):
            yield Path(name)
