"""The one reader: CSV, TSV, .xlsx, JSON Lines or a JSON array, as rows of named fields."""

import json
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from ryokin.errors import Invalid, PassedOver, Unusable, quoted
from ryokin.events.validation import decode_object
from ryokin.files.columns import Columns, Target, fold
from ryokin.files.grids import MAX_COLUMNS, MAX_HEADER_ROW, GridRow, delimited_rows, lines_of, sheets
from ryokin.files.json_records import json_records
from ryokin.files.text import as_text, open_bytes

Progress = Callable[[int, int | None], None]  # done, of how many
_PROGRESS_ROWS = 2000
_UNDECODED = re.compile("[\udc80-\udcff\ufffd]")
_REMARKS = ("備考", "メモ", "摘要", "note", "notes", "memo", "comment", "remarks")
_CUT_NUMBER = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?").fullmatch
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


@dataclass(slots=True)
class Row:
    """A record as the file has it. `cells` goes by header."""

    file: str
    place: str
    columns: Columns
    cells: dict[str, Any]
    damage: Invalid | None = None
    line: str | None = None

    @property
    def source_id(self) -> str:
        return f"{self.file}, {self.place}"

    @property
    def original(self) -> bytes:
        text = json.dumps(self.cells, ensure_ascii=False, default=str) if self.line is None else self.line
        return text.encode(errors="surrogateescape")

    def fields(self) -> dict[str, Any]:
        """The parsed cells by field. Unknown columns keep their header. Raises `Invalid`."""
        fields, problems = self.parse()
        if problems:
            raise Invalid(problems)
        return fields

    def parse(self) -> tuple[dict[str, Any], dict[str, str]]:
        """The fields that could be parsed, and what is wrong with the others."""
        fields: dict[str, Any] = {}
        problems = dict(self.damage.problems) if self.damage else {}
        for header, cell in self.cells.items():
            target = self.columns.target(header)
            if target is None:
                fields[header] = cell
            elif cell is not None and cell != "":
                try:
                    self._put(fields, target, cell)
                except ValueError as error:
                    problems[".".join(filter(None, target))] = str(error)
        return fields, problems

    def _put(self, fields: dict[str, Any], target: Target, cell: Any) -> None:
        column = self.columns.by_field[target.field]
        if target.key is not None:
            cell = {target.key: cell}
        elif isinstance(cell, str):
            cell = column.parse(cell.strip() if type(cell) is str else cell)
        if column.key and isinstance(cell, dict):
            entries = fields.setdefault(target.field, {})
            for name, value in cell.items():
                if not isinstance(entries, dict) or (key := column.key(name)) in entries:
                    raise ValueError(f"gives {quoted(name)} twice; keep one")
                entries[key] = column.value(value) if isinstance(value, str) else value
        elif fields.setdefault(target.field, cell) != cell:
            raise ValueError("is given twice with different values; keep one")

    def locate(self, error: Invalid) -> Invalid:
        """The same problems, each under its file, row and column."""
        headers = {".".join(filter(None, t)): h for h in self.cells if (t := self.columns.target(h))}
        located: dict[str, str] = {}
        for field, problem in error.problems.items():
            header = headers.get(field, field)
            column = f"column {field}" if header == field else f"column {header} ({field})"
            place = [] if located else [self.source_id]
            located[", ".join(place if field == "entry" and place else [*place, column])] = problem
        return Invalid(located)


def read_rows(path: Path, columns: Columns, progress: Progress | None = None) -> Iterator[Row]:
    """Streams the file's records. A damaged one is still yielded; an unusable file raises `Unusable`."""
    with open_bytes(path) as file:
        size_bytes = file.seek(0, 2)
        file.seek(0)
        for count, row in enumerate(_rows_of(path, file, columns)):
            if progress and count % _PROGRESS_ROWS == 0:
                progress(file.tell(), size_bytes)
            yield row


