"""Accounts as version 1 stored them. Their digests, usage and readings are found from the reads beside them."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Literal

import msgspec

from ryokin.charges.usage import whole_usage
from ryokin.errors import Rejected
from ryokin.events.read import MOVE_FLAGS, parse_read, stored_read
from ryokin.ledger.account import Account, damaged
from ryokin.ledger.held import Held
from ryokin.ledger.periods import Billed, PeriodEntry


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
    held: list[Held]

    @staticmethod
    def decode(supply_point_id: str, stored: bytes) -> "Version1Account":
        try:
            return msgspec.json.decode(stored, type=Version1Account)
        except msgspec.DecodeError:
            raise damaged(supply_point_id) from None

    def upgraded(self, supply_point_id: str, reads: Mapping[date, bytes | None]) -> Account:
        account = Account(self.closed_before, held=list(map(_with_its_false_flags, self.held)))
        for old in self.entries:
            if (body := reads[old.start]) is None:
                raise damaged(supply_point_id)
            read = stored_read(body)
            usage = whole_usage(read) if old.live else None
            entry = PeriodEntry.of(
                read,
                digest=read.digest(),
                source_id="",
                bill_revision=old.bill_revision,
                billed=old.billed,
                usage=usage,
            )
            account.entries = account.entries.with_entry(entry)
        return account


def is_version_1(stored: bytes) -> bool:
    return stored.startswith(b"[")


def _with_its_false_flags(held: Held) -> Held:
    """Version 1 dropped a move's flag that was given as false. Without it a move could now be inferred."""
    with suppress(Rejected):
        # A binary envelope has its own headers in front of the event.
        sent = parse_read(held.original[max(held.original.find(b'{"'), 0) :])
        given = {flag: getattr(sent, flag) for flag in MOVE_FLAGS if flag in sent.model_fields_set}
        held.body = held.read.model_copy(update=given).to_json()
    return held
