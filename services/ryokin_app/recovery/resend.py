"""Puts stored bills on their streams again, byte for byte. Consumers pass over those that they have."""

from collections.abc import Iterable, Iterator

from ryokin.errors import StoreAway, Unusable
from ryokin.progress import report_progress
from ryokin.selection import Selection
from ryokin_app.books.catching_up import send_what_the_archive_lacks, take_from_archive
from ryokin_app.recovery.tallies import Tallies
from ryokin_app.site import ARCHIVE, INVOICING, Site
from ryokin_messages.message import Message
from ryokin_streams.publisher import Publisher
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.bills import BillStore, Issued


async def resend(site: Site, source: str, selection: Selection, *, only_missing: bool) -> tuple[int, int]:
    """From the store named `source`. `only_missing` keeps to those that the other lacks, of one month or of all.

    It then copies the invoices, items and closes that the other lacks too. Returns the number of bills, and of those.
    """
    other = INVOICING if source == ARCHIVE else ARCHIVE
    stores = site.stores(without=[] if only_missing else [other])
    if name := next(iter(stores.away), None):
        raise StoreAway(name, stores.away[name])
    async with site.redis("change", may_be_new=True) as connection:
        if not connection.layout.id:
            raise Unusable(Message("redis.empty", endpoint=str(connection.endpoint)))
        store, month = stores.by_name[source], selection.first_month
        bills = lacking(store, stores.by_name[other], month) if only_missing else store.issued(selection)
        count = await send_again(connection, bills)
        if not (stores.archive and stores.postings):
            return count, 0
        if source == ARCHIVE:
            return count, take_from_archive(stores.archive, stores.postings)
        return count, await send_what_the_archive_lacks(connection, stores.postings, stores.archive)


def lacking(source: BillStore, target: BillStore, month: str | None = None) -> Iterator[Issued]:
    """The revisions that one store has and the other does not."""
    tallies = Tallies()
    tallies.add_store(source.tallies(month))
    tallies.add_store(target.tallies(month))
    for bill_ids in tallies.disagreeing():
        has = {revision[:2] for revision in target.revisions(bill_ids)}
        wanted = {revision[:2] for revision in source.revisions(bill_ids)} - has
        if wanted:
            yield from (bill for bill in source.issued_of({bill_id for bill_id, _ in wanted}) if bill[:2] in wanted)


async def send_again(connection: Connection, bills: Iterable[Issued]) -> int:
    publisher = Publisher(connection)
    for count, bill in enumerate(bills):
        await publisher.add_bill_again(bill.bill_id, bill.body, bill.entry_id)
        if count % 1000 == 0:
            report_progress(count)
    await publisher.flush()
    return publisher.published
