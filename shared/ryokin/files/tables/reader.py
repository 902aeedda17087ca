"""The one reader: CSV, TSV, .xlsx, JSON Lines or a JSON array, as rows of named fields."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, TypeVar

from pydantic import BaseModel

from ryokin.errors import Invalid, PassedOver, Unusable
from ryokin.events.validation import decode_object, validate
from ryokin.files.tables.columns import Columns
from ryokin.files.tables.headers import header_score, table_rows
from ryokin.files.tables.json_records import json_records
from ryokin.files.tables.row import Row
from ryokin.files.tables.sheets import delimited_rows, lines_of, sheets
from ryokin.files.text import as_text, open_bytes
from ryokin.progress import report_progress
from ryokin.spool import Spool
from ryokin_messages.message import Message, one_a_line

Model = TypeVar("Model", bound=BaseModel)
_PROGRESS_ROWS = 200
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_rows(path: Path, columns: Columns) -> Iterator[Row]:
    """Streams the file's records. A damaged one is still yielded; an unusable file raises `Unusable`.

    A total row (合計) is left out.
    """
    with open_bytes(path) as file:
        yield from (row for row in rows_in(path, file, columns) if not row.is_total)


def rows_in(path: Path, file: IO[bytes], columns: Columns) -> Iterator[Row]:
    """The same from an open file, with its total rows."""
    size_bytes = file.seek(0, 2)
    file.seek(0)
    has_records = False
    for count, row in enumerate(_rows_of(path, file, columns)):
        has_records |= not row.is_total
        if count % _PROGRESS_ROWS == 0:
            report_progress(file.tell(), size_bytes)
        yield row
    if not has_records and not columns.may_be_empty:
        warnings.warn(PassedOver(Message("table.no_rows", path=path)), stacklevel=1)


def _rows_of(path: Path, file: IO[bytes], columns: Columns) -> Iterator[Row]:
    magic = file.read(4)
    file.seek(0)
    if magic == _OLD_WORKBOOK:
        raise Unusable(Message("file.old_workbook", path=path))
    if magic == b"PK\x03\x04":
        yield from table_rows(path, sheets(path, file), columns)
        return
    text = as_text(file)
    start = text.read(4096).lstrip("\ufeff \t\r\n")
    text.seek(0)
    if re.match(r"\{|\[\s*[{\]]", start) or path.suffix.lower() in (".jsonl", ".ndjson", ".json"):
        for place, line in json_records(path, text, start):
            yield _json_row(str(path), place, columns, line)
    elif start:
        grid = delimited_rows(lines_of(path, text), lambda cells: header_score(cells, columns))
        yield from table_rows(path, iter([("", grid)]), columns)


def _json_row(file: str, place: Message, columns: Columns, line: str) -> Row:
    try:
        return Row(file, place, columns, decode_object(line.encode(errors="surrogateescape")), line=line)
    except Invalid as error:
        return Row(file, place, columns, {}, error, line)


def sound_records(path: Path, columns: Columns, model: type[Model], key: Sequence[str]) -> Iterator[Model | Message]:
    """Of a table with one row a key: each sound one, and a message for each other.

    A key with a bad row, or with two that differ, has no record.
    """
    spool = Spool[tuple[Message, Model | Message]]()
    for row in read_rows(path, columns):
        fields, problems = row.parse()
        try:
            if problems:
                raise Invalid(problems)
            spool.add(list(map(fields.get, key)), (row.where, validate(model, fields)))
        except Invalid as error:
            spool.add(list(map(fields.get, key)), (row.where, row.locate(error).detail))
    for rows in map(list, spool.groups()):
        if bad := [item for _, item in rows if isinstance(item, Message)]:
            yield from bad
        elif others := [place for place, item in rows if item != rows[0][1]]:
            yield Message("table.given_twice", row=others[0], first_row=rows[0][0], key=list(key))
        else:
            yield rows[0][1]


def all_records(path: Path, columns: Columns, model: type[Model], key: Sequence[str]) -> list[Model]:
    """The same for a small table, which any bad row refuses."""
    rows = list(sound_records(path, columns, model, key))
    if problems := [row for row in rows if isinstance(row, Message)]:
        raise Unusable(one_a_line(problems))
    return [row for row in rows if not isinstance(row, Message)]
