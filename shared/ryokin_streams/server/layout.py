"""How a Redis is set up: its format, its number of partitions, and the marks that show a loss.

`ryokin:layout` says that every partition has a mark, and each mark repeats the layout. They lie in different
slots, so whichever is lost, another tells.
"""

import secrets
from dataclasses import dataclass
from typing import Literal

from ryokin.errors import Unusable
from ryokin_messages.message import Message
from ryokin_streams.keys import LAYOUT, MAX_PARTITIONS, Keys
from ryokin_streams.server.client import Client

STATE_FORMAT = 3
# Fields of the layout. The first two keep every worker from running until `ryokin audit restore` has finished.
LOST, RESTORING, RESTORED = "lost", "restoring", "restored"
# A field of a partition's mark: an earlier release made its accounts, and the audit service has yet to complete them.
UPGRADED = "upgraded"
# A command that only looks leaves an old format as it is. Only one that sets Redis up fixes the number of partitions.
Access = Literal["look", "change", "set up"]


@dataclass(frozen=True)
class Layout:
    """`id` is drawn when Redis is set up. It is empty before that, and in version 1."""

    partitions: int
    id: str = ""

    @property
    def token(self) -> str:
        """What each mark holds. A commit under another layout is refused."""
        return f"{self.id}/{self.partitions}"


async def stored_layout(client: Client) -> Layout | None:
    stored_format, partitions, name = await client.hmget(LAYOUT, ["format", "partitions", "id"])
    if stored_format not in (None, b"1", b"2", b"%d" % STATE_FORMAT):
        raise Unusable(Message("redis.newer_format"))
    is_marked = stored_format not in (None, b"1")
    return Layout(int(partitions), name.decode() if is_marked else "") if partitions else None


async def agree_on_layout(client: Client, wanted: int | None, access: Access) -> Layout:
    layout = await stored_layout(client)
    if layout is None and (layout := await _layout_in_marks(client)):
        # Another process that is setting Redis up has written its layout before any mark.
        if found := await stored_layout(client):
            layout = found
        elif access != "look":
            fields = {"format": STATE_FORMAT, "partitions": layout.partitions, "id": layout.id}
            await client.hset(LAYOUT, mapping=fields)
    if layout is None and access == "set up":
        await client.hsetnx(LAYOUT, "new", 1)
        await client.hsetnx(LAYOUT, "partitions", wanted or 1)
        layout = await stored_layout(client)
    if layout is None:
        return Layout(wanted or 1)
    if wanted and wanted != layout.partitions:
        raise Unusable(Message("redis.other_partitions", partitions=layout.partitions, wanted=wanted))
    if access == "look":
        return layout
    if layout.id and await client.hget(LAYOUT, "format") == b"2":
        for mark in (Keys(partition).mark for partition in range(layout.partitions)):
            if await client.exists(mark):
                await client.hset(mark, UPGRADED, 1)
        await client.hset(LAYOUT, "format", STATE_FORMAT)  # which stops the programs that could not read what follows
    return layout if layout.id else await _mark(client, layout.partitions)


async def _layout_in_marks(client: Client) -> Layout | None:
    pipeline = client.pipeline(transaction=False)
    for partition in range(MAX_PARTITIONS):
        pipeline.hget(Keys(partition).mark, "layout")
    if (token := next(filter(None, await pipeline.execute()), None)) is None:
        return None
    name, _, partitions = token.decode().partition("/")
    return Layout(int(partitions), name)


async def _mark(client: Client, partitions: int) -> Layout:
    """Sets up a new Redis, or upgrades one of version 1. If it is cut short, the next command does it again."""
    await client.hsetnx(LAYOUT, "id", secrets.token_hex(6))
    name, is_new = await client.hmget(LAYOUT, ["id", "new"])
    layout = Layout(partitions, name.decode())
    pipeline = client.pipeline(transaction=False)
    for partition in range(partitions):
        # Version 1's contracts have yet to be logged for the archive.
        is_old = dict.fromkeys(("unlogged", UPGRADED), int(not is_new))
        pipeline.hset(Keys(partition).mark, mapping={"layout": layout.token, "state": "whole", **is_old})
    await pipeline.execute()
    await client.hset(LAYOUT, "format", STATE_FORMAT)
    return layout
