"""Accounts as version 2 stored them.

After the seal, the first value has a line for `_Head` and one for each of the latest periods. The second has a line
break before each older period's line.
"""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from ryokin.errors import Reason
from ryokin.events.read import stored_read
from ryokin.ledger.account import Account
from ryokin.ledger.codec.seal import Stored, unsealed
from ryokin.ledger.fold import Fact, Revised, fold_all
from ryokin.ledger.held import Held, ReadName
from ryokin.ledger.rulings import Adjusted, HoldEnded, Released, Waived
from ryokin.model.bill import Adjustment, Supply
from ryokin.model.period_entries import Billed, PeriodEntry, Readings

_Party = tuple[str, str, Supply, str]  # customer, plan, supply and region


class OldHeld(msgspec.Struct, array_like=True):
    """Version 1 had all but the last three."""

    start: date
    revision: int
    event_id: str
    reason: Reason
    message: str
    source_id: str
    original: bytes
    body: bytes
    check: str | None = None
    figures: dict[str, str] = {}
    release_json: bytes | None = None

    def facts(self) -> Iterator[Fact]:
        fields = msgspec.structs.asdict(self)
        if release_json := fields.pop("release_json"):
            yield Released(start=self.start, source_id=self.source_id, **msgspec.json.decode(release_json))
        yield Held(digest=stored_read(self.body).digest(), **fields)


class _Head(msgspec.Struct, array_like=True):
    closed_before: date | None
    parties: list[_Party]
    held: list[OldHeld] = []
    withdrawn: list[ReadName] = []
    adjustments: dict[date, list[dict[str, Any]]] = {}
    waived_yen: dict[date, int] = {}
    dropped_bytes: int = 0  # at the start of the second value, whose periods had been dropped since it was written


class _Line(msgspec.Struct, array_like=True):
    start: date
    end: date
    read_revision: int
    bill_revision: int
    digest: str
    source_id: str
    party: int | None  # a place in the head's list of them
    billing_month: str
    total_yen: int
    special_measure_yen: Decimal
    usage: int | None
    readings: tuple[Readings, ...] = ()
    max_demand_kw: int | None = None
    contract_power_kw: int | None = None
    voided: bool = False
    estimated: bool = False
    starts_supply: bool = False

    def entry(self, parties: list[_Party]) -> PeriodEntry:
        amounts = self.billing_month, self.total_yen, self.special_measure_yen, self.max_demand_kw
        return PeriodEntry(
            start=self.start,
            end=self.end,
            read_revision=self.read_revision,
            bill_revision=self.bill_revision,
            digest=self.digest,
            source_id=self.source_id,
            live=not self.voided,
            billed=None if self.party is None else Billed(*parties[self.party], *amounts, self.contract_power_kw),
            usage=self.usage,
            readings=self.readings,
            estimated=self.estimated,
            starts_supply=self.starts_supply,
        )


_head = msgspec.json.Decoder(_Head).decode
_line = msgspec.json.Decoder(_Line).decode


def decode_account(supply_point_id: str, stored: Stored) -> Account:
    first, *latest = unsealed(supply_point_id, 2, stored).split(b"\n")
    head = _head(first)
    entries = [_line(text).entry(head.parties) for text in (*stored[1][head.dropped_bytes :].split(b"\n")[1:], *latest)]
    return upgraded([*map(Revised, entries), *_other_facts(head, entries)], head.closed_before)


def _other_facts(head: _Head, entries: list[PeriodEntry]) -> Iterator[Fact]:
    """It did not keep when an adjustment or a waiver was made, so the archive's word on either is the later."""
    for held in head.held:
        yield from held.facts()
    yield from (HoldEnded.of(name, "", given_up=True) for name in head.withdrawn)
    for start, items in head.adjustments.items():
        for customer_id in dict.fromkeys(item["customer_id"] for item in items):
            own = [item for item in items if item["customer_id"] == customer_id]
            yield Adjusted(
                start=start, customer_id=customer_id, bill_revision=0, items=msgspec.convert(own, list[Adjustment])
            )
    for entry in entries:
        if yen := head.waived_yen.get(entry.start):
            unsigned: dict[str, Any] = {"at_ms": 0, "by": "ryokin rebill", "reason": "see the change log"}
            yield Waived(start=entry.start, bill_revision=entry.bill_revision, yen=yen, **unsigned)


def upgraded(facts: list[Fact], closed_before: date | None) -> Account:
    account = fold_all(facts)
    entries = msgspec.structs.replace(account.entries, closed_before=closed_before or date.min)
    return msgspec.structs.replace(account, entries=entries)
