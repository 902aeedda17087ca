"""Runs a command's work against Redis."""

import asyncio
import getpass
import os
import signal
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, TypeVar

from ryokin.events.change import Actor
from ryokin.values import to_text
from ryokin_cli.options import parsed
from ryokin_cli.output import progress_bar, remark
from ryokin_streams.consuming.logs import configure_logs
from ryokin_streams.keys import LAYOUT
from ryokin_streams.server.connection import Connection, connect
from ryokin_streams.server.layout import Access
from ryokin_streams.settings import Settings

if TYPE_CHECKING:
    from ryokin_streams.consuming.consumer import Consumer

Result = TypeVar("Result")


def with_redis(
    settings: Settings,
    work: Callable[[Connection], Awaitable[Result]],
    *,
    access: Access = "set up",
    may_be_new: bool = False,
    service: bool = False,
) -> Result:
    """A one-off command prints its own results, so it logs only errors."""

    async def run() -> Result:
        async with connect(settings, access=access) as connection:
            if (
                access != "set up"
                and not may_be_new
                and not connection.layout.id
                and not await connection.client.exists(LAYOUT)
            ):
                remark(f"Warning: Redis at {connection.endpoint} has no ryokin data; check --redis and --data-dir.")
            return await _until_ctrl_c(work(connection))

    configure_logs(settings.log_level if service else "error")
    try:
        return asyncio.run(run())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


async def _until_ctrl_c(work: Awaitable[Result]) -> Result:
    """asyncio would cancel the work once, which the Redis client can swallow."""
    loop, task = asyncio.get_running_loop(), asyncio.ensure_future(work)

    def keep_cancelling() -> None:
        if task.cancel():
            loop.call_soon(keep_cancelling)

    def interrupt(*_: object) -> None:
        # It must not raise: pydantic would swallow that, and write a damaged value.
        task.cancel()
        loop.call_soon_threadsafe(keep_cancelling)

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        return await task
    finally:
        signal.signal(signal.SIGINT, previous)


def stop_if_interrupted() -> None:
    """For a long stretch of work with nothing to await."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


async def actor_for(connection: Connection, by: str | None, reason: str | None) -> Actor:
    """Whoever runs the command, unless they name someone else."""
    name = parsed("--by", to_text, by or _system_user())
    return await connection.actor(name, reason if reason is None else parsed("--reason", to_text, reason))


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"uid {os.getuid()}"


async def run_consumer(consumer: "Consumer", *, once: bool) -> None:
    if once:
        with progress_bar("Storing") as consumer.progress:
            await consumer.drain()
    else:
        await consumer.serve()
