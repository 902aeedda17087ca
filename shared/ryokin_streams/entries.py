"""Stream entries. We write plain JSON in one field, and also take FastStream's envelope and flat fields."""

import re
import struct
from collections.abc import AsyncIterator
from typing import Any, NamedTuple

from ryokin.errors import Invalid, shortened
from ryokin.events.validation import check_size, decode_object
from ryokin_messages.message import Message

DATA = b"__data__"
# Beside a bill that is sent again: the id of the entry that it first went out in, which dates it.
FIRST_ID = b"first_entry_id"
_ENVELOPE = b"\x89BIN\r\n\x1a\n\x00\x01"
_BODY_OFFSET_AT = len(_ENVELOPE) + 4
_NESTED_FIELDS = ("half_hours", "usage_by_band", "demand_history")
# A producer's own text under these names passes, as it did before they were fields.
_LATER_NESTED_FIELDS = ("registers",)
_ALL_NESTED_FIELDS = frozenset(_NESTED_FIELDS + _LATER_NESTED_FIELDS)
_ENTRY_ID = re.compile(rb"[0-9]{1,13}-[0-9]{1,18}").fullmatch
_NEEDS_ESCAPE = re.compile(rb'["\\\x00-\x1f]')


class Entry(NamedTuple):
    """`pairs` is field, value, field, value. It is empty for a pending entry that has been deleted."""

    id: bytes
    pairs: list[bytes]

    @property
    def size_bytes(self) -> int:
        return sum(map(len, self.pairs))

    @property
    def first_id(self) -> bytes:
        pairs = self.pairs
        return pairs[3] if len(pairs) == 4 and pairs[2] == FIRST_ID and _ENTRY_ID(pairs[3]) else self.id

    @property
    def original(self) -> bytes:
        """The event's bytes; or flat fields, byte for byte, inside the punctuation of a JSON object."""
        pairs = self.pairs
        if len(pairs) == 2 and pairs[0] == DATA:
            return pairs[1]
        if DATA in pairs[::2]:
            return pairs[2 * pairs[::2].index(DATA) + 1]
        texts = [b'"%s"' % _NEEDS_ESCAPE.sub(lambda m: b"\\u%04x" % m[0][0], item) for item in pairs]
        return b"{%s}" % b",".join(b"%s:%s" % pair for pair in zip(texts[::2], texts[1::2], strict=True))

    def fields(self) -> dict[str, Any]:
        """Raises `Invalid`, whatever the bytes."""
        if not self.pairs:
            raise Invalid({"entry": Message("entry.deleted")})
        if len(self.pairs) > 2:
            check_size(self.size_bytes)
        return decode_event(self.original)


def decode_event(data: bytes) -> dict[str, Any]:
    if data.startswith(_ENVELOPE) and len(data) >= _BODY_OFFSET_AT + 4:
        check_size(len(data))
        data = data[struct.unpack_from(">I", data, _BODY_OFFSET_AT)[0] :]
    fields = decode_object(data)
    if _ALL_NESTED_FIELDS.isdisjoint(fields):
        return fields
    # Flat fields can only hold a list or a mapping as JSON text.
    for name in (*_NESTED_FIELDS, *_LATER_NESTED_FIELDS):
        if isinstance(text := fields.get(name), str) and (text[:1] == "[" if name in _LATER_NESTED_FIELDS else text):
            try:
                fields[name] = decode_object(b'{"value":%s}' % text.encode())["value"]
            except Invalid:
                raise Invalid({name: Message("field.not_json", text=shortened(text))}) from None
    return fields


def id_parts(entry_id: bytes) -> tuple[int, int]:
    """Milliseconds and sequence number, which order entries."""
    milliseconds, sequence = entry_id.split(b"-")
    return int(milliseconds), int(sequence)


async def entries_of(client: Any, stream: str, after: bytes = b"0-0", count: int = 200) -> AsyncIterator[list[Entry]]:
    """What a stream holds, a page at a time."""
    while page := list(map(Entry._make, await client.xrange(stream, b"(" + after, "+", count))):
        yield page
        after = page[-1].id
