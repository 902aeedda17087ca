"""The facts that a supply point's events record.

A bill records its revision, a retryable rejection its held read, and a logged change its `rulings` or `history`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import msgspec

from ryokin.errors import Doubted, Rejected
from ryokin.events.change import Change
from ryokin.events.read import checked_read, read_as_sent, read_in
from ryokin.events.rejection import Rejection, Source, stamp_of
from ryokin.ledger.fold import Fact, Revised
from ryokin.ledger.held import Held, ReadName
from ryokin.ledger.rulings import HoldEnded, Released, Ruling, Waived
from ryokin.model.bill import Bill, parts_of_bill_id
from ryokin.model.history import PastPeriod
from ryokin.model.period_entries import Billed, PeriodEntry
from ryokin.model.read import Read

# What the text of a change has, if it carries history.
HOLDS_HISTORY = '"history":[{'


@dataclass
class Events:
    """One supply point's, in the order in which they happened. The text beside an event is its stream entry's id."""

    bills: list[tuple[Bill, str]] = field(default_factory=list)
    voids: list[tuple[Read, str]] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    changes: list[tuple[Change, str]] = field(default_factory=list)


def facts_of(events: Events, decode: Callable[[bytes], dict[str, Any]]) -> Iterator[Fact]:
    """`decode` gives the fields of a read from the bytes that it came in."""
    yield from (revision_in(bill, entry_id) for bill, entry_id in events.bills)
    for read, entry_id in events.voids:
        entry = PeriodEntry.of(read, digest=read.digest(), source_id=entry_id, bill_revision=0, billed=None, usage=None)
        yield Revised(entry, read.to_json())
    holds = list(_holds_in(events.rejections, decode))
    yield from holds
    final = {(item.source_id, item.original) for item in events.rejections if not item.retryable}
    yield from (HoldEnded.of(h.name, h.source_id, given_up=False) for h in holds if (h.source_id, h.original) in final)
    for change, entry_id in events.changes:
        yield from history_logged_in(change)
        if "rulings" in change.details:
            yield from msgspec.convert(change.details["rulings"], list[Ruling])
        else:
            yield from _rulings_of_version_2(change, entry_id, holds, events)


def history_logged_in(change: Change) -> list[PastPeriod]:
    return msgspec.convert(change.details.get("history", []), list[PastPeriod])


def revision_in(bill: Bill, entry_id: str) -> Revised:
    """The bill's own entry stands in for its read's, which came before it."""
    sent = read_as_sent(bill)
    entry = PeriodEntry.of(read_in(bill), sent.digest(), entry_id, bill.revision, Billed.of(bill), bill.usage)
    return Revised(entry, sent.to_json(), None if bill.cancelled else bill.inputs.adjustments)


def _holds_in(rejections: Iterable[Rejection], decode: Callable[[bytes], dict[str, Any]]) -> Iterator[Held]:
    for item in rejections:
        if item.retryable:
            why = Doubted(item.check, item.detail, item.figures) if item.check else Rejected(item.reason, item.detail)
            with suppress(Rejected):  # its `registers` meant something else in version 1
                yield Held.of(checked_read(decode(item.original)), why, Source(item.source_id, item.original))


def _rulings_of_version_2(change: Change, entry_id: str, holds: Sequence[Held], events: Events) -> Iterator[Ruling]:
    """Its changes did not carry their rulings, but say enough to make them out."""
    about = change.details
    if "still_waived_yen" in about:
        yield Waived(
            start=parts_of_bill_id(about["bill_id"])[1],
            bill_revision=_revision_waived(about["bill_id"], entry_id, events),
            yen=about["still_waived_yen"],
            at_ms=change.at_ms,
            by=change.by,
            reason=change.reason or "",
        )
    elif change.kind == "release":
        start = date.fromisoformat(about["previous_read_date"])
        yield Released(start=start, source_id=about["source_id"], **about["release"])
    elif change.kind in ("mend", "withdrawal") and "digest" in about:
        name = ReadName(date.fromisoformat(about["previous_read_date"]), about["revision"], about["digest"])
        yield HoldEnded.of(name, about.get("source_id", ""), given_up=True)
    elif change.kind == "mend":
        replaced = (held for held in holds if held.source_id == about["source_id"])
        yield from (HoldEnded.of(held.name, held.source_id, given_up=False) for held in replaced)


def _revision_waived(bill_id: str, entry_id: str, events: Events) -> int:
    """The one that stood at the time; or the last of the adjustments that followed it, which leave a waiver be."""
    own = [(bill.revision, stamp_of(issued)) for bill, issued in events.bills if bill.bill_id == bill_id]
    revision = max((number for number, stamp in own if stamp <= stamp_of(entry_id)), default=0)
    adjusted = [(c.details["bill_id"], c.details["revision"]) for c, _ in events.changes if c.kind == "adjustment"]
    while (bill_id, revision + 1) in adjusted:
        revision += 1
    return revision
