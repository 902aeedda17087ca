"""From batches of stream entries to commits."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ryokin.ledger.decision import decide
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.revisions import Policy
from ryokin.model.read import Read
from ryokin_billing import metrics
from ryokin_billing.arrivals import Arrival, parse_entry
from ryokin_billing.summary import Summary
from ryokin_streams.consuming.groups import Group
from ryokin_streams.entries import Entry
from ryokin_streams.keys import BILLING_GROUP, Keys
from ryokin_streams.publisher import Publisher
from ryokin_streams.server.connection import Connection, wait_for_replicas
from ryokin_streams.stores.ledger import LedgerStore, Snapshot, Stale

_ATTEMPTS_BEFORE_HALVING = 3
_READS_DECIDED_TOGETHER = 50


class PublishedPolicy(NamedTuple):
    """What a batch is decided under. `generation` is the published catalog's."""

    policy: Policy
    generation: int


@dataclass(slots=True)
class Batch:
    arrivals: list[Arrival]
    published: PublishedPolicy
    snapshot: Snapshot
    opened_at: float

    def shares_a_point_with(self, other: "Batch | None") -> bool:
        return other is not None and not self.snapshot.books.keys().isdisjoint(other.snapshot.books)


class PartitionBiller:
    def __init__(self, connection: Connection, keys: Keys, wait_replicas: int = 0) -> None:
        self.keys = keys
        self.group = Group(connection.client, keys.reads, BILLING_GROUP)
        self.store = LedgerStore(connection, keys)
        self.summary = Summary()
        self._unconfirmed = True
        self._connection, self._wait_replicas = connection, wait_replicas

    async def bill(
        self, batches: AsyncIterator[list[Entry]], catch_up: Callable[[], Awaitable[PublishedPolicy]]
    ) -> None:
        """Commits them in order, deciding each while Redis commits the last and hands out the next.

        Safe to repeat: an entry that has been acknowledged gets no second outcome.
        """

        async def open_the_next() -> Batch | None:
            if (entries := await anext(batches, None)) is None:
                return None
            return await self.open(await self.parse(entries), await catch_up())

        to_commit: Batch | None = None
        to_decide = await open_the_next()
        while to_decide:
            steps = [open_the_next(), self.decide(to_decide)]
            if to_commit:
                steps.append(self.settle(to_commit))
            fetched, *_ = await _together(steps)
            if fetched and (fetched.shares_a_point_with(to_decide) or fetched.shares_a_point_with(to_commit)):
                await self.settle(to_decide)  # the next must see what these two wrote
                to_commit = None
                to_decide = await self.open(fetched.arrivals, fetched.published)
            else:
                to_commit, to_decide = to_decide, fetched
        if to_commit:
            await self.settle(to_commit)

    async def retry_held(self, points: Sequence[str], published: PublishedPolicy) -> Outcomes | None:
        """None if another process changed one of the points; they are still due then."""
        batch = await self.open([], published, due=points)
        await self.decide(batch)
        try:
            await self._commit(batch)
        except Stale:
            return None
        return batch.snapshot.outcomes

    async def parse(self, entries: list[Entry]) -> list[Arrival]:
        """A read of another partition is sent on at once. A crash before its acknowledgement only repeats it."""
        arrivals = list(map(parse_entry, entries))
        keys_of = self._connection.keys_of
        if len(self._connection.partitions) > 1:
            publisher = Publisher(self._connection)
            for index, arrival in enumerate(arrivals):
                if arrival.read and keys_of(arrival.point) is not self.keys:
                    await publisher.add(arrival.read)
                    arrivals[index] = Arrival(arrival.entry_id, arrival.source)
            await publisher.flush()
        return arrivals

    async def open(self, arrivals: list[Arrival], published: PublishedPolicy, due: Sequence[str] = ()) -> Batch:
        opened_at = time.perf_counter()
        arriving: dict[str, list[Read]] = {point: [] for point in due}
        for arrival in arrivals:
            if arrival.read is not None:
                arriving.setdefault(arrival.point, []).append(arrival.read)
        snapshot = await self.store.open(list(arriving), published.policy)
        accounts = ((point, book.account) for point, book in snapshot.books.items() if book.account.entries.has_demand)
        await snapshot.load_reads({point: a.reads_needed(arriving[point]) for point, a in accounts})
        return Batch(arrivals, published, snapshot, opened_at)

    async def decide(self, batch: Batch) -> None:
        books, outcomes = batch.snapshot.books, batch.snapshot.outcomes
        # The commit marks held reads as tried, so they must be, whatever brought their supply point here.
        for book in books.values():
            if book.account.held or not batch.arrivals:
                book.retry_held()
        for arrivals in _runs_of_distinct_points(batch.arrivals):
            await asyncio.sleep(0)  # lets the previous commit's bytes out to Redis
            decisions = [books[a.point].take(a.read, a.source) for a in arrivals if a.read]
            decide(decisions)
            decided = iter(decisions)
            for arrival in arrivals:
                if arrival.read:
                    books[arrival.point].conclude(next(decided))
                elif arrival.invalid:
                    error, fields = arrival.invalid
                    outcomes.reject(error, arrival.source, fields)
                else:
                    outcomes.counts["forwarded"] += 1

    async def settle(self, batch: Batch, attempts: int = _ATTEMPTS_BEFORE_HALVING) -> None:
        """Commits, deciding again if another worker got there first."""
        try:
            await self._commit(batch)
            return
        except Stale as stale:
            left = [arrival for arrival in batch.arrivals if arrival.entry_id not in stale.settled_ids]
        # Smaller batches collide less. One entry that keeps colliding stays pending, to be reclaimed.
        if left and attempts > 1:
            await self._decide_again(left, batch.published, attempts - 1)
        elif len(left) > 1:
            half = len(left) // 2
            await self._decide_again(left[:half], batch.published, _ATTEMPTS_BEFORE_HALVING)
            await self._decide_again(left[half:], batch.published, _ATTEMPTS_BEFORE_HALVING)

    async def _decide_again(self, arrivals: list[Arrival], published: PublishedPolicy, attempts: int) -> None:
        batch = await self.open(arrivals, published)
        await self.decide(batch)
        await self.settle(batch, attempts)

    async def _commit(self, batch: Batch) -> None:
        ids = [arrival.entry_id for arrival in batch.arrivals]
        await self.wait_for_replicas()
        self._unconfirmed = True
        await self.store.commit(batch.snapshot, generation=batch.published.generation, group=self.group, ids=ids)
        metrics.report(self.keys.partition, batch.snapshot.outcomes, time.perf_counter() - batch.opened_at)
        self.summary.note(batch.snapshot.outcomes)
        await self.wait_for_replicas()

    async def wait_for_replicas(self) -> None:
        """Until the last commit has reached them, there is no other."""
        if self._wait_replicas and self._unconfirmed:
            await wait_for_replicas(self._connection.client, self.keys, self._wait_replicas)
            self._unconfirmed = False


def _runs_of_distinct_points(arrivals: list[Arrival]) -> Iterator[list[Arrival]]:
    start, points = 0, set[str]()
    for index, arrival in enumerate(arrivals):
        if arrival.point:
            if arrival.point in points or len(points) == _READS_DECIDED_TOGETHER:
                yield arrivals[start:index]
                start, points = index, set()
            points.add(arrival.point)
    yield arrivals[start:]


async def _together(steps: Sequence[Awaitable[Any]]) -> list[Any]:
    """Raises only once every step has ended, so that none runs on into a retry."""
    results = await asyncio.gather(*steps, return_exceptions=True)
    for result in results:
        if isinstance(result, BaseException):
            raise result
    return results
