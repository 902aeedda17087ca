"""Rates the ledger's live periods again, after a price, an index or a contract has been corrected."""

import json
from collections.abc import AsyncIterator, Sequence
from typing import Any

from ryokin.errors import Rejected, Unusable
from ryokin.events.bill import bill_id_of
from ryokin.ledger.account import Account, PeriodEntry
from ryokin.ledger.revisions import Policy
from ryokin.selection import Selection
from ryokin_streams.connection import Connection
from ryokin_streams.contract_store import scan_hash
from ryokin_streams.ledger_store import LedgerStore, Stale

_PAGE_POINTS = 100
_MAX_ATTEMPTS = 20
_SHOWN = (
    "bill_id",
    "revision",
    "cause",
    "supply_point_id",
    "customer_id",
    "plan",
    "billing_month",
    "total_yen",
    "delta_yen",
)

Finding = dict[str, Any]


async def rebill(
    connection: Connection, policy: Policy, selection: Selection, reason: str | None
) -> AsyncIterator[Finding]:
    """Each revision, and each bill that cannot be rated. Without a reason nothing is committed."""
    if point := selection.supply_point_id:
        store = LedgerStore(connection.client, connection.keys_of(point))
        for finding in await _rebill_points(store, [point], policy, selection, reason):
            yield finding
        return
    for keys in connection.partitions:
        store = LedgerStore(connection.client, keys)
        async for page in scan_hash(connection.client, keys.ledger, _PAGE_POINTS):
            points = [p for p, stored in page.items() if _chosen(Account.decode(p, stored), selection)]
            for finding in await _rebill_points(store, points, policy, selection, reason):
                yield finding


def _chosen(account: Account, selection: Selection) -> list[PeriodEntry]:
    return [
        entry
        for entry in account.entries
        if entry.live and entry.billed and not account.is_closed(entry.start)
        if selection.includes(entry.billed.billing_month, entry.billed.plan)
    ]


async def _rebill_points(
    store: LedgerStore, points: Sequence[str], policy: Policy, selection: Selection, reason: str | None
) -> list[Finding]:
    for _ in range(_MAX_ATTEMPTS):
        snapshot = await store.open(points, policy)
        await store.load_reads(snapshot, {p: [e.start for e in b.account.entries] for p, b in snapshot.books.items()})
        failures = []
        for point, book in snapshot.books.items():
            for entry in _chosen(book.account, selection):
                try:
                    book.rebill(entry.start, reason or "")
                except Rejected as error:
                    failure = {"reason": error.reason, "message": error.message}
                    failures.append({"type": "not-rated", "bill_id": bill_id_of(point, entry.start), **failure})
        try:
            if reason and snapshot.outcomes.bills:
                await store.commit(snapshot)
        except Stale:
            continue
        bills = map(json.loads, snapshot.outcomes.bills)
        return [*({"type": "revision"} | {name: bill[name] for name in _SHOWN} for bill in bills), *failures]
    raise Unusable("the ledger keeps changing under this command; run it again")
