"""Estimated reads (推定検針), for the operator."""

from collections.abc import AsyncIterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from ryokin.errors import Invalid, Unusable
from ryokin.events.read import checked_read, stored_read
from ryokin.events.rejection import Source
from ryokin.ledger.book import Book
from ryokin.ledger.true_up import estimates_before, open_estimates, spread_reading, spread_usage
from ryokin.model.bill import bill_id_of
from ryokin.model.period import DAY
from ryokin.model.read import Read, all_but_the_usage
from ryokin.rating.moves import in_force
from ryokin_app.reads.publishing import known_in
from ryokin_app.site import Site
from ryokin_app.supply_points import snapshot_of
from ryokin_messages.message import Message
from ryokin_streams.publisher import Publisher
from ryokin_streams.stores.ledger import pages_of_accounts


class TrueRead(NamedTuple):
    """`usage` is that of all the periods together. `more` holds other fields of the new period's read."""

    supply_point_id: str
    read_date: date
    reading: Decimal | None
    usage: Decimal | None
    more: dict[str, Any]


class OpenEstimate(NamedTuple):
    supply_point_id: str
    previous_read_date: date
    read_date: date
    billing_month: str | None
    usage: int | None


async def unsettled_estimates(site: Site, month: str | None = None) -> AsyncIterator[OpenEstimate]:
    async with site.redis() as connection:
        async for accounts in pages_of_accounts(connection):
            for point, entry in ((p, e) for p, account in accounts.items() for e in open_estimates(account)):
                own_month = entry.billed.billing_month if entry.billed else None
                if month in (None, own_month):
                    yield OpenEstimate(point, entry.start, entry.end, own_month, entry.usage)


async def true_up(site: Site, true: TrueRead, *, dry_run: bool = False) -> list[Read]:
    """Publishes each estimate's next revision, and then the new period."""
    async with site.redis() as connection:
        reads = await _reads_for(site, true)
        publisher = Publisher(connection, dry_run=dry_run)
        for read in reads:
            await publisher.add(read)
        await publisher.flush()
    return reads


async def _reads_for(site: Site, true: TrueRead) -> list[Read]:
    point = true.supply_point_id
    snapshot = await snapshot_of(site, point)
    book = snapshot.books[point]
    if not (run := estimates_before(book.account, true.read_date)):
        raise Unusable(Message("true_up.no_estimate", point=point, read_date=true.read_date))
    last_version = in_force(book.contracts, true.read_date - DAY)
    customers = {entry.billed.customer_id for entry in run if entry.billed}
    if len(customers | ({last_version.customer_id} if last_version else set())) > 1:
        raise Unusable(Message("true_up.other_customer", point=point))
    starts = [entry.start for entry in book.account.entries.since(run[0].start)]
    await snapshot.load_reads({point: starts}, site.archived_bills)
    estimates = [stored_read(book.reads[entry.start]) for entry in run]
    # The true period may have come already, and been billed or held.
    arrived = [held.read for held in book.account.held if held.start == run[-1].end]
    arrived = arrived or [stored_read(body) for start, body in book.reads.items() if start == run[-1].end]
    last = {"supply_point_id": point, "previous_read_date": run[-1].end, "read_date": true.read_date}
    last = (all_but_the_usage(arrived[-1]) if arrived else {}) | last | true.more
    has_demand = run[-1].billed and run[-1].billed.max_demand_kw is not None
    if has_demand and not last.keys() >= {"max_demand_kw", "power_factor"}:
        raise Unusable(Message("true_up.needs_demand"))
    if true.reading is not None:
        usages = spread_reading(estimates, arrived[-1] if arrived else None, true.read_date, true.reading)
    else:
        usages = spread_usage(estimates, true.read_date, true.usage or Decimal(0))
    reads = []
    for fields, usage in zip([*map(all_but_the_usage, estimates), last], usages, strict=True):
        known = known_in(book.account, fields["previous_read_date"])
        revision = known.revision + 1 if known else 1
        event_id = f"true-up-{bill_id_of(point, fields['previous_read_date'])}-{revision}"
        try:
            reads.append(checked_read(fields | usage | {"revision": revision, "event_id": event_id}))
        except Invalid as error:
            raise Unusable(error.detail.at(Message("place.period", start=fields["previous_read_date"]))) from None
    _try_out(book, reads)
    return reads


def _try_out(book: Book, reads: list[Read]) -> None:
    """Nothing is committed. A read that only waits, for a price or for review, is no obstacle."""
    for read in reads:
        book.receive(read, Source("", read.to_event()))
    for rejection in book.outcomes.rejections:
        cannot_wait = not rejection.retryable or rejection.check == "capacity"
        if cannot_wait and rejection.event_id in [read.event_id for read in reads]:
            raise Unusable(Message("true_up.unbillable", event_id=rejection.event_id, cause=rejection.detail))
