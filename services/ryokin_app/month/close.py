"""The close of a month (締め): whether it can be sent, its totals, and what has changed since the last close."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from ryokin.errors import StoreAway
from ryokin_app.books.catching_up import take_from_archive
from ryokin_app.month.obstacles import Obstacle, Obstacles
from ryokin_app.month.site_obstacles import obstacles_in_stores, obstacles_in_totals
from ryokin_app.site import INVOICING, Signature, Site
from ryokin_invoicing import closes
from ryokin_invoicing.closes import Changed, Close
from ryokin_invoicing.exchange import send_facts, take_from_streams
from ryokin_invoicing.totals import Totals, sum_of_plans


class Closed(NamedTuple):
    """`changes` are the bills that have been posted since the `earlier` close."""

    close: Close
    by_plan: dict[str, Totals]
    obstacles: Obstacles
    earlier: Close | None
    changes: Iterator[Changed]


async def close_month(
    site: Site, month: str, signed: Signature, report: Callable[[Obstacle], None], *, without: Collection[str] = ()
) -> Closed:
    """Each obstacle is reported as it is found. The close is recorded whatever they are, and locks nothing."""
    stores = site.stores(without)
    found = Obstacles()
    if (postings := stores.postings) is None:
        raise StoreAway(INVOICING, stores.away[INVOICING])
    async for obstacle in obstacles_in_stores(site, stores, month):
        found.add(obstacle)
        report(obstacle)
    async with site.redis() as connection:
        actor = await connection.actor(*signed)
        await take_from_streams(connection, postings)
    if stores.archive:
        take_from_archive(stores.archive, postings)
    through, by_plan = closes.count_month(postings, month)
    for obstacle in obstacles_in_totals(by_plan, found):
        found.add(obstacle)
        report(obstacle)
    earlier = closes.last_close(postings, month)
    totals = sum_of_plans(by_plan)
    close = Close(
        month=month, number=0, at=actor.when, by=actor.by, through=through, in_the_way=found.in_the_way, totals=totals
    )
    changes = closes.changes_since(postings, earlier, through) if earlier else iter(())
    close = closes.record_close(postings, close)
    async with site.redis() as connection:
        if connection.layout.id:
            await send_facts(connection, postings)
    return Closed(close, by_plan, found, earlier, changes)
