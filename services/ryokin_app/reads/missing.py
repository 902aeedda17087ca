"""Contracts without a bill, and breaks between billed periods."""

from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ryokin.ledger.account import Account
from ryokin.model.contract import Span, spans_of, supplies_of
from ryokin.model.history import KnownPeriod
from ryokin.model.period import DAY
from ryokin.model.period_entries import PeriodEntry
from ryokin.model.readings import step_between, usage_billed_twice
from ryokin.months import day_in, month_of, shift
from ryokin.regions import is_gas
from ryokin_app.site import Site
from ryokin_app.supply_points import supply_points


class NoBill(NamedTuple):
    """`held` names the causes of the supply point's held reads, and `since` is the day on which supply began."""

    supply_point_id: str
    starts_this_month: bool
    customer_id: str
    plan: str
    held: list[str]
    since: date


class Gap(NamedTuple):
    """Contracted days between two billed periods, by their reading days."""

    supply_point_id: str
    first: date
    last: date


class ReadingStep(NamedTuple):
    """One period closes at a reading, and the next opens at another."""

    supply_point_id: str
    on: date
    closing_reading: Decimal
    previous_reading: Decimal
    billed_twice: int
    billing_months: Sequence[str] = ()


async def missing_bills(site: Site, month: str) -> AsyncIterator[NoBill | Gap | ReadingStep]:
    async for point, versions, account in supply_points(site):
        for found in missing_at(point, spans_of(versions), account, month):
            yield found


def missing_at(point: str, spans: list[Span], account: Account, month: str) -> Iterator[NoBill | Gap | ReadingStep]:
    """Contracts in force during the month with no bill for it, contracted days between two bills, and steps."""
    first_day, end = day_in(month), day_in(shift(month, 1))
    live = [(entry, billed) for entry in account.timeline if (billed := entry.standing_bill)]
    for start, stop, contract in supplies_of(spans):
        own = [(e, billed) for e, billed in live if billed.customer_id == contract.customer_id]
        # Supply that ends before the reading day, or starts after it, has no bill of its own this month.
        if start >= end or stop <= day_in(shift(month, -1)) or account.is_closed(first_day):
            continue
        if any(billed.billing_month == month for _, billed in own):
            continue
        closed = stop < end and any(e.end >= stop - DAY and e.start < stop for e, _ in own)
        first_bill_is_later = month_of(start) == month and any(e.start <= start < e.end for e, _ in own)
        if not closed and not first_bill_is_later:
            held = sorted({held.check or held.reason for held in account.held})
            yield NoBill(point, start >= first_day, contract.customer_id, contract.plan, held, start)
    for (before, billed), (after, _) in pairwise(live):
        is_ours = isinstance(before, PeriodEntry) or isinstance(after, PeriodEntry)
        is_by_then = before.end < end or billed.billing_month == month
        if is_ours and is_by_then and (found := _break_between(point, before, after, spans)):
            yield found


def _break_between(point: str, before: KnownPeriod, after: KnownPeriod, spans: list[Span]) -> Gap | ReadingStep | None:
    if before.end < after.start:
        # For gas, the next customer's first day is the day after the closing read.
        supplied = any(start < after.start and before.end + DAY < stop for start, stop, _ in spans)
        return Gap(point, before.end, after.start) if supplied else None
    meters = next((contract.meters for start, stop, contract in spans if start < after.end <= stop), 1)
    if (step := step_between(before.readings, after.readings, meters=meters, gas=is_gas(point))) is None:
        return None
    months = [billed.billing_month for entry in (before, after) if (billed := entry.standing_bill)]
    return ReadingStep(point, after.start, *step, usage_billed_twice(before, after, step), months)
