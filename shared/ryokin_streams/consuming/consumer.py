"""The loop of a consumer that stores entries idempotently, and acknowledges them afterwards."""

import asyncio
import signal
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress

import msgspec
from prometheus_client import Gauge

from ryokin.errors import Unusable
from ryokin.progress import report_progress
from ryokin_messages.message import Message
from ryokin_streams.consuming.groups import Group, seconds_behind
from ryokin_streams.consuming.retries import REDIS_ERRORS, ServiceState
from ryokin_streams.entries import Entry
from ryokin_streams.server.connection import Connection
from ryokin_streams.server.layout import stored_layout
from ryokin_streams.settings import Settings

SCHEMA_VERSION = 1
_BATCH_ENTRIES = 1000  # each batch waits for a disk, and for several round trips
_IDLE_PAUSE_SECONDS = 0.2
_LOOK_AROUND_SECONDS = 2
_BEHIND = Gauge(
    "ryokin_consumer_behind_seconds", "Age of the oldest entry that a group has not acknowledged.", ["group"]
)


class _Versioned(msgspec.Struct):
    schema_version: int


class Consumer:
    """A service names its groups and stores what they are given."""

    name = ""
    transient: tuple[type[Exception], ...] = ()

    def __init__(self, connection: Connection, settings: Settings) -> None:
        self.connection, self.groups = connection, list[Group]()
        self._settings, self._taken, self._look_around_at = settings, 0, 0.0
        # Storing twice is harmless, so after a start or a failure nothing pending is waited for.
        self._take_all_pending = True

    async def find_groups(self) -> Sequence[Group]:
        raise NotImplementedError

    async def store(self, stream: str, entries: list[Entry]) -> None:
        raise NotImplementedError

    async def prepare(self) -> None:
        """Called once the groups exist, before anything is taken."""

    async def chores(self) -> None:
        """Called after each round of a service that keeps running."""

    async def create_groups(self) -> None:
        self.groups = list(await self.find_groups())
        for group in self.groups:
            await group.create()

    async def drain(self) -> None:
        """Stores what the streams hold now."""
        self._take_all_pending = True
        await self.create_groups()
        await self.prepare()
        await self.catch_up()
        await self.create_groups()  # which forgets this consumer's name

    async def catch_up(self) -> None:
        while await self._round():
            pass

    async def serve(self, state: ServiceState) -> None:
        """Runs until SIGTERM or SIGINT."""
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, state.stopping.set)

        async def persist(work: Callable[[], Awaitable[object]]) -> object:
            return await state.persist(work, self.create_groups, self.transient)

        await self.create_groups()
        await persist(self.prepare)
        state.started = True
        while not state.stopping.is_set():
            busy = await persist(self._round)
            if not state.stopping.is_set():
                await persist(self._look_around)
                await persist(self.chores)
            await state.pause(0.001 if busy else _IDLE_PAUSE_SECONDS)
        if state.failure:
            raise state.failure
        with suppress(*REDIS_ERRORS):
            await self.create_groups()

    async def _round(self) -> bool:
        idle_seconds = 0 if self._take_all_pending else self._settings.reclaim_idle_seconds
        was_taking_all, busy = self._take_all_pending, False
        self._take_all_pending = True  # it stays so if this round fails, and leaves entries pending
        for group in self.groups:
            if entries := await group.take(idle_seconds=idle_seconds, count=_BATCH_ENTRIES):
                await self._store_those_known(group, entries)
                busy = True
        self._take_all_pending = was_taking_all and busy
        return busy

    async def _store_those_known(self, group: Group, entries: list[Entry]) -> None:
        known = next((index for index, entry in enumerate(entries) if _is_newer(entry)), len(entries))
        if known:
            await self.store(group.stream, entries[:known])
            await group.acknowledge(entries[:known])
        if known < len(entries):
            raise Unusable(Message("redis.newer_event", entry_id=entries[known].id.decode(), stream=group.stream))
        self._taken += known
        report_progress(self._taken)

    async def _look_around(self) -> None:
        if time.monotonic() < self._look_around_at:
            return
        client, own = self.connection.client, self.connection.layout
        if (layout := await stored_layout(client)) and layout.partitions != own.partitions:
            raise Unusable(Message("redis.repartitioned", partitions=layout.partitions, expected=own.partitions))
        if self._settings.http_port:
            ages = await seconds_behind(client, [group.stream for group in self.groups], await self.connection.now_ms())
            _BEHIND.clear()
            for name, seconds in ages.items():
                _BEHIND.labels(name).set(seconds)
        self._look_around_at = time.monotonic() + _LOOK_AROUND_SECONDS


def _is_newer(entry: Entry) -> bool:
    body = entry.original
    if body.find(b'"schema_version":%d,' % SCHEMA_VERSION, 0, 64) >= 0:
        return False
    try:
        version = msgspec.json.decode(body, type=_Versioned).schema_version
    except (msgspec.DecodeError, RecursionError, ValueError):
        return False
    return version > SCHEMA_VERSION
