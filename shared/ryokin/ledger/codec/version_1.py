"""Accounts as version 1 stored them. Their digests, usage and readings are found from the reads beside them."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Literal

import msgspec

from ryokin.charges.usage import whole_usage
from ryokin.errors import Rejected
from ryokin.events.read import checked_read, stored_read
from ryokin.events.validation import decode_object
from ryokin.ledger.account import Account
from ryokin.ledger.codec.seal import Stored, damaged
from ryokin.ledger.codec.version_2 import OldHeld, upgraded
from ryokin.ledger.fold import Revised
from ryokin.model.period_entries import Billed, PeriodEntry
from ryokin.model.read import MOVE_FLAGS, Read


class _Entry(msgspec.Struct, array_like=True):
    start: date
    end: date
    read_revision: int
    bill_revision: int
    live: bool
    billed: Billed | None


class Version1Account(msgspec.Struct, array_like=True):
    format: Literal[1]
    closed_before: date | None
    entries: list[_Entry]
    held: list[OldHeld]

    @staticmethod
    def decode(supply_point_id: str, stored: Stored) -> "Version1Account":
        try:
            return msgspec.json.decode(stored[0], type=Version1Account)
        except msgspec.DecodeError:
            raise damaged(supply_point_id) from None

    def with_reads(self, supply_point_id: str, reads: Mapping[date, bytes | None]) -> Account:
        facts = [fact for held in self.held for fact in _with_its_false_flags(held).facts()]
        for old in self.entries:
            if (body := reads[old.start]) is None:
                raise damaged(supply_point_id)
            read = stored_read(body)
            usage = whole_usage(read) if old.live else None
            entry = PeriodEntry.of(read, read.digest(), "", old.bill_revision, old.billed, usage)
            facts.append(Revised(entry))
        return upgraded(facts, self.closed_before)


def is_version_1(stored: Stored) -> bool:
    return stored[0].startswith(b"[")


def _with_its_false_flags(held: OldHeld) -> OldHeld:
    """Version 1 dropped a move's flag that was given as false. Without it a move could now be inferred."""
    with suppress(Rejected):
        # A binary envelope has its own headers in front of the event.
        sent = checked_read(decode_object(held.original[max(held.original.find(b'{"'), 0) :]))
        flags, read = {name: v for name, v in sent.given().items() if name in MOVE_FLAGS}, stored_read(held.body)
        held.body = Read.of(read.given() | flags, read.others).to_json()
    return held
