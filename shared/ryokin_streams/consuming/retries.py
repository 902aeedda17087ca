"""What a long-running service does when Redis fails: wait and try again, or stop with a message."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

import structlog
from redis import exceptions
from redis.exceptions import AuthenticationError, NoPermissionError, RedisClusterException, RedisError

from ryokin.errors import Unusable
from ryokin_messages.message import Message

Result = TypeVar("Result")
REDIS_ERRORS = (RedisError, RedisClusterException)
_CONNECTION_ERRORS = (exceptions.ConnectionError, exceptions.ReadOnlyError, exceptions.MasterDownError)
_FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 2.0
_QUIET_SECONDS = 10

log = structlog.get_logger()


class ReplicasBehind(RedisError):
    """A commit has not reached as many replicas as were asked for."""


class SlotMoving(RedisError):
    """A cluster is taking long to move a partition's keys to another node."""


class PartitionLost(Unusable):
    """A partition's keys are gone, or are being restored. Nothing was written to it."""

    def __init__(self, partition: int) -> None:
        super().__init__(Message("redis.partition_lost", partition=partition))
        self.partition = partition


def describe(error: BaseException) -> str:
    return " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__


def why_unusable(endpoint: str, error: BaseException) -> Message:
    if isinstance(error, SlotMoving):
        return Message("redis.slot_moving", endpoint=endpoint)
    return Message("redis.unusable", endpoint=endpoint, error=describe(error))


class ServiceState:
    """A service's state: whether it is turning, whether Redis answers, and whether it should stop."""

    def __init__(self, reconnect: Callable[[], Awaitable[None]]) -> None:
        self._reconnect = reconnect
        self.stopping = asyncio.Event()
        self.started = False
        self.failure: BaseException | None = None
        self.failures = 0
        self.last_beat = time.monotonic()
        self.failing = 0
        self._last_warning = -float("inf")

    @property
    def ready(self) -> bool:
        return self.started and not self.failing and not self.stopping.is_set()

    def fail(self, error: BaseException) -> None:
        self.failure = self.failure or error
        self.stopping.set()

    async def pause(self, seconds: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self.stopping.wait(), seconds)

    async def persist(
        self,
        work: Callable[[], Awaitable[Result]],
        recreate_groups: Callable[[], Awaitable[object]],
        also_transient: tuple[type[Exception], ...] = (),
    ) -> Result | None:
        """Repeats idempotent work until it succeeds. Gives None only if the service is stopping."""
        pause_seconds, failing, group_lost, connection_lost = _FIRST_PAUSE_SECONDS, False, False, False
        transient: tuple[type[Exception], ...] = (*REDIS_ERRORS, *also_transient)
        try:
            while True:
                self.last_beat = time.monotonic()
                try:
                    if connection_lost:
                        await self._reconnect()
                    if group_lost:
                        await recreate_groups()
                    return await work()
                except transient as error:
                    self._note(error)
                    group_lost = group_lost or "NOGROUP" in str(error)
                    connection_lost = isinstance(error, _CONNECTION_ERRORS)
                except Exception as error:
                    self.fail(error)
                if self.stopping.is_set():
                    return None
                self.failing += not failing
                failing = True
                await self.pause(pause_seconds)
                pause_seconds = min(2 * pause_seconds, _LONGEST_PAUSE_SECONDS)
        finally:
            self.failing -= failing

    def _note(self, error: BaseException) -> None:
        self.failures += 1
        if isinstance(error, AuthenticationError | NoPermissionError) or "WRONGTYPE" in str(error):
            self.fail(Unusable(Message("redis.refuses", error=describe(error))))
        elif time.monotonic() - self._last_warning > _QUIET_SECONDS:
            self._last_warning = time.monotonic()
            log.warning("retrying", error=type(error).__name__, detail=describe(error))
