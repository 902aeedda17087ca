"""What the archive keeps of a stream entry, how records are chained, and its tables as the migrations leave them."""

import json
import re
from base64 import b64encode
from hashlib import sha256
from operator import attrgetter
from typing import NamedTuple, Self

import msgspec
from pydantic import BaseModel
from sqlalchemy import text

from ryokin.errors import Rejected, Unusable, shortened
from ryokin.events.change import Change
from ryokin.events.invoice import BookNote, Invoice
from ryokin.events.rejection import ContractRejection, Rejection, VoidNote
from ryokin.model.bill import stored_bill
from ryokin_messages.message import Message
from ryokin_sql.store import table_of
from ryokin_streams.entries import Entry

FIRST_LINK = "0" * 64
BILL = "bill-calculated"
REJECTION = "meter-read-rejected"
VOID_NOTE = "void-noted"
CHANGE = "change-logged"
INVOICE = "invoice-issued"
BOOK_NOTE = "books-noted"
MODELS: dict[str, type[BaseModel]] = {
    REJECTION: Rejection,
    "contract-rejected": ContractRejection,
    VOID_NOTE: VoidNote,
    CHANGE: Change,
    INVOICE: Invoice,
    BOOK_NOTE: BookNote,
}
CATALOG, SPOT, LAYOUT, GAP, UNREADABLE = "catalog", "spot-prices", "layout", "gap", "unreadable"


class Head(NamedTuple):
    """The chain's state after `position` records. Kept elsewhere, it pins everything up to there."""

    position: int
    link: str

    def __str__(self) -> str:
        return f"{self.position}:{self.link}"

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (shape := re.fullmatch(r"([0-9]{1,18}):([0-9a-f]{64})", text.strip().lower())):
            raise Unusable(Message("archive.bad_head", text=shortened(text)))
        return cls(int(shape[1]), shape[2])


class Record(NamedTuple):
    """`kind` is the event's type; `unreadable` for what its stream does not carry; or one of the archive's own."""

    kind: str
    stream: str
    entry_id: str
    body: str

    def link(self, position: int, previous_link: str) -> str:
        text = f"{previous_link}\n{position}\n{self.kind}\n{self.stream}\n{self.entry_id}\n{self.body}"
        return sha256(text.encode()).hexdigest()

    def described(self) -> "Described":
        if self.kind == BILL:
            return Described(self, _bill_columns(self.body))
        fields = json.loads(self.body)
        point = (fields["read"] if self.kind == VOID_NOTE else fields).get("supply_point_id")
        return Described(self, Columns(sha256(self.body.encode()).hexdigest(), 0, point))


class Columns(msgspec.Struct, rename={"name": "bill_id"}, gc=False):
    """What the table repeats from the body, in the table's order. `name` is a bill's id, or another body's hash."""

    name: str
    revision: int
    supply_point_id: str | None
    billing_month: str | None = None
    plan: str | None = None
    total_yen: int | None = None
    delta_yen: int | None = None
    catalog_hash: str | None = None


class Described(NamedTuple):
    record: Record
    columns: Columns


DERIVED_COLUMNS = Columns.__struct_fields__
_bill_columns = msgspec.json.Decoder(Columns).decode
_columns_of = attrgetter("bill_id", *DERIVED_COLUMNS[1:])


def record_of(stream: str, entry: Entry) -> Described:
    """Anything at all is kept, so that one bad entry neither blocks the stream nor vanishes."""
    kind, original = stream.rpartition(":")[2], entry.original
    try:
        record = Record(kind, stream, entry.first_id.decode(), original.decode())
        if kind == BILL:
            return Described(record, Columns(*_columns_of(stored_bill(original))))
        MODELS[kind].model_validate_json(original)
    except (Rejected, ValueError, RecursionError, msgspec.DecodeError):
        kept = {"stream": stream, "source_id": entry.id.decode(), "original_base64": b64encode(original).decode()}
        record = Record(UNREADABLE, stream, entry.id.decode(), json.dumps(kept))
    return record.described()


# A query must repeat this word for word to use the index of the few records that are not bills.
NOT_A_BILL = text("kind <> 'bill-calculated'")

# One row: the archive's identity and the head of its chain. Writers take turns by locking it.
head = table_of("head", "archive_id", "position", "link")
records = table_of("records", "position", "link", *Record._fields, *DERIVED_COLUMNS)
