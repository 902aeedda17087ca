"""How far Redis knows an archive to have got, which shows one that has been put back from a backup."""

from typing import Literal

from ryokin_audit.records import Head
from ryokin_streams.scripts import Script
from ryokin_streams.server.client import Client

_raise = Script("raise_watermark")
# The furthest record that has been acknowledged; and the furthest whose entry or read has left Redis.
Mark = Literal["acknowledged", "trimmed"]


class Watermarks:
    def __init__(self, client: Client, archive_id: str) -> None:
        self._client, self._prefix = client, f"ryokin:{{archive-{archive_id}}}:"

    async def get(self, mark: Mark) -> Head | None:
        found = await self._client.zrange(self._prefix + mark, -1, -1)
        return Head.parse(found[0].decode()) if found else None

    async def raise_to(self, mark: Mark, head: Head) -> None:
        await _raise(self._client, [self._prefix + mark], [head.position, str(head)])

    async def move_to(self, mark: Mark, head: Head) -> None:
        """Up or down. If it is cut short, the mark is left at the higher of the two."""
        await self._client.zadd(self._prefix + mark, {str(head): head.position})
        for other in await self._client.zrange(self._prefix + mark, 0, -1):
            if other.decode() != str(head):
                await self._client.zrem(self._prefix + mark, other)

    async def clear(self, mark: Mark) -> None:
        await self._client.delete(self._prefix + mark)
