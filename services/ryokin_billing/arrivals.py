"""Stream entries, parsed once."""

from typing import Any

import msgspec

from ryokin.errors import Invalid, Rejected
from ryokin.events.read import checked_read
from ryokin.events.rejection import Source
from ryokin.ledger.outcomes import place_of
from ryokin.model.read import Read
from ryokin_messages.message import Message
from ryokin_streams.entries import Entry


class Arrival(msgspec.Struct):
    """`read` is None if the entry is invalid, or has been forwarded to its own partition. `point` is then empty."""

    entry_id: bytes
    source: Source
    read: Read | None = None
    point: str = ""
    invalid: tuple[Rejected, dict[str, Any]] | None = None


def parse_entry(entry: Entry) -> Arrival:
    source = Source(entry.id.decode(), entry.original)
    fields: dict[str, Any] = {}
    try:
        fields = entry.fields()
        read = checked_read(fields)
        return Arrival(entry.id, source, read, read.supply_point_id)
    except Rejected as error:
        return Arrival(entry.id, source, invalid=(error, fields))
    except Exception as bug:  # with no supply point to hold it under, it can only be turned away
        cause = Message("bug.in_parsing", place=place_of(bug))
        return Arrival(entry.id, source, invalid=(Invalid({"entry": cause}), {}))
