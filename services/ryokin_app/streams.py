"""The streams themselves, as another program would use them. The demo shows them in this way."""

from collections.abc import AsyncIterator
from typing import Literal

from ryokin_app.site import Site
from ryokin_audit.archive import Archive
from ryokin_audit.records import CHANGE
from ryokin_audit.service import group_of
from ryokin_streams.consuming.groups import backlogs
from ryokin_streams.entries import DATA, entries_of, id_parts
from ryokin_streams.server.connection import Connection


async def send_unchecked(site: Site, event: bytes) -> None:
    async with site.redis("set up") as connection:
        await connection.client.xadd(connection.partitions[0].reads, {DATA: event})


async def events_on(site: Site, stream: Literal["bills", "rejections"]) -> tuple[str, list[bytes]]:
    """The name of the first partition's stream, and what it holds."""
    async with site.redis("set up") as connection:
        name = getattr(connection.partitions[0], stream)
        return name, [entry.original async for page in entries_of(connection.client, name) for entry in page]


async def events_with(
    words: str, kind: str, connection: Connection, archive: Archive | None, point: str | None = None
) -> AsyncIterator[str]:
    """The rejections or changes whose text has those words: all, or at least those of one supply point.

    One may come twice. The streams come first, since an entry leaves them only for the archive.
    """
    for keys in [connection.keys_of(point)] if point else connection.partitions:
        stream = keys.changes if kind == CHANGE else keys.rejections
        # For one supply point it is worth passing over what the archive has taken.
        first = (await backlogs(connection.client, stream)).get(group_of(archive)) if point and archive else None
        if first == b"":
            continue
        after = b"%d-0" % (id_parts(first)[0] - 1) if first else b"0-0"
        async for page in entries_of(connection.client, stream, after):
            for entry in page:
                if words.encode() in entry.original:
                    yield entry.original.decode()
    for body in archive.bodies(kind, containing=words, point=point) if archive else ():
        yield body
