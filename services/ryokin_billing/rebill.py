"""Rates the ledger's live periods again, after a price, an index or a contract has been corrected."""

import json
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from ryokin.errors import Rejected
from ryokin.events.change import Actor
from ryokin.ledger import rebilling
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.outcomes import WaiverChange
from ryokin.ledger.revisions import Policy
from ryokin.model.bill import bill_id_of
from ryokin.selection import Selection
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import ArchivedRevisions, LedgerStore, Snapshot

_PAGE_POINTS = 100
_LOGGED = ("bill_id", "revision", "billing_month", "delta_yen")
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


@dataclass(frozen=True, kw_only=True)
class Rebill:
    """Nothing is committed without `apply`. With `refunds_only`, a bill that would rise is waived."""

    policy: Policy
    selection: Selection
    actor: Actor
    archived: ArchivedRevisions
    apply: bool
    refunds_only: bool = False

    async def run(self, connection: Connection) -> AsyncIterator[Finding]:
        """Each revision, each waiver and change to one, and each bill that cannot be rated."""
        if point := self.selection.supply_point_id:
            for finding in await self._of_points(LedgerStore(connection, connection.keys_of(point)), [point]):
                yield finding
            return
        for keys in connection.partitions:
            store = LedgerStore(connection, keys)
            async for accounts in store.all_accounts(_PAGE_POINTS):
                for finding in await self._of_points(store, [p for p, own in accounts.items() if self._chosen(own)]):
                    yield finding

    def _chosen(self, account: Account) -> list[date]:
        return [entry.start for entry in rebilling.open_bills(account, self.selection)]

    async def _of_points(self, store: LedgerStore, points: Sequence[str]) -> list[Finding]:
        async def decide(snapshot: Snapshot) -> list[Finding]:
            books, outcomes = snapshot.books, snapshot.outcomes
            chosen = {point: self._chosen(book.account) for point, book in books.items()}
            await store.load_reads(snapshot, {point: book.account.demand_based() for point, book in books.items()})
            await store.load_reads(snapshot, chosen, self.archived)
            others = [found for p in books for start in chosen[p] for found in self._of_period(books[p], start)]
            bills = map(json.loads, outcomes.bills)
            revisions = [{"type": "revision"} | {name: bill[name] for name in _SHOWN} for bill in bills]
            outcomes.changes += map(self._logged, revisions)
            return [*revisions, *outcomes.waivers, *others]

        return await store.change(points, self.policy, decide, commit=self.apply) if points else []

    def _of_period(self, book: Book, start: date) -> Iterator[Finding]:
        """What is to be said of it, if the outcomes do not say it."""
        entry = book.account.entries.at(start)
        try:
            if entry is None or (rerating := rebilling.rerate(book, entry, self.selection)) is None:
                return
            rebilling.rebill(book, rerating, self.actor, refunds_only=self.refunds_only)
        except Rejected as error:
            about = {"bill_id": bill_id_of(book.point, start), "supply_point_id": book.point}
            yield {"type": "not-rated", **about, "reason": error.reason, "message": error.message}
            return
        if (waiver := rerating.waiver) and book.account.waiver_on(entry) is waiver:
            yield WaiverChange(waiver, waiver.yen, rerating.billed.billing_month).record(book.point)

    def _logged(self, found: Finding) -> bytes:
        summary = f"bill {found['bill_id']} gets revision {found['revision']}, {found['delta_yen']:+,} yen"
        return self.actor.logs("rebill", found["supply_point_id"], summary, **{name: found[name] for name in _LOGGED})
