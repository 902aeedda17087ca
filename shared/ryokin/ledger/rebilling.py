"""An operator's revisions of a billed period, whose read the book must have. Each may raise `Rejected`."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from ryokin.errors import Rejected
from ryokin.events.change import Actor
from ryokin.events.read import stored_read
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.revisions import Draft, Priced
from ryokin.ledger.rulings import Waived
from ryokin.model.bill import Adjustment, Bill
from ryokin.model.period import DAY
from ryokin.model.period_entries import Billed, PeriodEntry
from ryokin.months import month_of, shift
from ryokin.selection import Selection
from ryokin_messages.message import Message


class Rerating(NamedTuple):
    """A standing bill beside what it would be today. The close and `rebill` both go by this."""

    entry: PeriodEntry
    billed: Billed
    priced: Priced
    waiver: Waived | None

    @property
    def rise_yen(self) -> int:
        return self.priced.bill.total_yen - self.billed.total_yen

    @property
    def changes_customer(self) -> bool:
        return self.priced.bill.customer_id != self.billed.customer_id

    @property
    def clears_placeholders(self) -> bool:
        return bool(self.billed.has_placeholders) and not self.priced.bill.placeholders

    @property
    def differs(self) -> bool:
        return self.clears_placeholders or not self.billed.has_the_amounts_of(self.priced.bill)

    @property
    def is_outdated(self) -> bool:
        """A waiver settles just the rise that it was given for."""
        is_waived = self.waiver is not None and self.waiver.yen == self.rise_yen and not self.changes_customer
        return self.differs and (self.clears_placeholders or not is_waived)


def open_bills(account: Account, selection: Selection) -> list[PeriodEntry]:
    """Those that are among the selection, or that a change to the contracts could move into its months."""
    chosen = []
    for entry in account.entries:
        if (billed := entry.standing_bill) and not account.is_closed(entry.start):
            of_its_dates = month_of(entry.end), month_of(entry.end - DAY), shift(month_of(entry.start), 1)
            months = billed.billing_month, *of_its_dates
            if any(selection.includes(month, billed.plan) for month in months):
                chosen.append(entry)
    return chosen


def rerate(book: Book, entry: PeriodEntry, selection: Selection) -> Rerating | None:
    """None unless the bill is among the selection, as it stands or as it would be."""
    if (billed := entry.standing_bill) is None:
        return None
    is_selected = selection.includes(billed.billing_month, billed.plan)
    try:
        priced = book.draft().price(stored_read(book.reads[entry.start]))
    except Rejected:
        if is_selected:
            raise
        return None
    if is_selected or selection.includes(priced.bill.billing_month, billed.plan):
        return Rerating(entry, billed, priced, book.account.waiver_on(entry))
    return None


def rebill(book: Book, rerating: Rerating, actor: Actor, *, refunds_only: bool = False) -> None:
    """Revises a bill that differs. With `refunds_only` a rise is waived, and the bill stands.

    A waiver is no credit. Whether a later fall undoes the rise that was waived, or mends something else, cannot be
    told from the amounts; so the fall comes off the waiver first, and only the rest is repaid.
    """
    entry, _, priced, earlier = rerating
    if refunds_only and rerating.changes_customer:
        raise Rejected("unknown_contract", Message("ledger.refund_moves_customer"))
    draft = book.draft()
    waiver = _waiver_of(rerating, book.account, actor) if refunds_only else None
    # A bill on placeholders must not be sent, so it is issued again even if its rise is waived.
    if rerating.clears_placeholders or (rerating.differs and waiver is None):
        due = draft.less_a_waiver(priced, waiver) if waiver else priced
        draft.revise(due, entry, "rebill", note=actor.reason or "")
    elif waiver is not earlier:
        draft.set_waiver(entry, earlier, waiver)
    if refunds_only and _raises_a_bill(book.account, draft.account):
        raise Rejected("unknown_contract", Message("ledger.refund_raises_others"))
    book.post_draft(draft, entry.start, actor)


def _waiver_of(rerating: Rerating, account: Account, actor: Actor) -> Waived | None:
    entry, yen = rerating.entry, rerating.rise_yen
    if yen <= 0 or (rerating.waiver and rerating.waiver.yen == yen):
        return rerating.waiver if yen > 0 else None
    at_ms = actor.after(*(earlier.at_ms for earlier in account.rulings_on(entry.start, Waived)))
    return Waived(
        start=entry.start,
        bill_revision=entry.bill_revision,
        yen=yen,
        at_ms=at_ms,
        by=actor.by,
        reason=actor.reason or "",
    )


def _raises_a_bill(before: Account, after: Account) -> bool:
    """One that goes to another customer rises from nothing."""
    were = {(e.start, e.billed.customer_id): e.billed.total_yen for e in before.entries if e.billed}
    return any(e.billed.total_yen > were.get((e.start, e.billed.customer_id), 0) for e in after.entries if e.billed)


def reissue(book: Book, draft: Draft, entry: PeriodEntry, billed: Billed, actor: Actor, posted_yen: int) -> None:
    """The next revision with the same total, whose delta counts from what consumers have posted."""
    read = stored_read(book.reads[entry.start])
    as_posted = replace(entry, billed=replace(billed, total_yen=posted_yen))
    if entry.live:
        priced = draft.price(read, book.account.adjustments_at(entry.start))
        priced = replace(priced, waiver=book.account.waiver_on(entry))
        draft.revise(priced, as_posted, "rebill", note=actor.reason or "")
    else:
        draft.void(read, entry.source_id, as_posted)
    book.post_draft(draft, entry.start, actor)


def rates_as_billed(draft: Draft, entry: PeriodEntry, billed: Billed) -> bool:
    """Whether the draft's contracts and prices are as good as the bill's own."""
    with suppress(Rejected):
        bill = draft.price(stored_read(draft.reads[entry.start]), draft.account.adjustments_at(entry.start)).bill
        return billed.has_the_amounts_of(bill) and billed.has_placeholders in (None, bool(bill.placeholders))
    return False


def adjust(book: Book, draft: Draft, entry: PeriodEntry, adjustments: Sequence[Adjustment], actor: Actor) -> Bill:
    """The next revision, with these in place of the period's adjustments. Any waiver stands."""
    priced = draft.price(stored_read(book.reads[entry.start]), adjustments)
    draft.revise(replace(priced, waiver=book.account.waiver_on(entry)), entry, "rebill", note=actor.reason or "")
    book.post_draft(draft, entry.start, actor)
    return priced.bill
