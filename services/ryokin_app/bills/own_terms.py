"""The prices and contract versions that a bill was rated on, for a revision that must change nothing else."""

from dataclasses import replace

from ryokin.errors import Unusable
from ryokin.ledger import rebilling
from ryokin.ledger.book import Book
from ryokin.ledger.revisions import Draft
from ryokin.model.bill import bill_id_of
from ryokin.model.period_entries import Billed, PeriodEntry
from ryokin_app.site import Site
from ryokin_messages.message import Message
from ryokin_streams.stores.catalogs import stored_catalog


async def on_its_own_terms(site: Site, book: Book, entry: PeriodEntry, billed: Billed) -> Draft:
    """Prices or the contract may have changed since, and this revision must not bring that change in with it."""
    draft, bill_id = book.draft(), bill_id_of(book.point, entry.start)
    if rebilling.rates_as_billed(draft, entry, billed):
        return draft
    if (bill := site.archived_bills.bill_of(book.point, entry)) is None:
        raise Unusable(Message("adjustment.terms_not_archived", bill_revision=entry.bill_revision, bill_id=bill_id))
    async with site.redis() as connection:
        catalog = await stored_catalog(connection.client, bill.catalog_hash)
    if catalog:
        draft.policy, draft.as_rated = replace(book.policy, catalog=catalog), bill.inputs
    if rebilling.rates_as_billed(draft, entry, billed):
        return draft
    raise Unusable(Message("adjustment.rates_otherwise", bill_id=bill_id, point=book.point))
