"""Unbilled revenue (未検針売上) at the end of an accounting period. Nothing is written."""

from collections.abc import AsyncIterator, Mapping
from datetime import date
from typing import NamedTuple

from ryokin.ledger.accrual import Accrued, accrue, last_billed_by
from ryokin.model.history import PastPeriod
from ryokin.model.period_entries import PeriodEntry
from ryokin.occurrences import Occurrences
from ryokin_app.site import Site
from ryokin_app.supply_points import snapshots_of
from ryokin_audit.past_periods import past_of
from ryokin_messages.message import Message
from ryokin_streams.status import require_every_partition
from ryokin_streams.stores.ledger import Snapshot


class Accrual(NamedTuple):
    """When it is checked, `accrued` is the estimate, and `billed` its share of the bill that has come since."""

    accrued: Accrued
    billed: Accrued | None = None


async def accruals(site: Site, as_of: date, *, check: bool = False) -> AsyncIterator[Accrual]:
    on_placeholders = Occurrences()
    async with site.redis() as connection:
        await require_every_partition(connection)
    async for snapshot in snapshots_of(site):
        last = {point: last_billed_by(book.account, as_of) for point, book in snapshot.books.items()}
        ours = {point: [entry.start] for point, entry in last.items() if isinstance(entry, PeriodEntry)}
        await snapshot.load_reads(ours, site.archived_bills)
        _load_past_reads(site, snapshot, {point: own for point, own in last.items() if isinstance(own, PastPeriod)})
        for book in snapshot.books.values():
            found = accrue(book, as_of)
            on_placeholders.update([book.point] if found and found.has_placeholders else [])
            estimate = check and found and found.basis == "bill" and accrue(book, as_of, uses_bills=False)
            if estimate and estimate.basis != "none":
                yield Accrual(estimate, found)
            elif found:
                yield Accrual(found)
    if on_placeholders.count:
        site.warn(Message("books.accrued_on_placeholders", count=on_placeholders.count, names=on_placeholders.names))


def _load_past_reads(site: Site, snapshot: Snapshot, periods: Mapping[str, PastPeriod]) -> None:
    """Only the archive has their time bands and half hours."""
    archived = past_of(archive, periods) if periods and (archive := site.archive_if_any()) else {}
    for point, period in periods.items():
        own = archived[point].by_start.get(period.start) if point in archived else None
        read = own.read if own and own.period == period else period.as_a_read(point)
        snapshot.books[point].reads[period.start] = read.to_json()
