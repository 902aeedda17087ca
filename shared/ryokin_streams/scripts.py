"""Runs the Lua scripts in `lua/`."""

import asyncio
import json
import time
from collections.abc import Sequence
from hashlib import sha1
from pathlib import Path
from typing import Any

from redis.exceptions import ClusterError, NoScriptError, ResponseError

from ryokin.errors import Unusable
from ryokin_messages.message import Message
from ryokin_streams.consuming.retries import SlotMoving
from ryokin_streams.server.client import Client

_FOLDER = Path(__file__).parent / "lua"
_REFUSAL = "RYOKIN "
_PIECE_BYTES = 1024 * 1024  # the least that proto-max-bulk-len can be
_LARGE_ITEM_BYTES = 4096
_SLOT_MOVE_SECONDS = 10
_SLOT_PAUSE_SECONDS = 0.1

Argument = bytes | str | int


class Script:
    """Each argument is a list, which the prelude's `list()` reads back.

    Items are names, numbers and JSON.
    """

    def __init__(self, name: str, *, when_full: bool = False) -> None:
        """`when_full` lets a server that is out of memory run it, for a caller whose writes free memory."""
        flags, body = (_FOLDER / f"{name}.lua").read_text("utf-8").split("\n", 1)
        flags += " flags=allow-oom" if when_full else ""
        self._source = "\n".join((flags, (_FOLDER / "prelude.lua").read_text("utf-8"), body))
        self._sha = sha1(self._source.encode(), usedforsecurity=False).hexdigest()

    async def by_name(self, client: Client, keys: Sequence[str], /, **lists: Sequence[Argument]) -> Any:
        """For a script that takes its lists with the prelude's `named_lists()`."""
        return await self(client, keys, list(lists), *lists.values())

    async def __call__(self, client: Client, keys: Sequence[str], *lists: Sequence[Argument]) -> Any:
        arguments: list[object] = [len(keys), *keys]
        for items in lists:
            arguments += _as_values(items)
        try:
            try:
                return await _send(client, "EVALSHA", self._sha, *arguments)
            except NoScriptError:
                # EVAL goes to the node that holds the keys, and leaves the script in its cache.
                return await _send(client, "EVAL", self._source, *arguments)
        except ResponseError as error:
            if _REFUSAL in str(error):
                refusal = json.JSONDecoder().raw_decode(str(error).partition(_REFUSAL)[2])[0]
                raise Unusable(Message(refusal["code"], **refusal["params"])) from None
            raise


async def _send(client: Client, *command: object) -> Any:
    """A cluster turns a script away while its keys are moving between two nodes, and redis-py soon gives up.

    The script has not run then, so it is safe to send again.
    """
    deadline = time.monotonic() + _SLOT_MOVE_SECONDS
    while True:
        try:
            return await client.execute_command(*command)
        except ClusterError as error:
            if "TTL exhausted" not in str(error):
                raise
            if time.monotonic() > deadline:
                raise SlotMoving from error
        await asyncio.sleep(_SLOT_PAUSE_SECONDS)


def _as_values(items: Sequence[Argument]) -> list[object]:
    """How many values follow, and those.

    Small items are joined, with a zero byte after each, since redis-py spends half a microsecond on every value.
    Large ones go as they are, after a negative count, since Lua hashes all of each string that it makes.
    """
    if _are_large(items):
        return [-len(items), *items]
    joined = memoryview(_joined(items))
    pieces = [joined[at : at + _PIECE_BYTES] for at in range(0, len(joined), _PIECE_BYTES)]
    return [len(pieces), *pieces]


def _are_large(items: Sequence[Argument]) -> bool:
    """The last stands for all, as either way gives the same list."""
    if not items or not isinstance(items[-1], bytes) or len(items[-1]) < _LARGE_ITEM_BYTES:
        return False
    return all(isinstance(item, bytes) and len(item) <= _PIECE_BYTES for item in items)


def _joined(items: Sequence[Argument]) -> bytes:
    ended: list[Any] = [*items, b""]
    try:
        return b"\0".join(ended)
    except TypeError:
        return b"\0".join([item if type(item) is bytes else str(item).encode() for item in ended])
