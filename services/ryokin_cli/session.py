"""Runs a command's work against Redis."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

from ryokin import Catalog, load_catalog
from ryokin_streams.catalog_store import published_catalog
from ryokin_streams.connection import Connection, connect
from ryokin_streams.logs import configure_logs
from ryokin_streams.settings import Settings

Result = TypeVar("Result")


def with_redis(
    settings: Settings, work: Callable[[Connection], Awaitable[Result]], *, writes: bool = True, service: bool = False
) -> Result:
    """A one-off command prints its own results, so it logs only errors."""

    async def run() -> Result:
        async with connect(settings, records_layout=writes) as connection:
            return await work(connection)

    configure_logs(settings.log_level if service else "error")
    return asyncio.run(run())


async def catalog_in_use(connection: Connection) -> Catalog:
    """The published catalog, or the built-in one that a first worker would publish."""
    published = await published_catalog(connection.client)
    return published.catalog if published else load_catalog()
