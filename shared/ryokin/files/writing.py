"""Files that ryokin writes for people. They name customers, so only their owner may read them."""

import csv
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ryokin.errors import Unusable
from ryokin.model.contract import CONTRACT_FIELDS, Contract
from ryokin_messages.message import Message

_LIKE_A_NUMBER = re.compile(r"[\d(¥$.][\d\s.,/:%()eE+年月日-]*|[A-Za-z]{1,9}[ .-]?\d{1,4}([-./]\d+)+|true|false", re.I)
_TEXT_FIELDS = ("supply_point_id", "customer_id", "plan", "district", "customer_name")


@contextmanager
def private_file(path: Path, encoding: str = "utf-8") -> Iterator[IO[str]]:
    with open(path, "w", encoding=encoding, newline="", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        yield file


@contextmanager
def csv_file(path: Path) -> Iterator[IO[str]]:
    """Excel takes a CSV file for UTF-8 only if it starts with the mark."""
    if path.suffix.lower() in (".xlsx", ".xls"):
        raise Unusable(Message("file.export_is_csv", path=path))
    with private_file(path, "utf-8-sig") as file:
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
        changes_on_loading = value != value.strip() or (name != "customer_name" and not value.isascii())
        if changes_on_loading or is_like_a_formula(value) or is_like_a_number(value):
            return '="{}"'.format(value.replace('"', '""'))
    return str(value).lower() if isinstance(value, bool) else value
