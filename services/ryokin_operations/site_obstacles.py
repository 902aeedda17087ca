"""Looks through the whole site for what stands in the way of a month."""

from collections.abc import AsyncIterator, Iterator, Mapping
from typing import NoReturn

from ryokin.errors import Unusable
from ryokin.ledger.rebilling import open_bills
from ryokin.ledger.revisions import Policy
from ryokin.progress import Progress
from ryokin.selection import Selection
from ryokin_audit.archive import Archive
from ryokin_audit.reads import ArchivedBills
from ryokin_billing.held import held_reads
from ryokin_billing.supply_points import spans_of
from ryokin_invoicing.totals import Totals
from ryokin_operations.obstacles import Obstacle, Obstacles
from ryokin_operations.point_obstacles import obstacles_at, outdated_bills
from ryokin_operations.reconcile import Reconciliation
from ryokin_operations.rejected import rejected_reads
from ryokin_operations.stores import Stores
from ryokin_streams.health import Health, health_of
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.contracts import scan_hash
from ryokin_streams.stores.ledger import LedgerStore

_PAGE_POINTS = 100


async def obstacles_in_stores(
    connection: Connection, stores: Stores, policy: Policy, month: str, progress: Progress | None
) -> AsyncIterator[Obstacle]:
    for name, error in stores.away.items():
        yield Obstacle("store-away", None, f"{name}: {error}")
    for obstacle in obstacles_in_health(await health_of(connection)):
        yield obstacle
    async for obstacle in unbilled_reads(connection, stores.archive, policy, month):
        yield obstacle
    async for obstacle in obstacles_at_points(connection, stores.archive, policy, month, progress=progress):
        yield obstacle
    async for finding in Reconciliation(connection, stores, month).findings(progress):
        kind = "difference" if finding.is_difference else "on-its-way"
        yield Obstacle(kind, finding.bill_id.partition("-")[0], f"{finding}; {finding.mend}")


async def obstacles_at_points(
    connection: Connection,
    archive: Archive | None,
    policy: Policy,
    month: str,
    *,
    only_point: str | None = None,
    progress: Progress | None = None,
) -> AsyncIterator[Obstacle]:
    archived, can_rate, count = ArchivedBills(lambda: archive or _no_archive()), True, 0
    async for store, points in _pages(connection, only_point):
        snapshot = await store.open(points, policy)
        starts = {
            p: [e.start for e in open_bills(b.account, Selection(month, month))] for p, b in snapshot.books.items()
        }
        try:
            await store.load_reads(snapshot, starts if can_rate else {}, archived)
        except Unusable as error:
            can_rate = False
            yield Obstacle("store-away", None, f"the bills could not be rated again: {error}")
        for point, book in snapshot.books.items():
            for obstacle in obstacles_at(point, spans_of(book.contracts), book.account, month):
                yield obstacle
            for obstacle in outdated_bills(book, month) if can_rate else ():
                yield obstacle
        if progress:
            progress(count := count + len(points), None)


def _no_archive() -> NoReturn:
    raise Unusable("this site has none")


async def _pages(connection: Connection, only_point: str | None) -> AsyncIterator[tuple[LedgerStore, list[str]]]:
    if only_point:
        yield LedgerStore(connection, connection.keys_of(only_point)), [only_point]
        return
    for keys in connection.partitions:
        async for page in scan_hash(connection.client, keys.contracts, _PAGE_POINTS):
            yield LedgerStore(connection, keys), list(page)


async def unbilled_reads(
    connection: Connection, archive: Archive | None, policy: Policy, month: str
) -> AsyncIterator[Obstacle]:
    async for held in held_reads(connection, policy):
        if held.billing_month <= month:
            kind = "held" if held.billing_month == month else "held-earlier"
            yield Obstacle(kind, held.supply_point_id, f"{held.check or held.reason}: {held.message}")
    async for rejected in rejected_reads(connection, archive):
        if rejected.month in (None, month):
            yield Obstacle("rejected", rejected.supply_point_id, f"entry {rejected.source_id}: {rejected.message}")


def obstacles_in_health(health: Health) -> Iterator[Obstacle]:
    yield from (Obstacle("fault", None, fault) for fault in health.faults)
    if waiting := sum(status.waiting for status in health.partitions):
        yield Obstacle("waiting", None, "of any month", waiting)


def obstacles_in_totals(by_plan: Mapping[str, Totals], so_far: Obstacles) -> list[Obstacle]:
    """The ledger cannot name every bill on placeholders: some are too old, or came from an earlier release."""
    counts = {plan: totals.with_placeholders for plan, totals in by_plan.items() if totals.with_placeholders}
    if (unnamed := sum(counts.values()) - so_far.found["placeholder"]) > 0:
        return [Obstacle("placeholder", None, ", ".join(counts), unnamed)]
    return [] if by_plan else [Obstacle("no-bills", None, "none has been posted")]
