"""Events for input that gave no bill: rejected reads and contracts, and voids with nothing to cancel."""

import re
from base64 import b64decode, b64encode
from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from hashlib import sha256
from typing import Annotated, Any, Literal, Self

import msgspec
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ryokin.errors import Reason, Rejected
from ryokin.events.fields import SupplyPoint
from ryokin.events.read import Read, as_recorded
from ryokin.events.validation import MAX_EVENT_BYTES
from ryokin.values import if_valid, japan_time, to_supply_point, to_text
from ryokin_messages.message import Message, Words, stored_message

_ENTRY_ID = re.compile(r"([0-9]{1,13})-([0-9]{1,20})").fullmatch


class Source(msgspec.Struct, frozen=True, gc=False):
    """Where an event came from (a stream entry's id, or a file's row), and its bytes."""

    source_id: str
    original: bytes
    place: Message | None = None  # the same as a file's `source_id`, in any language

    @classmethod
    def in_file(cls, place: Message, original: bytes) -> Self:
        return cls(str(place), original, place)

    @property
    def where(self) -> Words:
        return self.place or self.source_id

    @property
    def stamp(self) -> tuple[int, int]:
        """A stream entry's id is its time in milliseconds and a count, which order entries. A file's row has zeros."""
        return stamp_of(self.source_id)

    @property
    def day_arrived(self) -> date | None:
        milliseconds, _, count = self.source_id.partition("-")
        return _day_of(milliseconds) if count.isdecimal() else None


def stamp_of(source_id: str) -> tuple[int, int]:
    shape = _ENTRY_ID(source_id)
    return (int(shape[1]), int(shape[2])) if shape else (0, 0)


@lru_cache(maxsize=64)
def _day_of(milliseconds: str) -> date | None:
    """A batch's entries have few times between them."""
    time, _ = stamp_of(f"{milliseconds}-0")
    return japan_time(time).date() if time else None


class _TurnedAway(BaseModel):
    model_config = ConfigDict(frozen=True)

    schema_version: Literal[1]
    supply_point_id: SupplyPoint | None = Field(description="If it could be read.")
    message: str = Field(description="The field, the cause and the mend.")
    code: str | None = Field(None, description="Names the message. Earlier releases gave none.")
    params: dict[str, Any] = Field({}, description="The message's values. One may be another code with its params.")
    source_id: str = Field(description="The id of the stream entry.")
    original_base64: str = Field(description="The entry's bytes, up to the first 256 KiB.")
    original_bytes: int | None = Field(None, description="The entry's size, if it was longer than that.")
    original_sha256: str | None = Field(None, description="The hash of the whole entry, if it was longer.")

    @property
    def original(self) -> bytes:
        return b64decode(self.original_base64)

    @property
    def detail(self) -> Message:
        return stored_message(self.code, self.params, self.message)

    def to_json(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode()


class Rejection(_TurnedAway):
    """A read that was not billed. A retryable one is held, and billed once its cause is mended."""

    type: Literal["meter-read-rejected"]
    event_id: str | None = Field(description="If it could be read.")
    reason: Reason
    retryable: bool = Field(description="Whether the read is held. Go by this, not by the reason.")
    check: str | None = Field(None, description="The check that doubts a read held for review.")
    figures: dict[str, str] = Field({}, description="What that check compared.")

    @classmethod
    def of(cls, error: Rejected, source: Source, fields: Mapping[str, Any]) -> Self:
        return cls(
            type="meter-read-rejected",
            event_id=if_valid(to_text, fields.get("event_id")),
            reason=error.reason,
            retryable=error.retryable,
            check=error.check,
            figures=dict(error.figures),
            **_shared_fields(error, source, fields),
        )


class ContractRejection(_TurnedAway):
    """A contract-changed event that was not stored."""

    type: Literal["contract-rejected"]

    @classmethod
    def of(cls, error: Rejected, source: Source, fields: Mapping[str, Any]) -> Self:
        return cls(type="contract-rejected", **_shared_fields(error, source, fields))


class VoidNote(BaseModel):
    """A void that came before any bill. The archive keeps it, so that a restored ledger knows it too."""

    model_config = ConfigDict(frozen=True)

    type: Literal["void-noted"]
    schema_version: Literal[1]
    read: Annotated[Read, BeforeValidator(as_recorded)]


def void_note(read_json: bytes) -> bytes:
    return b'{"type":"void-noted","schema_version":1,"read":%s}' % read_json


def _shared_fields(error: Rejected, source: Source, fields: Mapping[str, Any]) -> dict[str, Any]:
    whole = source.original
    is_cut = len(whole) > MAX_EVENT_BYTES
    cut = {"original_bytes": len(whole), "original_sha256": sha256(whole).hexdigest()} if is_cut else {}
    return cut | {
        "schema_version": 1,
        "supply_point_id": if_valid(to_supply_point, fields.get("supply_point_id")),
        "message": error.message.encode(errors="backslashreplace").decode(),
        **error.detail.record(),
        "source_id": source.source_id.encode(errors="backslashreplace").decode(),
        "original_base64": b64encode(whole[:MAX_EVENT_BYTES]).decode(),
    }
