"""Contracts without a bill, and breaks between billed periods."""

from collections.abc import AsyncIterator, Iterator
from itertools import pairwise
from typing import Any

from ryokin.ledger.account import Account
from ryokin.model.history import PeriodEntry
from ryokin.model.period import DAY
from ryokin.model.readings import step_between, usage_billed_twice
from ryokin.months import day_in, month_of, shift
from ryokin.regions import is_gas
from ryokin_billing.supply_points import Span, supplies_of, supply_points
from ryokin_streams.server.connection import Connection


async def missing_bills(connection: Connection, month: str) -> AsyncIterator[dict[str, Any]]:
    async for point, spans, account in supply_points(connection):
        for found in missing_at(point, spans, account, month):
            yield found


def missing_at(point: str, spans: list[Span], account: Account, month: str) -> Iterator[dict[str, Any]]:
    """Contracts in force during the month with no bill for it, contracted days between two bills, and steps."""
    first_day, end = day_in(month), day_in(shift(month, 1))
    live = [(entry, entry.billed) for entry in account.entries if entry.live and entry.billed]
    for start, stop, contract in supplies_of(iter(spans)):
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
            about = {"customer_id": contract.customer_id, "plan": contract.plan, "held": held, "since": str(start)}
            yield {"type": "no-bill", "supply_point_id": point, "starts_this_month": start >= first_day, **about}
    for before, after in pairwise(entry for entry, _ in live):
        is_due = before.end < end or (before.billed and before.billed.billing_month == month)
        if is_due and (found := _break_between(before, after, spans, is_gas(point))):
            yield {"type": found.pop("type"), "supply_point_id": point, **found}


def _break_between(before: PeriodEntry, after: PeriodEntry, spans: list[Span], gas: bool) -> dict[str, Any]:
    if before.end < after.start:
        # For gas, the next customer's first day is the day after the closing read.
        supplied = any(start < after.start and before.end + DAY < stop for start, stop, _ in spans)
        return {"type": "gap", "from": str(before.end), "to": str(after.start)} if supplied else {}
    meters = next((contract.meters for start, stop, contract in spans if start < after.end <= stop), 1)
    if (step := step_between(before.readings, after.readings, meters=meters, gas=gas)) is None:
        return {}
    found = {"type": "step", "on": str(after.start), "closing_reading": step[0], "previous_reading": step[1]}
    months = [entry.billed.billing_month for entry in (before, after) if entry.billed]
    return found | {"billed_twice": usage_billed_twice(before, after, step), "billing_months": months}
