"""Where every read has gone."""

from dataclasses import dataclass

from ryokin_streams.connection import Client
from ryokin_streams.keys import BILLING_GROUP, Keys
from ryokin_streams.scripts import Script

_tally = Script("tally")


@dataclass(frozen=True)
class Status:
    """`reads_in` comes from the stream and the rest from the commits, so their agreement is a real check.

    A forwarded read counts as in only on the partition that bills it.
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

    @property
    def waiting(self) -> int:
        return self.pending + self.lag

    @property
    def unaccounted(self) -> int:
        return self.reads_in - self.billed - self.duplicate - self.rejected - self.held - self.waiting


async def status_of(client: Client, keys: Keys) -> Status:
    added, pending, lag, pairs = await _tally(client, [keys.reads, keys.counts], [BILLING_GROUP])
    counts = {name.decode(): int(count) for name, count in zip(pairs[::2], pairs[1::2], strict=True)}
    billed, duplicate, rejected, held, forwarded, carried = (
        counts.get(name, 0) for name in ("billed", "duplicate", "rejected", "held", "forwarded", "carried")
    )
    return Status(
        keys.partition, added + carried - forwarded, billed, duplicate, rejected, held, pending, lag, forwarded
    )
