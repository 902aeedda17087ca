"""Where every read has gone, whether Redis is whole, and whether its consumers keep up."""

from collections import Counter
from dataclasses import dataclass, replace

from ryokin_messages.message import Message
from ryokin_streams.consuming.groups import backlogs, seconds_behind
from ryokin_streams.consuming.retries import PartitionLost
from ryokin_streams.keys import BILLING_GROUP, INVOICING_GROUP, LAYOUT, PUBLISHED_CATALOG, Keys
from ryokin_streams.scripts import Script
from ryokin_streams.server.connection import Connection
from ryokin_streams.server.layout import LOST, RESTORING

_tally, _count = Script("tally"), Script("count")
_PAGE_ENTRIES = 1000
_LONG_AWAY_HOURS = 24


@dataclass(frozen=True)
class Status:
    """`reads_in` comes from the stream and the rest from the commits, so their agreement is a real check.

    A forwarded read counts as in only on the partition that bills it. A partition is `lost` until it is restored.
    """

    partition: int
    reads_in: int
    billed: int
    duplicate: int
    rejected: int
    held: int
    pending: int
    lag: int
    forwarded: int
    lost: bool

    @property
    def waiting(self) -> int:
        return self.pending + self.lag

    @property
    def unaccounted(self) -> int:
        return self.reads_in - self.billed - self.duplicate - self.rejected - self.held - self.waiting


async def status_of(connection: Connection, keys: Keys, *, recount: bool = True) -> Status:
    """Redis's lag can be wrong after entries were deleted, so a long backlog that does not add up is counted.

    Without `recount` it is taken to be whatever adds up, and a loss shows once the backlog is short.
    """
    script_keys = [keys.reads, keys.counts, keys.mark, keys.ledger, keys.contracts]
    state, added, pending, lag, guessed, pairs = await _tally(connection.client, script_keys, [BILLING_GROUP])
    counts = Counter({name.decode(): int(count) for name, count in zip(pairs[::2], pairs[1::2], strict=True)})
    status = Status(
        partition=keys.partition,
        reads_in=added + counts["carried"] - counts["forwarded"],
        billed=counts["billed"],
        duplicate=counts["duplicate"],
        rejected=counts["rejected"],
        held=counts["held"],
        forwarded=counts["forwarded"],
        pending=pending,
        lag=lag,
        lost=state != b"whole" and bool(connection.layout.id),
    )
    if not guessed or (not status.unaccounted and guessed[2] == b"0-0"):
        return status
    if not recount:
        return replace(status, lag=max(1, lag + status.unaccounted))
    (after, through, _), lag = guessed, 0
    while after != through:
        found, after = await _count(connection.client, [keys.reads], [after, through, _PAGE_ENTRIES])
        lag += found
    return replace(status, lag=lag)


async def lost_partitions(connection: Connection) -> list[int]:
    return [keys.partition for keys in connection.partitions if (await status_of(connection, keys, recount=False)).lost]


@dataclass(frozen=True)
class Health:
    endpoint: str
    catalog_hash: str | None
    partitions: list[Status]
    seconds_behind: dict[str, float]

    @property
    def faults(self) -> list[Message]:
        faults = []
        if lost := [str(status.partition) for status in self.partitions if status.lost]:
            one = Message("health.partition_lost", partition=lost[0])
            faults.append(one if len(lost) == 1 else Message("health.partitions_lost", partitions=lost))
        elif self.catalog_hash is None and any(status.billed for status in self.partitions):
            faults.append(Message("health.catalog_lost"))
        if any(status.unaccounted and not status.lost for status in self.partitions):
            faults.append(Message("health.unaccounted"))
        return faults

    @property
    def warnings(self) -> list[Message]:
        stores = [name for name in self.seconds_behind if name.partition("-")[0] == INVOICING_GROUP]
        warnings = []
        for name, seconds in self.seconds_behind.items():
            if seconds > _LONG_AWAY_HOURS * 3600:
                warnings.append(Message("health.group_behind", group=name, hours=round(seconds / 3600)))
            elif seconds and name in stores and len(stores) > 1:
                warnings.append(Message("health.second_invoicing_store", count=len(stores), group=name))
        return warnings


async def health_of(connection: Connection, *, recount: bool = True) -> Health:
    client = connection.client
    statuses = [await status_of(connection, keys, recount=recount) for keys in connection.partitions]
    if any(await client.hmget(LAYOUT, [LOST, RESTORING])):
        statuses = [replace(status, lost=True) for status in statuses]
    catalog_hash = await client.hget(PUBLISHED_CATALOG, "hash")
    behind = await seconds_behind(client, [keys.bills for keys in connection.partitions], await connection.now_ms())
    return Health(str(connection.endpoint), catalog_hash and catalog_hash.decode(), statuses, behind)


async def require_every_partition(connection: Connection) -> None:
    if lost := await lost_partitions(connection):
        raise PartitionLost(lost[0])


async def has_bills_waiting(connection: Connection, group: str) -> bool:
    return any([(await backlogs(connection.client, keys.bills)).get(group) for keys in connection.partitions])
