"""Held reads, each beside its supply point's history, and what a person decides about one."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal

from pydantic import BaseModel, Field

from ryokin.charges.usage import whole_usage
from ryokin.errors import Unusable, detail_of
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.held import Held
from ryokin.ledger.review_actions import MENDABLE
from ryokin.model.bill import bill_id_of
from ryokin.model.period import start_of_slot
from ryokin.rounding import ZERO
from ryokin.values import to_supply_point, to_text
from ryokin_app.reads.held import described, page_of_held
from ryokin_app.reads.review import Chosen, mend_read, release_read, withdraw_read
from ryokin_app.site import Signature, Site
from ryokin_console.views.view import Record, View

PAGE_READS = 25
_HISTORY_PERIODS = 13


class PeriodRow(BaseModel):
    bill_id: str
    billing_month: str
    previous_read_date: date
    read_date: date
    customer_id: str
    usage: int | None
    total_yen: int
    revision: int
    estimated: bool
    voided: bool


class HeldRow(BaseModel):
    """`values` are those of the read that can be mended, and `peak` its highest half hour."""

    held: Record
    customer: str | None
    usage: Decimal | None
    values: dict[str, str]
    peak: tuple[str, Decimal] | None
    history: list[PeriodRow]


class ReviewView(View):
    total: int
    reads: list[HeldRow]
    has_more: bool


class ReviewRequest(BaseModel):
    """To mend, give `values` by field, or `half_hours` by their start, such as `2026-01-20 13:30`."""

    supply_point_id: str
    previous_read_date: date
    source_id: str | None = Field(None, description="Decide only if this very read is still the one held.")
    reason: str
    by: str | None = None
    values: dict[str, str] = Field(default_factory=dict)
    half_hours: dict[str, str] = Field(default_factory=dict)


class Outcome(BaseModel):
    bills: list[dict[str, Any]]
    still_held: Record | None


def period_rows(point: str, account: Account) -> list[PeriodRow]:
    return [
        PeriodRow(
            bill_id=bill_id_of(point, entry.start),
            billing_month=entry.billed.billing_month,
            previous_read_date=entry.start,
            read_date=entry.end,
            customer_id=entry.billed.customer_id,
            usage=entry.usage,
            total_yen=entry.billed.total_yen,
            revision=entry.bill_revision,
            estimated=entry.estimated,
            voided=not entry.live,
        )
        for entry in account.entries
        if entry.billed
    ]


def held_rows(point: str, book: Book) -> list[HeldRow]:
    history = [row for row in period_rows(point, book.account) if not row.voided][-_HISTORY_PERIODS:]
    return [_held_row(book, held, history) for held in book.account.held]


def _held_row(book: Book, held: Held, history: list[PeriodRow]) -> HeldRow:
    read = held.read
    given = {name: getattr(read, name) for name in MENDABLE if name in read.given()}
    slot, kwh = series.peak() if (series := read.half_hours) else (None, ZERO)
    versions = [version for version in book.contracts if version.valid_from < read.read_date]
    return HeldRow(
        customer=(versions[-1].customer_name or versions[-1].customer_id) if versions else None,
        held=described(book, held)._asdict(),
        usage=None if read.voided else whole_usage(read),
        values={name: str(value) for name, value in given.items() if not isinstance(value, bool | None)},
        peak=None if slot is None else (start_of_slot(held.start, slot), kwh),
        history=history,
    )


async def review_view(site: Site, skip: int) -> ReviewView:
    """`skip` counts supply points."""
    total, books = await page_of_held(site, skip, PAGE_READS + 1)
    rows = [row for book in books[:PAGE_READS] for row in held_rows(book.point, book)]
    return ReviewView(total=total, reads=rows, has_more=len(books) > PAGE_READS)


async def decide_on(
    site: Site, action: Literal["release", "mend", "withdraw"], decision: ReviewRequest, user: str
) -> Outcome:
    try:
        chosen = Chosen(to_supply_point(decision.supply_point_id), decision.previous_read_date, decision.source_id)
    except ValueError as error:
        raise Unusable(detail_of(error).at("supply_point_id")) from None
    signed = Signature(_text("by", decision.by or user or "console"), _text("reason", decision.reason))
    if action == "mend":
        done = await mend_read(site, chosen, signed, decision.values, decision.half_hours)
    else:
        done = await (release_read if action == "release" else withdraw_read)(site, chosen, signed)
    bills = [bill.fields("bill_id", "revision", "total_yen", "delta_yen") for bill in done.bills]
    return Outcome(bills=bills, still_held=done.still_held._asdict() if done.still_held else None)


def _text(field: str, given: str) -> str:
    try:
        return to_text(given)
    except ValueError as error:
        raise Unusable(detail_of(error).at(field)) from None
