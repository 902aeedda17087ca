"""The quick half of reconciling: which bills do not plainly agree between the stores."""

from collections.abc import Iterable, Iterator

from ryokin.ledger.account import Account
from ryokin.model.bill import bill_id_of
from ryokin.progress import report_progress
from ryokin.spool import Spool, pages_of
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.bills import Tally
from ryokin_streams.stores.ledger import pages_of_accounts

_PAGE_BILLS = 400


class Tallies:
    """Each store's tally of each bill. `bills` counts those that `disagreeing` has been through."""

    def __init__(self) -> None:
        self._spool = Spool[tuple[int, Tally]]()
        self.bills = self._stores = self._added = 0

    async def add_ledger(self, connection: Connection, month: str | None) -> None:
        self._stores += 1
        async for accounts in pages_of_accounts(connection):
            for point, account in accounts.items():
                self._add(_tallies_in(point, account, month))

    def add_store(self, tallies: Iterable[Tally]) -> None:
        self._stores += 1
        self._add(tallies)

    def disagreeing(self) -> Iterator[list[str]]:
        """Their ids, a page at a time."""
        bill_ids = (rows[0][1].bill_id for rows in self._spool.sorted_groups() if not self._agree(rows))
        return pages_of(bill_ids, _PAGE_BILLS)

    def _add(self, tallies: Iterable[Tally]) -> None:
        for tally in tallies:
            self._spool.add(tally.bill_id, (self._stores, tally))
            self._added += 1
            if self._added % 5000 == 0:
                report_progress(self._added)

    def _agree(self, rows: list[tuple[int, Tally]]) -> bool:
        """A scan of Redis may give a supply point twice, and the later stands."""
        self.bills += 1
        by_store = dict(rows)
        first, *others = by_store.values()
        return len(by_store) == self._stores and first.revisions == first.highest and all(t == first for t in others)


def _tallies_in(point: str, account: Account, month: str | None) -> Iterator[Tally]:
    for entry in account.entries:
        if (billed := entry.billed) and month in (None, billed.billing_month):
            yield Tally(bill_id_of(point, entry.start), entry.bill_revision, entry.bill_revision, billed.total_yen)
