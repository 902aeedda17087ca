"""The ledger's reads: each leaves Redis once the archive holds it, and comes from the archive when it is needed."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date

from ryokin.errors import Rejected, Unusable, detail_of
from ryokin.events.read import read_as_sent
from ryokin.layers.load import load_catalog
from ryokin.ledger.archived_facts import revision_in
from ryokin.ledger.fold import Revised
from ryokin.ledger.revisions import Policy
from ryokin.model.bill import Bill, bill_id_of, stored_bill
from ryokin.model.period_entries import PeriodEntry
from ryokin.spool import pages_of
from ryokin_audit.archive import Archive
from ryokin_messages.message import Message
from ryokin_streams.consuming.retries import PartitionLost
from ryokin_streams.keys import Keys
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.bills import Issued
from ryokin_streams.stores.ledger import LedgerStore, Snapshot, read_field

Periods = Sequence[tuple[str, PeriodEntry]]
_PAGE_READS = 200


class ReadTrimmer:
    """It goes on from where it stopped. On the way, accounts in an older format are rewritten."""

    def __init__(self, connection: Connection, keys: Keys, archive: Archive) -> None:
        self._key, self._cursor = keys.ledger_reads, 0
        self._store = LedgerStore(connection, keys, frees=True)
        self._archive = archive

    async def trim(self, max_pages: int | None = None) -> int:
        """Returns how many reads have gone."""
        gone = pages = 0
        with suppress(PartitionLost):
            while pages != max_pages:
                self._cursor, page = await self._store.client.hscan(self._key, self._cursor, count=_PAGE_READS)
                if page:
                    gone += await self._trim_page(page)
                pages += 1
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
            others = [(point, entry) for point, entry in periods if not entry.keeps_its_read]
            gone = 0
            for (point, entry), bills in zip(others, _bills_of(self._archive, others), strict=True):
                # A bill has its read byte for byte, unless a move was inferred.
                if any(scanned[point, entry.start] in bill.body for bill in bills) or _own_bill(bills, entry):
                    books[point].written[entry.start], gone = None, gone + 1
            return gone

        return await self._store.change(list({point for point, _ in scanned}), Policy(load_catalog()), decide)


def _bills_of(archive: Archive, periods: Periods) -> list[list[Issued]]:
    """Each period's latest revision. After a failover the archive may hold it twice, with other content."""
    wanted = [(bill_id_of(point, entry.start), entry.bill_revision) for point, entry in periods]
    bills: dict[tuple[str, int], list[Issued]] = {key: [] for key in wanted}
    for page in pages_of(wanted, _PAGE_READS):
        for bill in archive.issued_of([bill_id for bill_id, _ in page]):
            bills.get((bill.bill_id, bill.revision), []).append(bill)
    return [bills[key] for key in wanted]


def _own_bill(candidates: Sequence[Issued], entry: PeriodEntry) -> tuple[Bill, str] | None:
    """The one that the ledger entered, and its stream entry."""
    for issued in candidates:
        with suppress(ValueError, Rejected):
            bill = stored_bill(issued.body)
            read, total_yen = read_as_sent(bill), entry.billed and entry.billed.total_yen
            if (read.revision, read.digest(), bill.total_yen) == (entry.read_revision, entry.digest, total_yen):
                return bill, issued.entry_id
    return None


class ArchivedBills:
    """The archive's copies of the ledger's latest revisions. `archive` opens it when asked, if the site has one."""

    def __init__(self, archive: Callable[[], Archive | None]) -> None:
        self._archive = archive

    def needed(self, periods: Periods) -> list[Revised]:
        try:
            bills = self._bills(periods)
        except Unusable as error:
            raise Unusable(Message("archive.needed", error=detail_of(error))) from None
        for (point, entry), bill in zip(periods, bills, strict=True):
            if bill is None:
                raise Unusable(Message("archive.lacks_read", bill_id=bill_id_of(point, entry.start)))
        return [revision_in(*bill) for bill in bills if bill]

    def if_there(self, periods: Periods) -> list[Revised | None]:
        """It does without an archive that cannot be opened, but not without one that fails in the middle."""
        archive = None
        with suppress(Unusable):
            archive = self._archive() if periods else None
        if archive is None:
            return [None] * len(periods)
        return [revision_in(*bill) if bill else None for bill in self._bills(periods)]

    def bill_of(self, point: str, entry: PeriodEntry) -> Bill | None:
        """None if the site has no archive, or the archive has yet to take it."""
        found = self._bills([(point, entry)])[0] if self._archive() else None
        return found[0] if found else None

    def _bills(self, periods: Periods) -> list[tuple[Bill, str] | None]:
        if not periods:
            return []
        if (archive := self._archive()) is None:
            raise Unusable(Message("archive.none"))
        candidates = _bills_of(archive, periods)
        return [_own_bill(own, entry) for (_, entry), own in zip(periods, candidates, strict=True)]
