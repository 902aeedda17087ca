"""A file that cannot be written whole leaves the one before it."""

import subprocess
import sys

WRITE = """
import pathlib, resource, signal, sys
from ryokin.files.writing import csv_file
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
with csv_file(pathlib.Path(sys.argv[1])) as file:
    file.write("x" * 5000)
"""


def test_a_file_that_does_not_fit_leaves_the_good_one_and_nothing_else(tmp_path):
    (path := tmp_path / "bills.csv").write_text("good")
    done = subprocess.run([sys.executable, "-c", WRITE, path], capture_output=True, text=True, check=False)
    assert f"File too large: '{path}'" in done.stderr
    assert {own.name: own.read_text() for own in tmp_path.iterdir()} == {"bills.csv": "good"}
