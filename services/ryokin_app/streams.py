"""The streams themselves, as another program would use them. The demo shows them in this way."""

from typing import Literal

from ryokin_app.site import Site
from ryokin_streams.entries import DATA, entries_of


async def send_unchecked(site: Site, event: bytes) -> None:
    async with site.redis("set up") as connection:
        await connection.client.xadd(connection.partitions[0].reads, {DATA: event})


async def events_on(site: Site, stream: Literal["bills", "rejections"]) -> tuple[str, list[bytes]]:
    """The name of the first partition's stream, and what it holds."""
    async with site.redis("set up") as connection:
        name = getattr(connection.partitions[0], stream)
        return name, [entry.original async for page in entries_of(connection.client, name) for entry in page]
