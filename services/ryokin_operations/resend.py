"""Puts stored bills on their streams again, byte for byte. Consumers pass over those that they have."""

from collections.abc import Iterable, Iterator

from ryokin.progress import Progress
from ryokin.spool import Spool
from ryokin_operations.tallies import Tallies
from ryokin_streams.publisher import Publisher
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.bills import BillStore, Issued, Tally


def lacking(source: BillStore, target: BillStore, month: str | None = None) -> Iterator[Issued]:
    """The revisions that one store has and the other does not."""
    with Spool[tuple[int, Tally]]() as spool:
        tallies = Tallies(spool)
        tallies.add_store(source.tallies(month))
        tallies.add_store(target.tallies(month))
        for bill_ids in tallies.disagreeing():
            has = {revision[:2] for revision in target.revisions(bill_ids)}
            wanted = {revision[:2] for revision in source.revisions(bill_ids)} - has
            if wanted:
                yield from (bill for bill in source.issued_of({bill_id for bill_id, _ in wanted}) if bill[:2] in wanted)


async def resend(connection: Connection, bills: Iterable[Issued], progress: Progress | None = None) -> int:
    publisher = Publisher(connection)
    for count, bill in enumerate(bills):
        await publisher.add_bill_again(bill.bill_id, bill.body, bill.entry_id)
        if progress and count % 1000 == 0:
            progress(count, None)
    await publisher.flush()
    return publisher.published
