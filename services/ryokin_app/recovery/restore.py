"""Rebuilds a lost Redis, or brings one that is behind up to the archive."""

from ryokin_app.books.catching_up import send_what_the_archive_lacks
from ryokin_app.recovery.resend import lacking, send_again
from ryokin_app.site import ARCHIVE, Signature, Site
from ryokin_audit import restore as restoring
from ryokin_audit.service import AuditService
from ryokin_messages.message import Message


async def restore(site: Site, signed: Signature, *, merge: bool) -> restoring.Restored:
    """First the archive takes what the streams still hold, and whatever only invoicing got before the loss.

    Without those, the ledger would give their revisions out again.
    """
    archive = site.archive("append")
    stores = site.stores(without=[ARCHIVE])
    partitions = site.settings.partitions
    async with site.redis(may_be_new=True, any_partitions=True) as connection:
        actor = await connection.actor(*signed)
        plan = await restoring.prepare(connection, archive, partitions, merge=merge)
        service = AuditService(plan.connection, archive, site.audit_settings)
        await service.drain()
        if stores.postings:
            await send_again(plan.connection, lacking(stores.postings, archive))
            await send_what_the_archive_lacks(plan.connection, stores.postings, archive)
            await service.drain()
        restored = await restoring.restore(plan, archive, site.settings.history_months, actor)
    if restored.catalogs_lost:
        site.warn(Message("restore.catalog_lost"))
    for cause in stores.away.values():
        site.warn(Message("restore.without_invoicing", error=cause))
    return restored
