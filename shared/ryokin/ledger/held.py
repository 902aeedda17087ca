"""Reads that wait in the ledger (保留)."""

from datetime import date
from typing import Any, NamedTuple, Self

import msgspec

from ryokin.errors import Doubted, Reason, Rejected
from ryokin.events.read import stored_read
from ryokin.events.rejection import Source
from ryokin.model.read import Read
from ryokin_messages.message import Message, stored_message


class ReadName(NamedTuple):
    """One content of one revision of a period."""

    start: date
    revision: int
    digest: str

    @classmethod
    def of(cls, read: Read) -> Self:
        return cls(read.previous_read_date, read.revision, read.digest())


class Held(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """A read that waits for its cause to be mended. Until then the ledger treats it as not yet arrived.

    `check` names the check that doubts it, if one does.
    """

    start: date
    revision: int
    digest: str
    event_id: str
    reason: Reason
    message: str
    source_id: str
    original: bytes
    body: bytes
    check: str | None = None
    figures: dict[str, str] = {}
    code: str | None = None
    params: dict[str, Any] = {}

    @classmethod
    def of(cls, read: Read, why: Rejected, source: Source) -> Self:
        return cls(
            start=read.previous_read_date,
            revision=read.revision,
            digest=read.digest(),
            event_id=read.event_id,
            reason=why.reason,
            message=why.message,
            source_id=source.source_id,
            original=source.original,
            body=read.to_json(),
            check=why.check,
            figures=dict(why.figures),
            **why.detail.record(),
        )

    @property
    def name(self) -> ReadName:
        return ReadName(self.start, self.revision, self.digest)

    @property
    def causes(self) -> tuple[str, ...]:
        """The checks that doubt it, or else its reason."""
        return (self.check, *self.figures.get("also", "").split()) if self.check else (self.reason,)

    @property
    def read(self) -> Read:
        return stored_read(self.body)

    @property
    def source(self) -> Source:
        return Source(self.source_id, self.original)

    @property
    def detail(self) -> Message:
        return stored_message(self.code, self.params, self.message)

    @property
    def why(self) -> Rejected:
        return Doubted(self.check, self.detail, self.figures) if self.check else Rejected(self.reason, self.detail)
