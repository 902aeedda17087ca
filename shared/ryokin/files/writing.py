"""Files that ryokin writes for people. They name customers, so only their owner may read them."""

import csv
import io
import os
import re
import shutil
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

from ryokin.errors import Unusable
from ryokin.model.contract import CONTRACT_FIELDS, Contract
from ryokin_messages.message import Message

with suppress(ImportError):  # Windows has none, and can still rate bills
    import fcntl

_LIKE_A_NUMBER = re.compile(r"[\d(¥$.][\d\s.,/:%()eE+年月日-]*|[A-Za-z]{1,9}[ .-]?\d{1,4}([-./]\d+)+|true|false", re.I)
UNFINISHED = ".part"
_TEXT_FIELDS = ("supply_point_id", "customer_id", "plan", "district", "customer_name", "customer_name_kana")


@contextmanager
def private_file(path: Path, encoding: str = "utf-8") -> Iterator[IO[str]]:
    """It takes the path's place only once it is whole, so a full disk never leaves a cut file."""
    if path.exists() and (not path.is_file() or path.parts[1:2] == ("dev",)):  # such as a pipe, or /dev/stdout
        with path.open("w", encoding=encoding, newline="") as file:
            yield file
        return
    target = path.resolve() if path.is_symlink() else path
    draft = target.with_name(f".{target.name[-80:]}.{os.getpid()}{UNFINISHED}")
    try:
        with open(draft, "w", encoding=encoding, newline="", opener=partial(os.open, mode=0o600)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.filename in (None, str(draft), draft):
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def csv_file(path: Path, encoding: str = "utf-8-sig") -> Iterator[IO[str]]:
    """Excel takes a CSV file for UTF-8 only if it starts with the mark."""
    if path.suffix.lower() in (".xlsx", ".xls"):
        raise Unusable(Message("file.export_is_csv", path=path))
    with private_file(path, encoding) as file:
        yield file


def is_like_a_formula(text: str) -> bool:
    return unicodedata.normalize("NFKC", text).strip().startswith(("=", "+", "-", "@"))


def is_like_a_number(text: str) -> bool:
    """A spreadsheet would round it, or take it for a date."""
    return bool(_LIKE_A_NUMBER.fullmatch(unicodedata.normalize("NFKC", text).strip()))


class ContractWriter:
    """A table that a spreadsheet keeps as text, and that loads again as the same contracts."""

    def __init__(self, file: IO[str]) -> None:
        self._writer = csv.writer(file, lineterminator="\r\n")
        self._writer.writerow(CONTRACT_FIELDS)

    def write(self, contract: Contract) -> None:
        self._writer.writerow(_cell(name, value) for name, value in contract.fields().items())


def _cell(name: str, value: object) -> object:
    if isinstance(value, dict):
        return "; ".join(f"{key}={item}" for key, item in value.items())
    if isinstance(value, tuple):
        return "; ".join(value)
    if isinstance(value, str) and name in _TEXT_FIELDS:
        changes_on_loading = value != value.strip() or (not name.startswith("customer_name") and not value.isascii())
        if changes_on_loading or is_like_a_formula(value) or is_like_a_number(value):
            return '="{}"'.format(value.replace('"', '""'))
    return str(value).lower() if isinstance(value, bool) else value


def spreadsheet_text(text: str) -> str:
    """Excel would run what looks like a formula, and round or redate what looks like a number."""
    if is_like_a_formula(text):
        return f"'{text}"
    return f'="{text}"' if is_like_a_number(text) else text


def csv_text(rows: Iterable[Iterable[object]], line_end: str = "\n") -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(rows)
    return text.getvalue()


@contextmanager
def locked(folder: Path, *, waits: bool = True) -> Iterator[None]:
    """Commands take turns in it. One that does not wait gets `BlockingIOError`."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX if waits else fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
