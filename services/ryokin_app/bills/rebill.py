"""Rates the ledger's live periods again: on corrected prices and contracts, or on just those that they had."""

from collections.abc import AsyncIterator, Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from ryokin.errors import Rejected, Unusable
from ryokin.events.change import Actor
from ryokin.ledger import rebilling
from ryokin.ledger.book import Book
from ryokin.ledger.outcomes import WaiverChange
from ryokin.ledger.revisions import Draft
from ryokin.model.bill import Bill, bill_id_of, stored_bill
from ryokin.model.period_entries import Billed, PeriodEntry
from ryokin.selection import Selection
from ryokin_app.site import Signature, Site
from ryokin_messages.message import Message
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.catalogs import stored_catalog
from ryokin_streams.stores.ledger import ArchivedRevisions, LedgerStore, Snapshot

_PAGE_POINTS = 100


class BillsWaiver(NamedTuple):
    """A waiver that is given, changed or ended, or that stands as it was."""

    supply_point_id: str
    change: WaiverChange


class NotRated(NamedTuple):
    bill_id: str
    supply_point_id: str
    reason: str
    message: Message


Rebilled = Bill | BillsWaiver | NotRated


async def rebill(
    site: Site, selection: Selection, signed: Signature, *, apply: bool, refunds_only: bool = False
) -> AsyncIterator[Rebilled]:
    """Nothing is committed without `apply`. With `refunds_only`, a bill that would rise is waived."""
    async with site.redis("change" if apply else "look") as connection:
        policy = await site.policy(connection)
        actor = await connection.actor(*signed)
        async for store, points in _pages(connection, selection):
            decide = _Rebill(site.archived_bills, selection, actor, refunds_only).decide
            for found in await store.change(points, policy, decide, commit=apply):
                yield found


async def _pages(connection: Connection, selection: Selection) -> AsyncIterator[tuple[LedgerStore, list[str]]]:
    if point := selection.supply_point_id:
        yield LedgerStore(connection, connection.keys_of(point)), [point]
        return
    for keys in connection.partitions:
        store = LedgerStore(connection, keys)
        async for accounts in store.all_accounts(_PAGE_POINTS):
            if points := [point for point, account in accounts.items() if rebilling.open_bills(account, selection)]:
                yield store, points


class _Rebill(NamedTuple):
    archived: ArchivedRevisions
    selection: Selection
    actor: Actor
    refunds_only: bool

    async def decide(self, snapshot: Snapshot) -> list[Rebilled]:
        books, outcomes = snapshot.books, snapshot.outcomes
        chosen = {p: [e.start for e in rebilling.open_bills(book.account, self.selection)] for p, book in books.items()}
        await snapshot.load_reads({point: book.account.demand_based() for point, book in books.items()})
        await snapshot.load_reads(chosen, self.archived)
        others = [found for p in books for start in chosen[p] for found in self._of_period(books[p], start)]
        bills = list(map(stored_bill, outcomes.bills))
        outcomes.changes += map(self._logged, bills)
        return [*bills, *(BillsWaiver(*waiver) for waiver in outcomes.waivers), *others]

    def _of_period(self, book: Book, start: date) -> Iterator[Rebilled]:
        """What is to be said of it, if the outcomes do not say it."""
        entry = book.account.entries.at(start)
        try:
            if entry is None or (rerating := rebilling.rerate(book, entry, self.selection)) is None:
                return
            rebilling.rebill(book, rerating, self.actor, refunds_only=self.refunds_only)
        except Rejected as error:
            yield NotRated(bill_id_of(book.point, start), book.point, error.reason, error.detail)
            return
        if (waiver := rerating.waiver) and book.account.waiver_on(entry) is waiver:
            yield BillsWaiver(book.point, WaiverChange(waiver, waiver.yen, rerating.billed.billing_month))

    def _logged(self, bill: Bill) -> bytes:
        summary = Message("log.rebilled", bill_id=bill.bill_id, revision=bill.revision, delta_yen=bill.delta_yen)
        about = bill.fields("bill_id", "revision", "billing_month", "delta_yen")
        return self.actor.logs("rebill", bill.supply_point_id, summary, **about)


async def on_its_own_terms(site: Site, book: Book, entry: PeriodEntry, billed: Billed) -> Draft:
    """Prices or the contract may have changed since, and this revision must not bring that change in with it."""
    draft = book.draft()
    bill_id = bill_id_of(book.point, entry.start)
    if rebilling.rates_as_billed(draft, entry, billed):
        return draft
    if (bill := site.archived_bills.bill_of(book.point, entry)) is None:
        raise Unusable(Message("adjustment.terms_not_archived", bill_revision=entry.bill_revision, bill_id=bill_id))
    async with site.redis() as connection:
        catalog = await stored_catalog(connection.client, bill.catalog_hash)
    if catalog:
        draft.policy = replace(book.policy, catalog=catalog)
        draft.as_rated = bill.inputs
    if rebilling.rates_as_billed(draft, entry, billed):
        return draft
    raise Unusable(Message("adjustment.rates_otherwise", bill_id=bill_id, point=book.point))
