"""Held reads, each beside its supply point's history, and what a person decides about one."""

from datetime import date
from decimal import Decimal
from typing import Any

from pydantic import BaseModel, Field

from ryokin.charges.usage import whole_usage
from ryokin.errors import Unusable
from ryokin.ledger.book import Book
from ryokin.ledger.held import Held
from ryokin.ledger.review_actions import MENDABLE
from ryokin.model.period import start_of_slot
from ryokin.rounding import ZERO
from ryokin.values import epoch_ms
from ryokin_app.month.overview import redis_time
from ryokin_app.reads.held import HeldFilter, described, page_of_held
from ryokin_app.reads.review import Chosen, HasChanged, changes_since, mend_read, release_read, withdraw_read
from ryokin_app.site import Signature, Site
from ryokin_app.status import require_the_ledger
from ryokin_console.routing import Action, ChosenHeld, Console, Skip
from ryokin_console.sign_in import Person
from ryokin_console.views.tenancy import PastRow, PeriodRow, past_rows, period_rows
from ryokin_console.views.view import Record, View, point_in, signer_of, text_in
from ryokin_messages.message import Message, all_of

PAGE_READS = 25
_HISTORY_PERIODS = 13
_OF_A_BILL = ("bill_id", "revision", "billing_month", "customer_id", "usage", "total_yen", "delta_yen")


class HeldRow(BaseModel):
    """`values` are those of the read that can be mended, and `peak` its highest half hour.

    `history` has the same customer's bills, and `past` their periods of an earlier system. `token` names it in a form.
    """

    token: str
    held: Record
    customer: str | None
    customer_id: str | None
    usage: Decimal | None
    values: dict[str, str]
    peak: tuple[str, Decimal] | None
    history: list[PeriodRow]
    past: list[PastRow]


class ReviewView(View):
    total: int = Field(description="All held reads, whatever the filter.")
    reads: list[HeldRow]
    has_more: bool
    next_skip: int | None
    seen_ms: int = Field(description="When this was seen, by Redis's clock.")


class ReviewRequest(BaseModel):
    """To mend, give `values` by field, or `half_hours` by their start, such as `2026-01-20 13:30`."""

    supply_point_id: str
    previous_read_date: date
    source_id: str | None = Field(None, description="Decide only if this very read is still the one held.")
    causes: list[str] | None = Field(None, description="Release it only if no other check holds it.")
    expected_yen: int | None = Field(None, description="Decide only if that bills just so much.")
    seen_ms: int | None = Field(None, ge=0, le=2**53, description="A refusal names what has been changed since.")
    reason: str
    by: str | None = None
    values: dict[str, str] = Field(default_factory=dict)
    half_hours: dict[str, str] = Field(default_factory=dict)

    @staticmethod
    def fields_in(token: str) -> dict[str, object]:
        point, start, source_id, causes, yen, *_ = [*token.split("|"), "", "", "", ""]
        read = {"supply_point_id": point, "previous_read_date": start, "source_id": source_id}
        return {**read, "causes": causes.split(), "expected_yen": yen}

    def token(self, expected_yen: int) -> str:
        read = self.supply_point_id, self.previous_read_date, self.source_id or "", " ".join(self.causes or ())
        return "|".join(map(str, (*read, expected_yen)))


class Outcome(BaseModel):
    bills: list[dict[str, Any]]
    still_held: Record | None
    freed: list[str] = Field(description="The source ids of the point's other reads that are no longer held.")

    @property
    def delta_yen(self) -> int:
        return sum(bill["delta_yen"] for bill in self.bills)


def held_rows(book: Book, chosen: HeldFilter) -> list[HeldRow]:
    return [_held_row(book, held) for held in chosen.chosen_in(book)]


def _token_of(point: str, held: Held) -> str:
    return "|".join((point, str(held.start), held.source_id, " ".join(held.causes)))


def _held_row(book: Book, held: Held) -> HeldRow:
    read = held.read
    given = {name: getattr(read, name) for name in MENDABLE if name in read.given()}
    slot, kwh = series.peak() if (series := read.half_hours) else (None, ZERO)
    contract = next((version for version in reversed(book.contracts) if version.valid_from < read.read_date), None)
    customer_id = contract.customer_id if contract else None
    billed = [row for row in period_rows(book.point, book.account) if not row.voided and row.customer_id == customer_id]
    return HeldRow(
        token=_token_of(book.point, held),
        customer=contract.customer_name or customer_id if contract else None,
        customer_id=customer_id,
        held=described(book, held)._asdict(),
        usage=None if read.voided else whole_usage(read),
        values={name: str(value) for name, value in given.items() if not isinstance(value, bool | None)},
        peak=None if slot is None else (start_of_slot(held.start, slot), kwh),
        history=billed[-_HISTORY_PERIODS:],
        past=[row for row in past_rows(book.account) if row.customer_id == customer_id],
    )


async def review_view(parts: Console, chosen: ChosenHeld, skip: Skip = 0) -> ReviewView:
    """Held reads."""
    await require_the_ledger(parts.site)
    seen_ms = epoch_ms(await redis_time(parts.site))
    total, books, next_skip = await page_of_held(parts.site, chosen, skip, PAGE_READS)
    rows = [row for book in books for row in held_rows(book, chosen)]
    return ReviewView(total=total, reads=rows, has_more=next_skip is not None, next_skip=next_skip, seen_ms=seen_ms)


async def all_chosen(site: Site, chosen: HeldFilter, most: int) -> list[str]:
    """The tokens of the first so many."""
    tokens: list[str] = []
    skip: int | None = 0
    while skip is not None and len(tokens) < most:
        _, books, skip = await page_of_held(site, chosen, skip, most)
        tokens += [_token_of(book.point, held) for book in books for held in chosen.chosen_in(book)]
    return tokens[:most]


async def decide_on(
    site: Site, action: Action, asked: ReviewRequest, person: Person, *, dry_run: bool = False
) -> Outcome:
    # Whatever holds a read, a person may still give it up or mend it.
    causes = asked.causes if action == "release" else None
    chosen = Chosen(point_in(asked.supply_point_id), asked.previous_read_date, asked.source_id, causes)
    signed = Signature(signer_of(person, asked.by), text_in("reason", asked.reason))

    async def act(*, dry_run: bool) -> Outcome:
        if action == "mend":
            done = await mend_read(site, chosen, signed, asked.values, asked.half_hours, dry_run=dry_run)
        elif action == "release":
            done = await release_read(site, chosen, signed, dry_run=dry_run)
        else:
            done = await withdraw_read(site, chosen, signed, dry_run=dry_run)
        bills = [bill.fields(*_OF_A_BILL) | {"customer_name": bill.customer_name} for bill in done.bills]
        return Outcome(bills=bills, still_held=done.still_held._asdict() if done.still_held else None, freed=done.freed)

    try:
        if asked.expected_yen is not None and (yen := (await act(dry_run=True)).delta_yen) != asked.expected_yen:
            raise HasChanged(Message("review.other_amount", expected_yen=asked.expected_yen, yen=yen))
        return await act(dry_run=dry_run)
    except HasChanged as error:
        changes = await changes_since(site, chosen.supply_point_id, asked.seen_ms) if asked.seen_ms else []
        since = [
            Message("review.done_by", by=c.by, at=c.at[:16].replace("T", " "), what=c.detail) for c in changes[-3:]
        ]
        raise Unusable(all_of([error.detail, *since])) from None
