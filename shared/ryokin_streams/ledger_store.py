"""A partition's ledger: read some supply points, decide, and commit if nothing has changed meanwhile."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.revisions import Policy
from ryokin_streams.connection import Client
from ryokin_streams.contract_store import versions_in
from ryokin_streams.groups import Group
from ryokin_streams.keys import Keys
from ryokin_streams.scripts import Argument, Script

_commit = Script("commit")


class Stale(Exception):
    """Another process got there first, and nothing was written. Decide again, without `settled_ids`."""

    def __init__(self, settled_ids: Sequence[bytes]) -> None:
        self.settled_ids = frozenset(settled_ids)


@dataclass(slots=True)
class Snapshot:
    """The books of some supply points, and the stored values that they were opened from."""

    books: dict[str, Book]
    outcomes: Outcomes
    ledger_was: list[bytes]
    contracts_were: list[bytes]


def read_field(supply_point_id: str, start: date) -> str:
    return f"{supply_point_id}:{start.isoformat()}"


class LedgerStore:
    def __init__(self, client: Client, keys: Keys) -> None:
        self.client, self.keys = client, keys

    async def fetch(self, points: Sequence[str]) -> tuple[list[bytes | None], list[bytes | None]]:
        """The stored accounts and contracts."""
        if not points:
            return [], []
        pipeline = self.client.pipeline(transaction=False)
        pipeline.execute_command("HMGET", self.keys.ledger, *points)
        pipeline.execute_command("HMGET", self.keys.contracts, *points)
        accounts, contracts = await pipeline.execute()
        return accounts, contracts

    async def open(self, points: Sequence[str], policy: Policy) -> Snapshot:
        accounts, contracts = await self.fetch(points)
        outcomes = Outcomes()
        books = {
            point: Book(
                Account.decode(point, account), [bytes(v.body) for v in versions_in(point, record)], policy, outcomes
            )
            for point, account, record in zip(points, accounts, contracts, strict=True)
        }
        return Snapshot(books, outcomes, [a or b"" for a in accounts], [c or b"" for c in contracts])

    async def load_reads(self, snapshot: Snapshot, starts: Mapping[str, Iterable[date]]) -> None:
        """A read changes only with its account, so the commit's check covers these too."""
        wanted = [(point, start) for point, dates in starts.items() for start in dates]
        if wanted:
            stored = await self.client.hmget(self.keys.ledger_reads, [read_field(*key) for key in wanted])
            for (point, start), read in zip(wanted, stored, strict=True):
                if read is not None:
                    snapshot.books[point].reads[start] = read

    async def commit(
        self, snapshot: Snapshot, *, generation: int = 0, group: Group | None = None, ids: Sequence[bytes] = ()
    ) -> None:
        """Raises `Stale`. Held reads count as tried under the catalog `generation`; 0 leaves them due."""
        accounts: list[Argument] = []
        reads_stored: list[Argument] = []
        reads_dropped: list[Argument] = []
        now_held: list[Argument] = []
        now_free: list[Argument] = []
        for (point, book), was in zip(snapshot.books.items(), snapshot.ledger_was, strict=True):
            account = book.account
            if (encoded := account.encode()) != was and (was or account.entries or account.held):
                accounts += point, encoded
            for start, read in book.written.items():
                if read is None:
                    reads_dropped.append(read_field(point, start))
                else:
                    reads_stored += read_field(point, start), read
            if account.held:
                now_held += generation, point
            elif book.was_retried:
                now_free.append(point)
        outcomes = snapshot.outcomes
        await self.write(
            [group.name, group.consumer] if group else [],
            *(ids, list(snapshot.books), snapshot.ledger_was, snapshot.contracts_were),
            *(accounts, reads_stored, reads_dropped, now_held, now_free),
            *(outcomes.bills, [rejection.to_json() for rejection in outcomes.rejections], outcomes.void_notes),
            [item for pair in outcomes.counts.items() for item in pair],
        )

    async def write(self, *lists: Sequence[Argument]) -> None:
        """The lists in the order that commit.lua takes them."""
        k = self.keys
        keys = (k.reads, k.bills, k.rejections, k.void_notes, k.contracts, k.ledger, k.ledger_reads, k.held, k.counts)
        reply = await _commit(self.client, keys, *lists)
        if reply != 1:
            raise Stale(reply)

    async def points_due(self, generation: int, count: int) -> list[str]:
        """Supply points whose held reads have not been tried since their contract or the catalog changed."""
        due = await self.client.zrangebyscore(self.keys.held, "-inf", f"({generation}", start=0, num=count)
        return [point.decode() for point in due]

    async def make_held_due(self) -> None:
        await self.client.zunionstore(self.keys.held, {self.keys.held: 0})
