"""Runs long work in a process of its own, so that pages are still answered."""

import asyncio
import os
import pickle
import sys
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from ryokin.errors import Unusable
from ryokin_app.results import configure_logs
from ryokin_app.site import Site
from ryokin_messages.message import Message

Result = TypeVar("Result")
_PROGRAM = "from ryokin_console.background import do_the_work; do_the_work()"


async def in_the_background(
    flags: dict[str, Any], work: Callable[..., Awaitable[Result]], *arguments: object
) -> Result:
    """`work` is a module's function, which takes a site first. Raises `Unusable`."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(sys.executable, "-P", "-c", _PROGRAM, stdin=pipe, stdout=pipe)
    try:
        # The settings hold passwords, so they go by standard input.
        output, _ = await process.communicate(pickle.dumps((flags, work, arguments)))
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    result: Result | Message = pickle.loads(output) if output else Message("console.work_ended")
    if isinstance(result, Message):
        raise Unusable(result)
    return result


def do_the_work() -> None:
    os.nice(10)
    configure_logs("error")
    pickle.dump(asyncio.run(_result_of(*pickle.load(sys.stdin.buffer))), sys.stdout.buffer)


async def _result_of(flags: dict[str, Any], work: Callable[..., Awaitable[object]], arguments: list[object]) -> object:
    try:
        async with Site(**flags) as site:
            return await work(site, *arguments)
    except Unusable as error:
        return error.detail
    except OSError as error:
        return Message("console.cannot_write", path=error.filename, cause=error.strerror)
