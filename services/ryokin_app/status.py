"""Where every read has gone, and whether the services keep up."""

from contextlib import suppress

from ryokin.errors import StoreAway
from ryokin_app.site import REDIS, Site
from ryokin_audit.records import CATALOG
from ryokin_messages.message import Message
from ryokin_streams.keys import LAYOUT, PUBLISHED_CATALOG
from ryokin_streams.server.layout import LOST, RESTORING
from ryokin_streams.status import Health, health_of, lost_partitions


async def status(site: Site, *, recount: bool = True) -> Health:
    async with site.redis() as connection:
        return await health_of(connection, recount=recount)


async def require_the_ledger(site: Site) -> None:
    """For a reader who would take an empty ledger at its word. A site that has never billed may well have one."""
    async with site.redis(may_be_new=True) as connection:
        if await lost_partitions(connection) or any(await connection.client.hmget(LAYOUT, [LOST, RESTORING])):
            raise StoreAway(REDIS, Message("ledger.is_lost"))
        if connection.layout.id and await connection.client.exists(PUBLISHED_CATALOG):
            return
    stores, has_billed = site.stores(), False
    with suppress(StoreAway):
        has_billed = bool(stores.postings and stores.postings.months())
        has_billed = has_billed or bool(stores.archive and any(stores.archive.bodies(CATALOG)))
    if has_billed:
        raise StoreAway(REDIS, Message("ledger.is_lost"))


async def activity_of(site: Site) -> list[object]:
    """It changes whenever a read gets an outcome, or anything is logged."""
    async with site.redis() as connection:
        pipeline = connection.client.pipeline(transaction=False).hget(PUBLISHED_CATALOG, "hash")
        for keys in connection.partitions:
            pipeline.hmget(keys.counts, ["billed", "held", "rejected"]).xrevrange(keys.changes, count=1)
        return [connection.layout.id, *await pipeline.execute()]
