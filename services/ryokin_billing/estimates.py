"""Estimated reads (推定検針), for the operator."""

from collections.abc import AsyncIterator
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from ryokin.errors import Invalid, Unusable
from ryokin.events.read import checked_read, stored_read
from ryokin.events.rejection import Source
from ryokin.ledger.book import Book
from ryokin.ledger.revisions import Policy
from ryokin.ledger.true_up import estimates_before, open_estimates, spread_reading, spread_usage
from ryokin.model.bill import bill_id_of
from ryokin.model.period import DAY
from ryokin.model.read import Read, all_but_the_usage
from ryokin.rating.moves import in_force
from ryokin_billing.corrections import known_in
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import ArchivedRevisions, LedgerStore


class TrueRead(NamedTuple):
    """`usage` is that of all the periods together. `more` holds other fields of the new period's read."""

    supply_point_id: str
    read_date: date
    reading: Decimal | None
    usage: Decimal | None
    more: dict[str, Any]


async def unsettled_estimates(connection: Connection) -> AsyncIterator[dict[str, Any]]:
    for keys in connection.partitions:
        async for accounts in LedgerStore(connection, keys).all_accounts():
            for point, account in accounts.items():
                for entry in open_estimates(account):
                    month = entry.billed and entry.billed.billing_month
                    dates = {"previous_read_date": entry.start, "read_date": entry.end, "billing_month": month}
                    yield {"type": "estimate", "supply_point_id": point, **dates, "usage": entry.usage}


async def true_up(connection: Connection, policy: Policy, true: TrueRead, archived: ArchivedRevisions) -> list[Read]:
    """The reads to publish: each estimate's next revision, and then the new period."""
    point = true.supply_point_id
    store = LedgerStore(connection, connection.keys_of(point))
    snapshot = await store.open([point], policy)
    book = snapshot.books[point]
    if not (run := estimates_before(book.account, true.read_date)):
        mend = "`ryokin reads estimates` lists those that are open"
        raise Unusable(f"{point} has no estimated period just before the one that ends on {true.read_date}; {mend}")
    last_version = in_force(book.contracts, true.read_date - DAY)
    customers = {entry.billed.customer_id for entry in run if entry.billed}
    if len(customers | ({last_version.customer_id} if last_version else set())) > 1:
        mend = "correct the estimate with `ryokin reads publish --correct`"
        raise Unusable(f"the customer at {point} has changed, so the usage cannot be spread by days; {mend}")
    await store.load_reads(
        snapshot, {point: [entry.start for entry in book.account.entries.since(run[0].start)]}, archived
    )
    estimates = [stored_read(book.reads[entry.start]) for entry in run]
    # The true period may have come already, and been billed or held.
    arrived = [held.read for held in book.account.held if held.start == run[-1].end]
    arrived = arrived or [stored_read(body) for start, body in book.reads.items() if start == run[-1].end]
    last = {"supply_point_id": point, "previous_read_date": run[-1].end, "read_date": true.read_date}
    last = (all_but_the_usage(arrived[-1]) if arrived else {}) | last | true.more
    if (
        run[-1].billed
        and run[-1].billed.max_demand_kw is not None
        and not last.keys() >= {"max_demand_kw", "power_factor"}
    ):
        raise Unusable("the new period is high voltage; give its --max-demand-kw and --power-factor")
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
            raise Unusable(f"the period from {fields['previous_read_date']}: {error.message}") from None
    _try_out(book, reads)
    return reads


def _try_out(book: Book, reads: list[Read]) -> None:
    """Nothing is committed. A read that only waits, for a price or for review, is no obstacle."""
    for read in reads:
        book.receive(read, Source("", read.to_event()))
    for rejection in book.outcomes.rejections:
        if rejection.event_id in [read.event_id for read in reads] and (
            not rejection.retryable or rejection.check == "capacity"
        ):
            mend = "publish each period's true figures with `ryokin reads publish --correct`"
            raise Unusable(
                f"nothing was published, as {rejection.event_id} could not be billed ({rejection.message}); {mend}"
            )
