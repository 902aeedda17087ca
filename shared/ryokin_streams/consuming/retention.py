"""Trims what every consumer group has acknowledged."""

from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from ryokin.errors import Unusable, shortened
from ryokin_messages.message import Message, Words
from ryokin_streams.consuming.groups import backlogs
from ryokin_streams.entries import Entry, id_parts
from ryokin_streams.keys import AUDIT_GROUP_PREFIX, CATALOG_CHANGES, has_all_facts
from ryokin_streams.scripts import Script
from ryokin_streams.server.client import Client
from ryokin_streams.server.connection import Connection

_PAGE_ENTRIES = 500
_MAX_PAGES = 10_000_000
_FORGET_CONSUMER_MS = 600 * 1000
_trim = Script("trim")


class Trimmed(NamedTuple):
    stream: str
    entries: int
    absent_group: str | None = None
    # Those that have not acknowledged entries which are old enough to go.
    waits_for: Sequence[str] = ()


async def trim(
    client: Client,
    stream: str,
    required_groups: Sequence[str],
    before_ms: int,
    max_pages: int | None = None,
    secure: Callable[[str, list[Entry]], Awaitable[None]] | None = None,
) -> Trimmed:
    """Deletes entries older than `before_ms`. `secure` must have each page stored before it goes."""
    found = await _trim(client, [stream], [f"{max(before_ms, 0)}-0", 0, _FORGET_CONSUMER_MS], required_groups)
    if isinstance(found, bytes):
        return Trimmed(stream, 0, found.decode())
    limit, deleted = found[0], 0
    for _ in range((max_pages or _MAX_PAGES) if limit != b"0-0" else 0):
        page = [Entry._make(entry) for entry in await client.xrange(stream, "-", b"(" + limit, _PAGE_ENTRIES)]
        if not page:
            break
        if secure:
            await secure(stream, page)
        milliseconds, sequence = id_parts(page[-1].id)
        # The script looks at the groups again, in case one has been added or rewound meanwhile.
        cut = await _trim(client, [stream], [f"{milliseconds}-{sequence + 1}", 1, _FORGET_CONSUMER_MS], required_groups)
        if isinstance(cut, bytes) or not cut[1]:
            break
        deleted += cut[1]
    oldest = await backlogs(client, stream)
    behind = [name for name, first in oldest.items() if first and id_parts(first)[0] < before_ms]
    return Trimmed(stream, deleted, waits_for=behind)


async def drop_group(connection: Connection, name: str) -> None:
    """From every output stream. Its consumer, if it does come back, starts from the oldest entry left."""
    streams = [CATALOG_CHANGES, *(stream for keys in connection.partitions for stream in keys.outputs)]
    groups = {stream: await backlogs(connection.client, stream) for stream in streams}
    if name not in (known := {group for own in groups.values() for group in own}):
        names: list[Words] = [*sorted(known)] or [Message("value.none")]
        raise Unusable(Message("redis.no_such_group", name=shortened(name), names=list(names)))
    for keys in connection.partitions if name.startswith(AUDIT_GROUP_PREFIX) else ():
        await connection.client.hdel(keys.mark, has_all_facts(name.removeprefix(AUDIT_GROUP_PREFIX)))
    for stream in (stream for stream in streams if name in groups[stream]):
        await connection.client.xgroup_destroy(stream, name)
