"""Looks through the whole site for what stands in the way of a month."""

from collections.abc import AsyncIterator, Iterator, Mapping
from itertools import chain

from ryokin.errors import Unusable
from ryokin.ledger.rebilling import open_bills
from ryokin.model.bill import point_of
from ryokin.selection import Selection
from ryokin_app.month.obstacles import Obstacle, Obstacles
from ryokin_app.month.point_obstacles import obstacles_at, outdated_bills
from ryokin_app.month.required_supplies import supplies_held, unmet_requirements
from ryokin_app.reads.held import held_reads
from ryokin_app.reads.rejected import rejected_in
from ryokin_app.recovery.comparison import Comparison
from ryokin_app.site import Site, Stores
from ryokin_app.status import status
from ryokin_app.supply_points import snapshots_of
from ryokin_audit.archive import Archive
from ryokin_audit.reads import ArchivedBills
from ryokin_invoicing.totals import Totals
from ryokin_messages.message import Message, all_of
from ryokin_streams.status import Health


async def obstacles_in_stores(site: Site, stores: Stores, month: str) -> AsyncIterator[Obstacle]:
    for name, cause in stores.away.items():
        yield Obstacle("store-away", None, cause.at(name))
    for obstacle in obstacles_in_health(await status(site)):
        yield obstacle
    async for obstacle in unbilled_reads(site, stores.archive, month):
        yield obstacle
    async for obstacle in obstacles_at_points(site, stores.archive, month):
        yield obstacle
    async with site.redis() as connection:
        async for finding in Comparison(connection, stores, month).findings():
            kind = "difference" if finding.is_difference else "on-its-way"
            yield Obstacle(kind, point_of(finding.bill_id), all_of([finding.detail, finding.mend]))


async def obstacles_at_points(
    site: Site, archive: Archive | None, month: str, *, only_point: str | None = None
) -> AsyncIterator[Obstacle]:
    archived = ArchivedBills(lambda: archive)
    selection = Selection(month, month)
    can_rate = True
    supplies = await supplies_held(site)
    async for snapshot in snapshots_of(site, only_point):
        starts = {p: [e.start for e in open_bills(book.account, selection)] for p, book in snapshot.books.items()}
        try:
            await snapshot.load_reads(starts if can_rate else {}, archived)
        except Unusable as error:
            can_rate = False
            yield Obstacle("store-away", None, Message("obstacle.not_rated", error=error.detail))
        for point, book in snapshot.books.items():
            plain = obstacles_at(point, book.contracts, book.account, month)
            outdated = outdated_bills(book, month) if can_rate else ()
            for obstacle in chain(plain, unmet_requirements(book, month, supplies), outdated):
                yield obstacle


async def held_by(site: Site, month: str) -> AsyncIterator[Obstacle]:
    async for held in held_reads(site):
        if held.billing_month <= month:
            kind = "held" if held.billing_month == month else "held-earlier"
            cause = held.check or held.reason
            yield Obstacle(kind, held.supply_point_id, held.message.at(cause), cause=cause)


async def unbilled_reads(site: Site, archive: Archive | None, month: str) -> AsyncIterator[Obstacle]:
    async for obstacle in held_by(site, month):
        yield obstacle
    async with site.redis() as connection:
        async for read in rejected_in(connection, archive):
            if read.month in (None, month):
                entry = Message("place.entry", id=read.source_id)
                yield Obstacle("rejected", read.supply_point_id, read.message.at(entry), cause=read.reason)


def obstacles_in_health(health: Health) -> Iterator[Obstacle]:
    yield from (Obstacle("fault", None, fault) for fault in health.faults)
    if waiting := sum(status.waiting for status in health.partitions):
        yield Obstacle("waiting", None, Message("obstacle.any_month"), waiting)


def obstacles_in_totals(by_plan: Mapping[str, Totals], so_far: Obstacles) -> list[Obstacle]:
    """The ledger cannot name every bill on placeholders: some are too old, or came from an earlier release."""
    counts = {plan: totals.with_placeholders for plan, totals in by_plan.items() if totals.with_placeholders}
    if (unnamed := sum(counts.values()) - so_far.found["placeholder"]) > 0:
        return [Obstacle("placeholder", None, ", ".join(counts), unnamed)]
    return [] if by_plan else [Obstacle("no-bills", None, Message("obstacle.none_posted"))]
