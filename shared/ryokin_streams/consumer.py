"""The loop of a consumer that stores entries idempotently, and acknowledges them afterwards."""

import asyncio
import signal
from collections.abc import Awaitable, Callable, Sequence

from ryokin_streams.entries import Entry
from ryokin_streams.faults import Lifeline
from ryokin_streams.groups import Group
from ryokin_streams.monitoring import monitoring
from ryokin_streams.settings import Settings

Store = Callable[[Group, list[Entry]], Awaitable[None]]
_IDLE_PAUSE_SECONDS = 0.2


class Consumer:
    def __init__(
        self, groups: Sequence[Group], store: Store, settings: Settings, transient: tuple[type[Exception], ...] = ()
    ) -> None:
        self._groups, self._store, self._settings, self._transient = groups, store, settings, transient
        # Storing twice is harmless, so after a start or a failure nothing pending is waited for.
        self._take_all_pending = True

    async def create_groups(self) -> None:
        for group in self._groups:
            await group.create()

    async def drain(self) -> None:
        """Stores what the streams hold now."""
        await self.create_groups()
        while await self._round():
            pass

    async def serve(self, chore: Callable[[], Awaitable[None]] | None = None) -> None:
        """Runs until SIGTERM or SIGINT. `chore` is called after each round."""
        lifeline = Lifeline()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, lifeline.stopping.set)
        with monitoring(self._settings, lifeline):
            await self.create_groups()
            lifeline.started = True
            while not lifeline.stopping.is_set():
                busy = await lifeline.persist(self._round, self.create_groups, self._transient)
                if chore:
                    await lifeline.persist(chore, self.create_groups, self._transient)
                await lifeline.pause(0.001 if busy else _IDLE_PAUSE_SECONDS)
        if lifeline.failure:
            raise lifeline.failure

    async def _round(self) -> bool:
        idle_seconds = 0 if self._take_all_pending else self._settings.reclaim_idle_seconds
        was_taking_all, self._take_all_pending, busy = self._take_all_pending, True, False
        for group in self._groups:
            if entries := await group.take(idle_seconds=idle_seconds):
                await self._store(group, entries)
                await group.acknowledge(entries)
                busy = True
        self._take_all_pending = was_taking_all and busy
        return busy
