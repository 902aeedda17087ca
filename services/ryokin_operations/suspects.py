"""The quick half of reconciling: which bills do not plainly agree between the stores."""

import sqlite3
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice

from ryokin.model.bill import bill_id_of
from ryokin.progress import Progress
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.bills import Tally
from ryokin_streams.stores.ledger import LedgerStore

_PAGE_BILLS = 400


class Suspects:
    """The tallies wait in a temporary file, so memory stays flat."""

    def __init__(self, spool: sqlite3.Connection, progress: Progress | None) -> None:
        self._spool, self._progress, self._stores, self._seen = spool, progress, 0, 0
        spool.execute(
            "CREATE TABLE tallies (bill_id, revisions, highest, yen, store, PRIMARY KEY (bill_id, store)) WITHOUT ROWID"
        )

    async def add_ledger(self, connection: Connection, month: str | None) -> None:
        self._stores += 1
        async for tallies in _ledger_tallies(connection, month):
            self._add(tallies)

    def add_store(self, tallies: Iterable[Tally]) -> None:
        self._stores += 1
        remaining = iter(tallies)
        while page := list(islice(remaining, 5000)):
            self._add(page)

    def _add(self, tallies: list[Tally]) -> None:
        # A scan of Redis may give a supply point twice.
        self._spool.executemany(f"REPLACE INTO tallies VALUES (?, ?, ?, ?, {self._stores})", tallies)
        self._seen += len(tallies)
        if self._progress:
            self._progress(self._seen, None)

    def count_bills(self) -> int:
        return int(self._spool.execute("SELECT count(DISTINCT bill_id) FROM tallies").fetchone()[0])

    def pages(self) -> Iterator[list[str]]:
        found = self._spool.execute(
            "SELECT bill_id FROM tallies GROUP BY bill_id HAVING count(*) < ? OR min(yen) != max(yen)"
            " OR min(highest) != max(highest) OR max(revisions != highest)",
            (self._stores,),
        )
        while page := found.fetchmany(_PAGE_BILLS):
            yield [bill_id for (bill_id,) in page]


@contextmanager
def open_suspects(progress: Progress | None = None) -> Iterator[Suspects]:
    with closing(sqlite3.connect("")) as spool:
        yield Suspects(spool, progress)


async def _ledger_tallies(connection: Connection, month: str | None) -> AsyncIterator[list[Tally]]:
    for keys in connection.partitions:
        async for accounts in LedgerStore(connection, keys).all_accounts():
            yield [
                Tally(bill_id_of(point, entry.start), entry.bill_revision, entry.bill_revision, entry.billed.total_yen)
                for point, account in accounts.items()
                for entry in account.entries
                if entry.billed and month in (None, entry.billed.billing_month)
            ]
