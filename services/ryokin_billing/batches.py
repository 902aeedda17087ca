"""From a batch of stream entries to one commit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ryokin.errors import Invalid, Rejected
from ryokin.events.read import Read, parse_read
from ryokin.events.rejection import Source
from ryokin.ledger.outcomes import Outcomes, internal_error
from ryokin.ledger.revisions import Policy
from ryokin_billing import metrics
from ryokin_streams.connection import Connection
from ryokin_streams.entries import Entry
from ryokin_streams.groups import Group
from ryokin_streams.keys import BILLING_GROUP, Keys
from ryokin_streams.ledger_store import LedgerStore, Stale
from ryokin_streams.publisher import Publisher

_ATTEMPTS_BEFORE_HALVING = 3


class Arrival(NamedTuple):
    """An entry, parsed once. `read` is None if it is invalid, or has been forwarded to its own partition."""

    entry_id: bytes
    source: Source
    read: Read | None
    invalid: tuple[Rejected, dict[str, Any]] | None = None


def parse_entry(entry: Entry) -> Arrival:
    source = Source(entry.id.decode(), entry.original)
    fields: dict[str, Any] = {}
    try:
        fields = entry.fields()
        return Arrival(entry.id, source, parse_read(fields))
    except Rejected as error:
        return Arrival(entry.id, source, None, (error, fields))
    except Exception as bug:  # with no supply point to hold it under, it can only be turned away
        cause = f"could not be read ({internal_error(bug).message.partition(';')[0]}); report it"
        return Arrival(entry.id, source, None, (Invalid({"entry": cause}), {}))


class PartitionBiller:
    def __init__(self, connection: Connection, keys: Keys) -> None:
        self.keys = keys
        self.group = Group(connection.client, keys.reads, BILLING_GROUP)
        self.store = LedgerStore(connection.client, keys)
        self._connection = connection

    async def bill(self, entries: Sequence[Entry], policy: Policy, generation: int) -> None:
        """Safe to repeat: an entry that has been acknowledged gets no second outcome."""
        with metrics.BATCH_SECONDS.time():
            arrivals = list(map(parse_entry, entries))
            if len(self._connection.partitions) > 1:
                arrivals = await self._forward_strays(arrivals)
            await self._settle(arrivals, policy, generation)

    async def retry_held(self, points: Sequence[str], policy: Policy, generation: int) -> Outcomes | None:
        """None if another process changed one of the points; they are still due then."""
        try:
            return await self._decide_and_commit([], points, policy, generation)
        except Stale:
            return None

    async def _forward_strays(self, arrivals: list[Arrival]) -> list[Arrival]:
        """Sent before they are acknowledged. A crash between the two only makes a duplicate."""
        keys_of = self._connection.keys_of
        strays = {
            a.entry_id: a.read
            for a in arrivals
            if a.read and keys_of(a.read.supply_point_id) is not self.keys
        }
        if not strays:
            return arrivals
        publisher = Publisher(self._connection)
        for read in strays.values():
            await publisher.add(read)
        await publisher.flush()
        return [a._replace(read=None) if a.entry_id in strays else a for a in arrivals]

    async def _settle(self, arrivals: list[Arrival], policy: Policy, generation: int) -> None:
        for _ in range(_ATTEMPTS_BEFORE_HALVING):
            if not arrivals:
                return
            try:
                await self._decide_and_commit(arrivals, (), policy, generation)
                return
            except Stale as stale:
                arrivals = [arrival for arrival in arrivals if arrival.entry_id not in stale.settled_ids]
        # Smaller batches collide less. One entry that keeps colliding stays pending, to be reclaimed.
        if len(arrivals) > 1:
            await self._settle(arrivals[: len(arrivals) // 2], policy, generation)
            await self._settle(arrivals[len(arrivals) // 2 :], policy, generation)

    async def _decide_and_commit(
        self, arrivals: list[Arrival], due: Sequence[str], policy: Policy, generation: int
    ) -> Outcomes:
        arriving: dict[str, list[Read]] = {point: [] for point in due}
        for _, _, read, _ in arrivals:
            if read is not None:
                arriving.setdefault(read.supply_point_id, []).append(read)
        snapshot = await self.store.open(list(arriving), policy)
        books, outcomes = snapshot.books, snapshot.outcomes
        needed = {
            p: book.account.reads_needed(arriving[p]) for p, book in books.items() if book.account.entries
        }
        await self.store.load_reads(snapshot, needed)
        # The commit marks held reads as tried, so they must be, whatever brought their supply point here.
        for point, book in books.items():
            if book.account.held or not arriving[point]:
                book.retry_held()
        for _, source, read, invalid in arrivals:
            if read is not None:
                books[read.supply_point_id].receive(read, source)
            elif invalid:
                outcomes.reject(invalid[0], source, invalid[1])
            else:
                outcomes.counts["forwarded"] += 1
        ids = [arrival.entry_id for arrival in arrivals]
        await self.store.commit(snapshot, generation=generation, group=self.group, ids=ids)
        metrics.report(self.keys.partition, outcomes)
        return outcomes
