"""Publishes many entries, in pipelines of bounded size."""

from ryokin.model.bill import point_of
from ryokin.model.read import Read
from ryokin_streams.consuming.groups import BATCH_BYTES, BATCH_ENTRIES
from ryokin_streams.entries import DATA, FIRST_ID
from ryokin_streams.server.connection import Connection


class Publisher:
    def __init__(self, connection: Connection, *, dry_run: bool = False) -> None:
        self.published = 0
        self._connection, self._dry_run = connection, dry_run
        self._waiting: list[tuple[str, tuple[bytes, ...]]] = []
        self._waiting_bytes = 0

    async def add(self, read: Read) -> None:
        await self.add_entry(self._connection.keys_of(read.supply_point_id).reads, DATA, read.to_event())

    async def add_bill_again(self, bill_id: str, body: bytes, first_entry_id: str) -> None:
        stream = self._connection.keys_of(point_of(bill_id)).bills
        await self.add_entry(stream, DATA, body, FIRST_ID, first_entry_id.encode())

    async def add_entry(self, stream: str, *pairs: bytes) -> None:
        self._waiting.append((stream, pairs))
        self._waiting_bytes += len(pairs[1])
        if len(self._waiting) >= BATCH_ENTRIES or self._waiting_bytes >= BATCH_BYTES:
            await self.flush()

    async def flush(self) -> None:
        pipeline = self._connection.client.pipeline(transaction=False)
        for stream, pairs in () if self._dry_run else self._waiting:
            pipeline.execute_command("XADD", stream, "*", *pairs)
        self.published += len(self._waiting)  # counted first: an interrupted pipeline may still arrive
        await pipeline.execute()
        self._waiting, self._waiting_bytes = [], 0
