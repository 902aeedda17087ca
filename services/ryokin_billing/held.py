"""Held reads (保留), for the operator."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator

from ryokin.ledger.account import Account, Held
from ryokin.ledger.revisions import Policy
from ryokin_billing.batches import PartitionBiller, Terms
from ryokin_streams.connection import Connection
from ryokin_streams.keys import Keys

_PAGE_POINTS = 200
_EXAMPLES_A_CAUSE = 20


class HeldCauses:
    """Counts by reason, with the first few reads of each."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.examples: defaultdict[str, list[tuple[object, ...]]] = defaultdict(list)

    def add(self, supply_point_id: str, held: Held) -> None:
        self.counts[held.reason] += 1
        if self.counts[held.reason] <= _EXAMPLES_A_CAUSE:
            self.examples[held.reason].append((held.event_id, supply_point_id, held.start, held.message))


async def _held_points(connection: Connection, keys: Keys) -> AsyncIterator[list[str]]:
    cursor = None
    while cursor != 0:
        cursor, page = await connection.client.zscan(keys.held, cursor or 0, count=_PAGE_POINTS)
        if page:
            yield [point.decode() for point, _ in page]


async def held_reads(connection: Connection) -> AsyncIterator[tuple[str, Held]]:
    for keys in connection.partitions:
        async for points in _held_points(connection, keys):
            for point, stored in zip(points, await connection.client.hmget(keys.ledger, points), strict=True):
                for held in Account.decode(point, stored).held:
                    yield point, held


async def retry_held_reads(connection: Connection, policy: Policy) -> int:
    """How many were released. The rest stay due, for the workers to try under their own settings."""
    released = 0
    for keys in connection.partitions:
        biller = PartitionBiller(connection, keys)
        await biller.store.make_held_due()
        async for points in _held_points(connection, keys):
            if outcomes := await biller.retry_held(points, Terms(policy, generation=0)):
                released -= outcomes.counts["held"]
    return released
