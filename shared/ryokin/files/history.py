"""A file of history: reads, with what an earlier system charged for them."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace
from pydantic import BaseModel

from ryokin.errors import Invalid
from ryokin.events.fields import Number, Text
from ryokin.events.rejection import Rejection
from ryokin.events.validation import validate
from ryokin.files.contracts import CUSTOMER_ID
from ryokin.files.old_bills import TOTAL_YEN, yen_column
from ryokin.files.reads.columns import COLUMNS as READ_COLUMNS
from ryokin.files.reads.reader import read_reads
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column
from ryokin.model.history import HistoryRow
from ryokin.model.read import Read
from ryokin_messages.message import Message, verbatim

_COLUMNS = READ_COLUMNS.with_more(
    customer_id=CUSTOMER_ID,
    total_yen=TOTAL_YEN,
    tax_yen=yen_column("消費税", "消費税額", "消費税等相当額", "うち消費税", "内消費税"),
    invoice_number=Column(cells.code, "請求番号", "請求書番号"),
)


class _Charged(BaseModel):
    customer_id: Text | None = None
    total_yen: Number | None = None
    tax_yen: Number | None = None
    invoice_number: Text | None = None


def history_in(path: Path) -> Iterator[HistoryRow | Message]:
    """Each period, or a message for a bad row."""
    for item in read_reads(path, columns=_COLUMNS):
        if isinstance(item, Rejection):
            yield item.detail
            continue
        read, source = item
        try:
            yield _row_of(read, source.place or verbatim(source.source_id))
        except Invalid as error:
            yield error.detail.at(source.where)


def _row_of(read: Read, place: Message) -> HistoryRow:
    if read.voided:
        raise Invalid({"voided": Message("history.voided")})
    own = validate(_Charged, {name: value for name, value in read.unknown_fields().items() if name in _COLUMNS.added})
    total_yen, tax_yen = _whole("total_yen", own.total_yen), _whole("tax_yen", own.tax_yen)
    read = replace(read, others=None)
    return HistoryRow(place.record(), read, own.customer_id, total_yen, tax_yen, own.invoice_number)


def _whole(field: str, yen: Decimal | None) -> int | None:
    if yen is not None and yen % 1:
        raise Invalid({field: Message("item.fraction")})
    return None if yen is None else int(yen)
