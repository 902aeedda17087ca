"""Whether the ledger, the archive and the invoicing store agree."""

from collections.abc import Callable, Collection
from contextlib import AsyncExitStack
from typing import NamedTuple

from ryokin.errors import Unusable
from ryokin_app.recovery.book_comparison import book_findings
from ryokin_app.recovery.comparison import Comparison, Finding
from ryokin_app.recovery.settling import settle
from ryokin_app.site import LEDGER, Signature, Site
from ryokin_app.status import status
from ryokin_messages.message import Message
from ryokin_streams.status import Health


class Settled(NamedTuple):
    bill_id: str
    delta_yen: int


class Reconciled(NamedTuple):
    """`away` says why a store was not reached. There is no `health` without Redis."""

    bills: int
    compared: list[str]
    away: dict[str, Message]
    health: Health | None


async def reconcile(
    site: Site,
    month: str | None,
    report: Callable[[Finding | Settled], None],
    *,
    without: Collection[str] = (),
    settling: Signature | None = None,
) -> Reconciled:
    """Compares the stores that answer. For whoever is `settling`, each difference in yen is settled."""
    stores = site.stores(without)
    settled = set[str]()
    away = dict(stores.away)
    async with AsyncExitStack() as stack:
        try:
            connection = await stack.enter_async_context(site.redis("change" if settling else "look"))
        except Unusable as error:
            connection, away[LEDGER] = None, error.detail
        comparison = Comparison(connection, stores, month)
        async for finding in comparison.findings():
            if finding.bill_id in settled:
                continue
            if connection and settling and finding.kind == "yen":
                settled.add(finding.bill_id)
                report(Settled(finding.bill_id, await settle(site, finding, stores.postings, settling)))
            else:
                report(finding)
        if stores.postings:
            async for finding in book_findings(connection, stores.archive, stores.postings):
                report(finding)
    compared = [*([LEDGER] if connection else []), *stores.by_name]
    return Reconciled(comparison.bills, compared, away, await status(site) if connection else None)
