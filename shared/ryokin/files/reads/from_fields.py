"""From a record's fields to a read, or to a rejection that says where the record is."""

from decimal import Decimal
from functools import lru_cache
from hashlib import sha256
from typing import Any

import msgspec
from msgspec.structs import replace

from ryokin.errors import Invalid, blaming
from ryokin.events.read import checked_read
from ryokin.events.read_rules import cross_check
from ryokin.events.rejection import Rejection, Source
from ryokin.events.validation import check_size
from ryokin.files.reads.columns import unbilled_columns
from ryokin.files.reads.exchanges import EXCHANGE_FIELDS, under_the_rows_columns, with_exchange
from ryokin.files.tables.row import Problems, Row
from ryokin.model.digest import spelt
from ryokin.model.half_hours import HalfHours
from ryokin.model.read import Read
from ryokin.model.register import Register
from ryokin.values import to_quantity
from ryokin_messages.message import Message

ReadOrRejection = tuple[Read, Source] | Rejection


def to_read(row: Row, fields: dict[str, Any], problems: Problems) -> ReadOrRejection:
    source = Source.in_file(row.where, row.original)
    if row.line is None:
        problems = problems | unbilled_columns(fields)
    # In a JSON record, `total` is the producer's own field.
    total = fields.pop("total", None) if row.line is None else None
    # Columns that this kind of file adds to a read's go along as the producer's own fields.
    added = {name: fields.pop(name) for name in row.columns.added if name in fields}
    try:
        if problems:
            raise Invalid(problems)
        read = read_from(fields) if EXCHANGE_FIELDS.isdisjoint(fields) else _parsed_exchange(fields)
        if total is not None:
            check_total(read, total)
    except Invalid as error:
        return Rejection.of(row.locate(error), source, fields)
    return replace(read, others=msgspec.json.encode(added)) if added else read, source


def read_from(fields: dict[str, Any]) -> Read:
    read = checked_read(fields) if "event_id" in fields else _with_stable_id(fields)
    check_size(len(read.to_event()))
    return read


def _parsed_exchange(fields: dict[str, Any]) -> Read:
    try:
        return read_from(with_exchange(fields))
    except Invalid as error:
        raise under_the_rows_columns(error) from None


def check_total(read: Read, cell: str) -> None:
    if read.voided:
        return
    if (form := read.usage_form) is None:
        raise Invalid({"total": Message("row.total_alone")})
    with blaming("total"):
        cross_check("total", to_quantity(cell), form, read.total(form))


def _with_stable_id(fields: dict[str, Any]) -> Read:
    """The id depends on the content alone, not on the file's name, order or spelling."""
    read = checked_read(fields | {"event_id": "unnamed"})
    given = [(name, _plain(value)) for name, value in sorted(read.values().items()) if name != "meter_id"]
    return replace(read, event_id=f"file-{sha256(repr(given).encode()).hexdigest()[:24]}")


def _plain(value: object) -> object:
    if isinstance(value, HalfHours):
        return list(map(_spelt_number, value.as_written()))
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return sorted((key, _plain(item)) for key, item in value.items())
    return spelt(value) if isinstance(value, Decimal | Register) else str(value)


@lru_cache(maxsize=16384)
def _spelt_number(text: str) -> str:
    return spelt(to_quantity(text))