def _rows_of(path: Path, file: IO[bytes], columns: Columns) -> Iterator[Row]:
    magic = file.read(4)
    file.seek(0)
    if magic == _OLD_WORKBOOK:
        raise Unusable(f"{path}: is an .xls file or has a password; save it as a plain .xlsx or CSV")
    if magic == b"PK\x03\x04":
        tables = ((f"sheet {name}, ", rows) for name, rows in sheets(path, file))
        yield from _table_rows(path, tables, columns)
        return
    text = as_text(file)
    start = text.read(4096).lstrip("\ufeff \t\r\n")
    text.seek(0)
    if re.match(r"\{|\[\s*[{\]]", start) or path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
        for place, line in json_records(path, text, start):
            yield _json_row(str(path), place, columns, line)
    elif start:
        grid = delimited_rows(lines_of(path, text), lambda cells: _header_score(cells, columns))
        yield from _table_rows(path, iter([("", grid)]), columns)


def _json_row(file: str, place: str, columns: Columns, line: str) -> Row:
    try:
        return Row(file, place, columns, decode_object(line.encode(errors="surrogateescape")), line=line)
    except Invalid as error:
        return Row(file, place, columns, {}, error, line)


def _header_score(cells: list[str], columns: Columns) -> int:
    targets = (columns.target(cell) for cell in cells[:MAX_COLUMNS] if len(cell) < 100)
    return len({target.field for target in targets if target and target.field in columns.required})


def _table_rows(path: Path, tables: Iterator[tuple[str, Iterator[GridRow]]], columns: Columns) -> Iterator[Row]:
    found, skipped = False, []
    for sheet, grid in tables:
        head = list(islice(grid, MAX_HEADER_ROW))
        scores = [_header_score(row.cells, columns) for row in head]
        if max(scores, default=0) >= 2:
            found = True
            at = scores.index(max(scores))
            headers = _headers(f"{path}, {sheet}row {head[at].number}", head[at].cells, columns)
            for row in chain(head[at + 1 :], grid):
                cells = [cell.strip() if type(cell) is str else cell for cell in row.cells]
                if any(cells) and cells != headers:
                    named = {h: cell for h, cell in zip(headers, cells, strict=False) if h and cell}
                    place = f"{sheet}row {row.number}"
                    yield Row(str(path), place, columns, named, _damage(row, cells, headers))
        elif any(any(row.cells) for row in head):
            skipped.append(sheet.rstrip(", "))
    if found and skipped:
        warnings.warn(f"{path}: no known header, so not read: {', '.join(skipped)}", PassedOver, 1)
    if not found:
        wanted = [f"{field} ({columns.by_field[field].headers[0]})" for field in columns.required]
        raise Unusable(
            f"{path}: has no header in its first {MAX_HEADER_ROW} rows, or is not UTF-8, CP932 or UTF-16; "
            f"name the columns, such as {', '.join(wanted[:4])}"
        )


def _headers(place: str, cells: list[str], columns: Columns) -> list[str]:
    headers = [cell.strip() for cell in cells]
    if any(headers[MAX_COLUMNS:]):
        raise Unusable(f"{place}: has more than {MAX_COLUMNS:,} columns; remove those not needed")
    if _UNDECODED.search("".join(headers)):
        raise Unusable(f"{place}: is not UTF-8, CP932 or UTF-16; save the file as UTF-8")
    seen: dict[Target, str] = {}
    for header in headers:
        if target := columns.target(header):
            if target in seen:
                both = f"{quoted(seen[target])} and {quoted(header)}"
                raise Unusable(f"{place}: the columns {both} both give {target.field}; keep one")
            seen[target] = header
    unused = [quoted(header) for header in headers if header and not columns.target(header)]
    if unused and not columns.others_expected:
        warnings.warn(
            f"{place}: these columns are not known, and change nothing: {', '.join(unused[:20])}", PassedOver, 1
        )
    return headers


def _damage(row: GridRow, cells: list[str], headers: list[str]) -> Invalid | None:
    if row.damage:
        return Invalid({"entry": row.damage})
    if len(cells) > len(headers) and any(cells[len(headers) :]):
        cause = f"has {len(cells)} cells under {len(headers)} headers"
        return Invalid({"entry": f'{cause}; give each column a header, and quote a value like "1,260"'})
    if len(cells) == len(headers) > 1 and fold(headers[-1]) in _REMARKS and _CUT_NUMBER(",".join(cells[-2:])):
        number = ",".join(cells[-2:])
        return Invalid(
            {"entry": f'may have {number} split across two columns; write it as "{number}", or reword the note'}
        )
    if _UNDECODED.search("".join(cells)):
        return Invalid({"entry": "has bytes that are not in the file's encoding; save the file as UTF-8"})
    return None
