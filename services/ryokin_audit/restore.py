"""Rebuilds the ledger of an empty Redis from the archive."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby, islice
from operator import itemgetter

from sqlalchemy import select

from ryokin.catalog.catalog import Catalog
from ryokin.catalog.layers import load_catalog
from ryokin.errors import Unusable
from ryokin.events.bill import Bill
from ryokin.events.read import Read, parse_read
from ryokin.events.rejection import Rejection, VoidNote
from ryokin.files.rows import Progress
from ryokin.ledger.account import Account, Billed, Held, PeriodEntry, with_entry
from ryokin.ledger.book import Book
from ryokin.ledger.revisions import Policy
from ryokin_audit.archive import Archive
from ryokin_audit.records import BILL, REJECTION, VOID_NOTE
from ryokin_audit.schema import records
from ryokin_audit.verify import Verification
from ryokin_streams.catalog_store import publish_catalog
from ryokin_streams.connection import Connection
from ryokin_streams.contract_store import scan_hash
from ryokin_streams.entries import decode_event
from ryokin_streams.groups import Group
from ryokin_streams.keys import BILLING_GROUP, LAYOUT, RESTORING, Keys
from ryokin_streams.ledger_store import LedgerStore, Stale

_PAGE_POINTS = 200


@dataclass
class _Past:
    """One supply point, as the archive knows it."""

    entries: list[PeriodEntry] = field(default_factory=list)
    reads: dict[date, bytes] = field(default_factory=dict)
    held: list[Held] = field(default_factory=list)

    def record(self, read: Read, entry: PeriodEntry) -> None:
        self.entries = with_entry(self.entries, entry)
        self.reads[entry.start] = read.to_json()


@dataclass
class Restored:
    supply_points: int = 0
    periods: int = 0
    held_reads: int = 0


async def restore(
    connection: Connection, archive: Archive, history_months: int, progress: Progress | None = None
) -> Restored:
    """Workers refuse to run until it has finished. If it is interrupted, run it again."""
    if problem := next(Verification(archive).chain_problems(), None):
        raise Unusable(f"the archive does not verify, so nothing was restored: {problem}")
    client, restored = connection.client, Restored()
    if not await client.hexists(LAYOUT, RESTORING):
        await _require_no_bills(connection)
    await client.hset(LAYOUT, RESTORING, 1)
    for keys in connection.partitions:
        await Group(client, keys.reads, BILLING_GROUP).create(keys.counts)
    catalog = _last_catalog(archive)
    policy, pasts = Policy(catalog or load_catalog(), history_months=history_months), _pasts(archive)
    while page := list(islice(pasts, _PAGE_POINTS)):
        by_partition: defaultdict[Keys, dict[str, _Past]] = defaultdict(dict)
        for point, past in page:
            by_partition[connection.keys_of(point)][point] = past
        for keys, own in by_partition.items():
            await _write(LedgerStore(client, keys), own, policy, restored)
        if progress:
            progress(restored.supply_points, None)
    if catalog:
        await publish_catalog(client, catalog, "layer")
    await client.hdel(LAYOUT, RESTORING)
    return restored


async def _require_no_bills(connection: Connection) -> None:
    """Reads that a worker has held since the loss are no obstacle, and are kept."""
    for keys in connection.partitions:
        async for page in scan_hash(connection.client, keys.ledger):
            if any(Account.decode(point, stored).entries for point, stored in page.items()):
                raise Unusable(
                    f"Redis at {connection.endpoint} already has a ledger; restore into an empty one"
                )


def _last_catalog(archive: Archive) -> Catalog | None:
    query = select(records.c.catalog_hash).where(records.c.kind == BILL).order_by(records.c.position.desc())
    newest = list(archive.stream(query.limit(1)))
    return archive.catalog(newest[0][0]) if newest else None


def _pasts(archive: Archive) -> Iterator[tuple[str, _Past]]:
    column = records.c
    query = (
        select(*column["supply_point_id", "kind", "body"])
        .where(column.kind.in_((BILL, REJECTION, VOID_NOTE)), column.supply_point_id.is_not(None))
        .order_by(column.supply_point_id, column.revision, column.position)
    )
    for point, rows in groupby(archive.stream(query), itemgetter(0)):
        past = _past_of((kind, body) for _, kind, body in rows)
        if past.entries or past.held:
            yield point, past


def _past_of(events: Iterable[tuple[str, str]]) -> _Past:
    """Bills come last and by revision, so each period ends at its latest."""
    past, held = _Past(), {}
    for kind, body in events:
        if kind == BILL:
            bill = Bill.model_validate_json(body)
            read, live = bill.inputs.read, not bill.cancelled
            past.record(
                read,
                PeriodEntry(
                    read.previous_read_date,
                    read.read_date,
                    read.revision,
                    bill.revision,
                    live,
                    Billed.of(bill),
                ),
            )
        elif kind == VOID_NOTE:
            read = VoidNote.model_validate_json(body).read
            if not _knows(past, read.previous_read_date, read.revision):
                past.record(
                    read, PeriodEntry(read.previous_read_date, read.read_date, read.revision, 0, False, None)
                )
        elif (rejection := Rejection.model_validate_json(body)).retryable:
            read = parse_read(decode_event(rejection.original))
            what = (
                read.event_id,
                rejection.reason,
                rejection.message,
                rejection.source_id,
                rejection.original,
            )
            held[read.previous_read_date, read.revision] = Held(
                read.previous_read_date, read.revision, *what, read.to_json()
            )
    past.held = [item for key, item in held.items() if not _knows(past, *key)]
    return past


def _knows(past: _Past, start: date, revision: int) -> bool:
    return any(entry.start == start and entry.read_revision >= revision for entry in past.entries)


async def _write(store: LedgerStore, pasts: dict[str, _Past], policy: Policy, restored: Restored) -> None:
    snapshot = await store.open(list(pasts), policy)
    for point, book in snapshot.books.items():
        added = _fill(book, pasts[point], policy)
        snapshot.outcomes.counts.update(held=added, carried=added)
        restored.supply_points += 1
        restored.periods += len(book.account.entries)
        restored.held_reads += len(book.account.held)
    try:
        await store.commit(snapshot)
    except Stale:
        raise Unusable("something else is writing to Redis; stop it, then run the restore again") from None


def _fill(book: Book, past: _Past, policy: Policy) -> int:
    """Returns how many held reads were added."""
    account = book.account
    known = {(held.start, held.revision) for held in account.held}
    added = [held for held in past.held if (held.start, held.revision) not in known]
    account.held += added
    account.entries = past.entries
    book.written.update(past.reads)
    if latest := max((entry.end for entry in past.entries if entry.live), default=None):
        book.written.update(dict.fromkeys(account.close_history(latest, policy.history_months)))
    return len(added)
