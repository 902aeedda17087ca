"""The cells of a delimited text file or a workbook, row by row, as text."""

import csv
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from ryokin.errors import Unusable
from ryokin.files.tables.cells import RoundedNumber
from ryokin.files.text import open_zip
from ryokin_messages.message import Message

MAX_ROW_CHARS = 1024 * 1024
MAX_HEADER_ROW = 50
MAX_COLUMNS = 4096
MAX_WORKBOOK_BYTES = 2 * 1024**3
_MAX_SHEET_ROWS = 1_048_576
_SPREADSHEET_DIGITS = 15
_BLOCK_BYTES, _MAX_ITEM_BYTES = 128 * 1024, 2 * 1024**2
# openpyxl holds one of these items whole: a row, a text that cells share, or one of what follows the rows.
_ITEM_STARTS = re.compile(rb"<(?:\w+:)?(?:row|si|mergeCell|hyperlink|conditionalFormatting|dataValidation)[ >]").search
_UNCALCULATED = re.compile(rb'<c r="([A-Z0-9]+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


class SheetRow(NamedTuple):
    number: int
    cells: list[str]
    damage: Message | None = None


def lines_of(path: Path, text: IO[str]) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: text.readline(MAX_ROW_CHARS + 1), ""), start=1):
        if len(line) > MAX_ROW_CHARS:
            raise Unusable(Message("row.too_long", path=path, number=number, most=MAX_ROW_CHARS))
        # Joined files have a mark in the middle, and old tools end a file with Ctrl-Z.
        yield line.lstrip("\ufeff").rstrip("\x1a")


def delimited_rows(lines: Iterator[str], score: Callable[[list[str]], int]) -> Iterator[SheetRow]:
    """The delimiter is the one under which some early row scores highest as a header."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_ROW_CHARS))
    head = list(islice(lines, MAX_HEADER_ROW))
    delimiter = max(",\t;|", key=lambda d: max((score(r.cells) for r in _parse(iter(head), d)), default=0))
    return _parse(chain(head, lines), delimiter)


def _parse(lines: Iterator[str], delimiter: str) -> Iterator[SheetRow]:
    taken: list[str] = []

    def watched() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line

    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    number = 0
    while True:
        number += 1
        taken.clear()
        try:
            cells = next(reader, None)
            if cells is None:
                return
            if len(taken) > 1:
                # A stray quote swallows the rows after it, which only a strict parse notices.
                list(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            damage = Message("row.open_quote", count=len(taken))
            yield SheetRow(number, ["".join(taken)], damage)
            number += len(taken) - 1
        else:
            yield SheetRow(number, cells)


def sheets(path: Path, file: IO[bytes]) -> Iterator[tuple[str, Iterator[SheetRow]]]:
    """Each visible sheet's name and rows."""
    from openpyxl import load_workbook  # slow to import, and most files are text

    try:
        _check_package(path, open_zip(path, file))
        with warnings.catch_warnings(action="ignore"):
            workbook = load_workbook(file, read_only=True, data_only=True)
    except Unusable:
        raise
    except Exception:  # openpyxl lets the errors of its zip and XML parsers through
        raise Unusable(Message("file.bad_workbook", path=path)) from None
    for sheet in workbook.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _sheet_rows(path, sheet)


def _check_package(path: Path, package: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in package.infolist()) > MAX_WORKBOOK_BYTES:
        raise Unusable(Message("file.workbook_too_large", path=path))
    for name in package.namelist():
        if name.startswith(("xl/worksheets/", "xl/sharedStrings")) and name.endswith(".xml"):
            with package.open(name) as part:
                _check_part(path, part)


def _check_part(path: Path, part: IO[bytes]) -> None:
    text, item_bytes = b"", 0
    while block := part.read(_BLOCK_BYTES):
        text = text[-16384:] + block
        item_bytes = 0 if _ITEM_STARTS(block) else item_bytes + len(block)
        if item_bytes > _MAX_ITEM_BYTES:
            raise Unusable(Message("file.workbook_row_too_large", path=path, mib=_MAX_ITEM_BYTES // 1024**2))
        # A program that writes formulas leaves them without values, and openpyxl reads those as blank.
        if b"</f>" in text and (cell := _UNCALCULATED.search(text)):
            raise Unusable(Message("file.formula_without_value", path=path, cell=cell[1].decode()))


def _sheet_rows(path: Path, sheet: Any) -> Iterator[SheetRow]:
    sheet.reset_dimensions()  # some writers state a size smaller than the sheet
    try:
        for number, row in enumerate(islice(sheet.iter_rows(), _MAX_SHEET_ROWS), start=1):
            yield SheetRow(number, [_cell_text(cell) for cell in row])
    except Exception:
        raise Unusable(Message("file.sheet_damaged", path=path, title=sheet.title)) from None


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value)
    if isinstance(value, datetime) and value.year < 1901:  # 24:00 is stored as the first day
        value = timedelta(days=1, hours=value.hour, minutes=value.minute)
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, time):
        return f"{value:%H:%M}"
    if isinstance(value, date):
        return f"{value:%Y-%m-%d %H:%M}"
    # A spreadsheet shows 15 digits; any more are noise from binary arithmetic.
    number = Decimal(f"{value:.{_SPREADSHEET_DIGITS}g}")
    if number.adjusted() >= _SPREADSHEET_DIGITS:
        return RoundedNumber(f"{value:.{_SPREADSHEET_DIGITS}G}")
    if cell.number_format.endswith("%"):
        return f"{number.scaleb(2):f}%"
    return f"{number:f}".zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0)
