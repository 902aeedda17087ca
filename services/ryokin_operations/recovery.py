"""Restoring Redis, and settling a bill on which the stores disagree."""

from collections.abc import Sequence
from datetime import date

from ryokin.errors import Rejected, Unusable
from ryokin.events.change import Actor
from ryokin.ledger.rebilling import reissue
from ryokin.ledger.revisions import Policy
from ryokin.progress import Progress
from ryokin_audit import restore as restoring
from ryokin_audit.archive import Archive
from ryokin_audit.service import AuditService
from ryokin_invoicing.postings import Postings
from ryokin_operations.reconcile import Finding
from ryokin_operations.resend import lacking, resend
from ryokin_operations.settings import SiteSettings
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import ArchivedRevisions, LedgerStore, Snapshot


async def restore(
    connection: Connection,
    archive: Archive,
    postings: Postings | None,
    settings: SiteSettings,
    actor: Actor,
    *,
    merge: bool,
    progress: Progress | None,
) -> restoring.Restored:
    """First the archive takes what the streams still hold, and any bill that only invoicing got before the loss.

    Without those, the ledger would give their revisions out again.
    """
    plan = await restoring.prepare(connection, archive, settings.partitions, merge=merge, progress=progress)
    service = AuditService(plan.connection, archive, settings)
    await service.drain()
    if postings and await resend(plan.connection, lacking(postings, archive)):
        await service.drain()
    return await restoring.restore(plan, archive, settings.history_months, actor, progress)


async def settle(
    connection: Connection,
    policy: Policy,
    finding: Finding,
    postings: Postings | None,
    actor: Actor,
    archived: ArchivedRevisions,
) -> int:
    """Issues the bill again, with the delta that takes the store's sum to its total. Returns that delta."""
    point, _, day = finding.bill_id.partition("-")
    start, store = date.fromisoformat(day), LedgerStore(connection, connection.keys_of(point))
    posted: Sequence[str] = [p.bill.customer_id for p in postings.revisions_of(finding.bill_id)] if postings else []

    async def decide(snapshot: Snapshot) -> int:
        book = snapshot.books[point]
        entry = book.account.entries.at(start)
        if not entry or not entry.billed or entry.bill_revision != finding.revision:
            raise Unusable(f"{finding.bill_id} has changed or left the ledger; run `ryokin reconcile` again")
        if posted and posted[-1] != entry.billed.customer_id:
            raise Unusable(f"{finding.bill_id} was posted to another customer than the ledger's; settle it by hand")
        await store.load_reads(snapshot, {point: [start, *book.account.demand_based()]}, archived)
        try:
            delta_yen = reissue(book, entry, entry.billed, actor, posted_yen=finding.yen or 0)
        except Rejected as error:
            raise Unusable(f"{finding.bill_id} cannot be rated: {error.message}") from None
        summary = f"bill {finding.bill_id} is settled with the {finding.store}, {delta_yen:+,} yen"
        snapshot.outcomes.changes.append(
            actor.logs("rebill", point, summary, bill_id=finding.bill_id, delta_yen=delta_yen)
        )
        return delta_yen

    return await store.change([point], policy, decide)
