"""The ledger's reads: each leaves Redis once the archive holds it, and comes from the archive when it is needed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from functools import cache

from ryokin.errors import Rejected, Unusable
from ryokin.events.bill import bill_id_of, stored_bill
from ryokin.layers.load import load_catalog
from ryokin.ledger.periods import PeriodEntry
from ryokin.ledger.revisions import Policy
from ryokin_audit.archive import Archive, open_archive
from ryokin_audit.settings import AuditSettings
from ryokin_streams.consuming.retries import PartitionLost
from ryokin_streams.keys import Keys
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import ArchivedReads, LedgerStore, Snapshot, read_field

Periods = Sequence[tuple[str, PeriodEntry]]
_PAGE_READS = 200


class ReadTrimmer:
    """It goes on from where it stopped. On the way, version 1 accounts are rewritten."""

    def __init__(self, connection: Connection, keys: Keys, archive: Archive) -> None:
        self._key, self._cursor = keys.ledger_reads, 0
        self._store, self._archive = LedgerStore(connection, keys, frees=True), archive

    async def trim(self, max_pages: int | None = None) -> int:
        """Returns how many reads have gone."""
        gone = pages = 0
        with suppress(PartitionLost):
            while pages != max_pages:
                self._cursor, page = await self._store.client.hscan(self._key, self._cursor, count=_PAGE_READS)
                gone, pages = gone + (await self._trim_page(page) if page else 0), pages + 1
                if not self._cursor:
                    break
        return gone

    async def _trim_page(self, page: Mapping[bytes, bytes]) -> int:
        scanned = {}
        for name, read in page.items():
            point, _, start = name.decode().partition(":")
            scanned[point, date.fromisoformat(start)] = read

        async def decide(snapshot: Snapshot) -> int:
            books = snapshot.books
            periods = [(point, e) for point, start in scanned if (e := books[point].account.entries.at(start))]
            kept = [(point, entry.start) for point, entry in periods if entry.keeps_its_read]
            for (point, start), stored in zip(kept, await self._store.stored_reads(kept), strict=True):
                if stored:
                    books[point].written[start], snapshot.reads_kept[read_field(point, start)] = None, stored
            others, gone = [(point, entry) for point, entry in periods if not entry.keeps_its_read], 0
            for (point, entry), bodies in zip(others, _bills_of(self._archive, others), strict=True):
                # A bill has its read byte for byte, unless a move was inferred.
                if any(scanned[point, entry.start] in body for body in bodies) or _read_in(bodies, entry):
                    books[point].written[entry.start], gone = None, gone + 1
            return gone

        return await self._store.change(list({point for point, _ in scanned}), Policy(load_catalog()), decide)


def _bills_of(archive: Archive, periods: Periods) -> list[list[bytes]]:
    """Each period's latest revision. After a failover the archive may hold it twice, with other content."""
    wanted = [(bill_id_of(point, entry.start), entry.bill_revision) for point, entry in periods]
    bodies: dict[tuple[str, int], list[bytes]] = {key: [] for key in wanted}
    for first in range(0, len(wanted), _PAGE_READS):
        for bill in archive.issued_of([bill_id for bill_id, _ in wanted[first : first + _PAGE_READS]]):
            bodies.get((bill.bill_id, bill.revision), []).append(bill.body)
    return [bodies[key] for key in wanted]


def _read_in(bodies: Sequence[bytes], entry: PeriodEntry) -> bytes | None:
    for body in bodies:
        with suppress(ValueError, Rejected):
            read = stored_bill(body).inputs.read_as_sent
            if (read.revision, read.digest()) == (entry.read_revision, entry.digest):
                return read.to_json()
    return None


def reads_in(archive: Archive, periods: Periods) -> list[bytes]:
    reads = []
    for (point, entry), bodies in zip(periods, _bills_of(archive, periods), strict=True):
        if (read := _read_in(bodies, entry)) is None:
            cause = f"the read of bill {bill_id_of(point, entry.start)} is neither in Redis nor in this archive"
            raise Unusable(f"{cause}; check --archive, and run `ryokin reconcile`")
        reads.append(read)
    return reads


@contextmanager
def archived_reads(settings: AuditSettings) -> Iterator[ArchivedReads]:
    """The archive is opened only if a read has left Redis, so a site need not have one."""
    with ExitStack() as stack:

        @cache
        def archive() -> Archive:
            try:
                return stack.enter_context(open_archive(settings))
            except Unusable as error:
                raise Unusable(f"an old read is needed that only the archive has, but {error}") from None

        yield lambda periods: reads_in(archive(), periods)
