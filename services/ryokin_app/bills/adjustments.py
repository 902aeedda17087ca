"""Adds an operator's amount to a bill, or takes it back."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ryokin.errors import Rejected, Unusable, shortened, suggestion
from ryokin.events.change import Actor
from ryokin.ledger import rebilling
from ryokin.ledger.book import Book
from ryokin.model.bill import Adjustment, bill_id_of, parts_of_bill_id
from ryokin.model.period import MAX_PERIOD_DAYS
from ryokin.model.period_entries import Billed, PeriodEntry
from ryokin.names import normalised
from ryokin_app.bills.rebill import on_its_own_terms
from ryokin_app.site import Signature, Site
from ryokin_app.supply_points import change_book
from ryokin_messages.message import Message
from ryokin_streams.stores.ledger import Snapshot

_MAX_ADJUSTMENTS = 20


class Amount(NamedTuple):
    """Yen with their sign, or a percent off the basic charge for some days."""

    yen: int | None = None
    percent_off_basic: Decimal | None = None
    days: int = 1

    @property
    def is_in_range(self) -> bool:
        percent = self.percent_off_basic
        return percent is None or (1 <= self.days <= MAX_PERIOD_DAYS and 0 < percent * self.days <= 100)


class AdjustedBill(NamedTuple):
    """`changed` is false if the bill was so already."""

    bill_id: str
    revision: int
    total_yen: int
    delta_yen: int
    changed: bool


async def adjust(
    site: Site, bill_id: str, label: str, amount: Amount | None, signed: Signature, *, dry_run: bool = False
) -> AdjustedBill:
    """The label names the adjustment within its bill. With no amount it is taken back."""
    if amount and not amount.is_in_range:
        raise Unusable(Message("adjustment.percent_out_of_range"))
    point, start = parts_of_bill_id(bill_id)

    async def decide(snapshot: Snapshot, actor: Actor) -> AdjustedBill:
        book = snapshot.books[point]
        entry, billed = _standing_bill(book, start)
        after = _with(book.account.adjustments_at(start), label, amount, billed.customer_id, actor)
        if after is None:
            return AdjustedBill(bill_id, entry.bill_revision, billed.total_yen, 0, changed=False)
        await snapshot.load_reads({point: [start, *book.account.demand_based()]}, site.archived_bills)
        entry, billed = _standing_bill(book, start)  # which the archive may have completed
        draft = await on_its_own_terms(site, book, entry, billed)
        try:
            bill = rebilling.adjust(book, draft, entry, after, actor)
        except Rejected as error:
            raise Unusable(Message("bill.cannot_be_rated", bill_id=bill_id, error=error.detail)) from None
        if amount and bill.lines[-1].code == "zero_floor":
            raise Unusable(Message("adjustment.too_large", total_yen=billed.total_yen))
        if amount and bill.total_yen == billed.total_yen:
            raise Unusable(Message("adjustment.nothing", bill_id=bill_id))
        done = AdjustedBill(bill_id, entry.bill_revision + 1, bill.total_yen, bill.total_yen - billed.total_yen, True)
        if amount:
            summary = Message("log.adjusted", bill_id=bill_id, label=label, delta_yen=done.delta_yen)
        else:
            summary = Message("log.adjustment_removed", bill_id=bill_id, label=label, delta_yen=done.delta_yen)
        about = {"bill_id": bill_id, "revision": done.revision, "label": label, "delta_yen": done.delta_yen}
        book.log(actor, "adjustment", summary, **about)
        return done

    return await change_book(site, point, signed, decide, dry_run=dry_run)


def _standing_bill(book: Book, start: date) -> tuple[PeriodEntry, Billed]:
    entry = book.account.entries.at(start)
    if entry is None or entry.standing_bill is None or book.account.is_closed(start):
        raise Unusable(Message("adjustment.no_live_bill", bill_id=bill_id_of(book.point, start), point=book.point))
    return entry, entry.standing_bill


def _with(
    before: Sequence[Adjustment], label: str, amount: Amount | None, customer_id: str, actor: Actor
) -> list[Adjustment] | None:
    """None if nothing would change."""
    own = [item for item in before if item.customer_id == customer_id and not item.waiver]
    known = next((item for item in own if normalised(item.label) == normalised(label)), None)
    if amount is None:
        if known is None and own:
            mend = suggestion(label, [item.label for item in own])
            raise Unusable(Message("adjustment.no_such_label", label=shortened(label), mend=mend))
        return [item for item in before if item is not known] if known else None
    if known and Amount(known.yen, known.percent_off_basic, known.days) != amount:
        raise Unusable(Message("adjustment.other_amount", label=shortened(label)))
    if not known and len(before) >= _MAX_ADJUSTMENTS:
        raise Unusable(Message("adjustment.too_many", count=_MAX_ADJUSTMENTS))
    new = Adjustment(
        label=label, **amount._asdict(), customer_id=customer_id, reason=actor.reason or "", by=actor.by, at=actor.when
    )
    return None if known else [*before, new]
