"""Runs a command's work against Redis."""

import asyncio
import signal
from collections.abc import Awaitable, Callable
from typing import TypeVar

from ryokin import Catalog, load_catalog
from ryokin_cli.output import remark
from ryokin_streams.catalog_store import published_catalog
from ryokin_streams.connection import Connection, connect
from ryokin_streams.keys import LAYOUT
from ryokin_streams.logs import configure_logs
from ryokin_streams.settings import Settings

Result = TypeVar("Result")


def with_redis(
    settings: Settings,
    work: Callable[[Connection], Awaitable[Result]],
    *,
    writes: bool = True,
    may_be_new: bool = False,
    service: bool = False,
) -> Result:
    """A one-off command prints its own results, so it logs only errors."""

    async def run() -> Result:
        async with connect(settings, records_layout=writes) as connection:
            if not writes and not may_be_new and not await connection.client.exists(LAYOUT):
                remark(f"Warning: Redis at {connection.endpoint} has no ryokin data; check --redis and --data-dir.")
            return await work(connection)

    configure_logs(settings.log_level if service else "error")
    # asyncio would turn Ctrl-C into a cancellation, which the Redis client can swallow.
    signal.signal(signal.SIGINT, lambda *arguments: signal.default_int_handler(*arguments))
    return asyncio.run(run())


async def catalog_in_use(connection: Connection) -> Catalog:
    """The published catalog, or the built-in one that a first worker would publish."""
    published = await published_catalog(connection.client)
    return published.catalog if published else load_catalog()
