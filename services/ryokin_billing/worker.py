"""A worker's life: batches as they come, and between them held reads, reclaiming and metrics."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import TypeVar

import structlog

from ryokin.catalog.catalog import FORMAT, Catalog
from ryokin.errors import Unusable
from ryokin.ledger.revisions import Policy
from ryokin_billing import metrics
from ryokin_billing.batches import PartitionBiller, PublishedPolicy
from ryokin_billing.contract_events import apply_contract_events
from ryokin_billing.settings import BillingSettings
from ryokin_messages.message import Message
from ryokin_streams.consuming.groups import Group
from ryokin_streams.consuming.logs import for_the_log
from ryokin_streams.consuming.retries import PartitionLost, ServiceState
from ryokin_streams.entries import Entry
from ryokin_streams.keys import BILLING_GROUP, LAYOUT
from ryokin_streams.server.connection import Connection, durability_warnings
from ryokin_streams.server.layout import LOST, RESTORED, RESTORING, agree_on_layout, stored_layout
from ryokin_streams.status import Status, status_of
from ryokin_streams.stores.catalogs import How, Published, publish_catalog, published_catalog
from ryokin_streams.stores.ledger import has_an_account

Result = TypeVar("Result")
# The subscriber cannot limit bytes, so it fetches few entries and the worker fills up the batch.
FIRST_ENTRIES = 16
_BATCHES_A_TURN = 50
_CHORE_PAUSE_SECONDS = 0.25
_MEASURE_PAUSE_SECONDS = 2
_HELD_POINTS_A_BATCH = 200
_CONTRACT_BATCHES_BEFORE_READS = 1000
_LOST = Message("redis.lost")

log = structlog.get_logger()


class Worker:
    """`lost` holds the partitions that it leaves alone until they are restored."""

    def __init__(self, connection: Connection, settings: BillingSettings, biller: type[PartitionBiller]) -> None:
        self.state = ServiceState(connection.reconnect)
        self.lost = set[PartitionBiller]()
        own = [connection.partitions[p] for p in settings.own_partitions(len(connection.partitions))]
        self.billers = [biller(connection, keys, settings.wait_replicas) for keys in own]
        self._contract_groups = {keys: Group(connection.client, keys.contract_changes, BILLING_GROUP) for keys in own}
        self._connection, self._settings = connection, settings
        self._published: Published | None = None
        # One partition at a time bounds memory, however many partitions there are.
        self._turn = asyncio.Lock()

    async def start(self, catalog: Catalog) -> None:
        client, layered = self._connection.client, self._settings.catalog is not None
        await self._require_its_redis()
        published = await published_catalog(client)
        # History may be loaded before any catalog is published.
        if published is None and await has_an_account(self._connection, lambda own: own.entries or own.held):
            raise Unusable(Message("redis.lost_its_catalog"))
        if published is None and self._settings.require_catalog:
            raise Unusable(Message("redis.no_catalog"))
        for warning in await durability_warnings(self._connection):
            log.warning("redis_may_lose_data", detail=for_the_log(warning))
        await self.create_groups()
        # An earlier release's built-in catalog gives way to this one's. A layer is the operator's to publish.
        is_old = published and not layered and published.catalog.document.format != FORMAT
        actor = await self._connection.actor("ryokin serve", None)
        replaces = published and published.catalog.hash
        how: How = "layer" if layered else "built-in"
        await publish_catalog(client, catalog, actor, how, replaces=replaces if is_old else None)
        policy = (await self._follow_catalog()).policy
        if layered and policy.catalog.hash != catalog.hash:
            log.warning("catalog_not_published", detail=for_the_log(Message("redis.other_catalog")))
        if policy.catalog.document.format != FORMAT:
            log.warning("catalog_is_old", detail=for_the_log(Message("redis.old_catalog")))
        for biller in self.billers:
            await biller.store.make_held_due()  # this start may bring new code or new settings
        metrics.start_counters_at_zero()
        await self._measure()

    async def persist(self, work: Callable[[], Awaitable[Result]]) -> Result | None:
        return await self.state.persist(work, self.create_groups)

    async def handle(self, biller: PartitionBiller, entries: list[Entry]) -> None:
        async with self._turn:
            await self._work_on(biller, partial(self._bill, biller, entries, backlog=len(entries) == FIRST_ENTRIES))

    async def _work_on(self, biller: PartitionBiller, work: Callable[[], Awaitable[Result]]) -> Result | None:
        """Entries that were taken from a lost partition stay pending."""

        async def unless_lost() -> Result | None:
            try:
                return None if biller in self.lost else await work()
            except PartitionLost:
                self._note(biller, lost=True)
                return None

        return await self.persist(unless_lost)

    def _note(self, biller: PartitionBiller, *, lost: bool) -> None:
        partition = biller.keys.partition
        metrics.LOST.labels(partition).set(lost)
        if lost and biller not in self.lost:
            self.lost.add(biller)
            log.error("partition_lost", partition=partition, detail=for_the_log(PartitionLost(partition).detail))
        elif not lost and biller in self.lost:
            self.lost.remove(biller)
            self.state.failures += 1  # so that what it left pending is taken up at once
            log.info("partition_restored", partition=partition)

    async def do_chores(self) -> None:
        state, failures_seen, measure_at = self.state, 0, 0.0
        while not state.stopping.is_set():
            await self.persist(self._require_its_redis)
            if time.monotonic() > measure_at or self.lost:
                measure_at = time.monotonic() + _MEASURE_PAUSE_SECONDS
                await self.persist(self._measure)
            # A failure may have swallowed a reply, and with it entries that are now ours.
            failures = state.failures
            busy = await self._chores_of_each_partition(take_own=failures != failures_seen)
            if not busy:
                failures_seen = failures
            if self._settings.once and not busy and await self.persist(self._nothing_waits):
                state.stopping.set()
            await state.pause(0.001 if busy else _CHORE_PAUSE_SECONDS)

    async def _chores_of_each_partition(self, *, take_own: bool) -> bool:
        busy = False
        async with self._turn:
            for biller in self.billers:
                if not self.state.stopping.is_set():
                    busy |= bool(await self._work_on(biller, partial(self._chores, biller, take_own=take_own)))
        return busy

    async def _chores(self, biller: PartitionBiller, *, take_own: bool) -> bool:
        """Whether there was work, and so may be more."""
        published = await self._catch_up(biller)
        if due := await biller.store.points_due(published.generation, _HELD_POINTS_A_BATCH):
            await biller.retry_held(due, published)
        settings = self._settings
        take = partial(biller.group.take, new=False, count=settings.batch_entries, room_bytes=settings.batch_bytes)
        entries = await take(idle_seconds=0, only_own=True) if take_own else []
        if entries := entries or await take(idle_seconds=settings.reclaim_idle_seconds):
            log.info("reclaimed", partition=biller.keys.partition, entries=len(entries))
            await self._bill(biller, entries, backlog=False)
        return bool(due or entries)

    async def _bill(self, biller: PartitionBiller, entries: list[Entry], *, backlog: bool) -> None:
        await biller.bill(self._batches(biller, entries, backlog), partial(self._catch_up, biller))

    async def _batches(
        self, biller: PartitionBiller, entries: list[Entry], backlog: bool
    ) -> AsyncIterator[list[Entry]]:
        """The entries in hand; and with a backlog, a turn's worth of full batches."""
        if not backlog or self.state.failing:
            yield entries
            return
        for _ in range(_BATCHES_A_TURN):
            if self.state.stopping.is_set():
                break
            count = self._settings.batch_entries - len(entries)
            room_bytes = self._settings.batch_bytes - sum(entry.size_bytes for entry in entries)
            entries = entries + await biller.group.take(count=count, room_bytes=room_bytes)
            if not entries:
                break
            yield entries
            entries = []
        if entries:
            yield entries

    async def _catch_up(self, biller: PartitionBiller) -> PublishedPolicy:
        """A catalog or contract that was published before a read applies to it."""
        published = await self._follow_catalog()
        group, catalog = self._contract_groups[biller.keys], published.policy.catalog
        for _ in range(_CONTRACT_BATCHES_BEFORE_READS):
            if not (entries := await group.take(idle_seconds=0)):
                break
            strays = await apply_contract_events(self._connection, biller.keys, group, entries, catalog)
            biller.summary.counts["forwarded"] += strays
            self.state.last_beat = time.monotonic()
        return published

    async def _follow_catalog(self) -> PublishedPolicy:
        published = await published_catalog(self._connection.client, self._published)
        if published is None:
            # Left in Redis, so that a worker that is restarted at once does not take it for a new one.
            await self._connection.client.hset(LAYOUT, LOST, 1)
            raise Unusable(_LOST)
        if published != self._published:
            self._published = published
            metrics.CATALOG.info({"hash": published.catalog.hash})
            log.info("catalog_in_use", catalog_hash=published.catalog.hash)
        settings = self._settings
        policy = Policy(published.catalog, settings.allow_placeholders, settings.history_months)
        return PublishedPolicy(policy, published.generation)

    async def _require_its_redis(self) -> None:
        client, own = self._connection.client, self._connection.layout
        lost, restoring, restored = await client.hmget(LAYOUT, [LOST, RESTORING, RESTORED])
        if restoring:
            raise Unusable(Message("redis.partly_restored"))
        if lost:
            raise Unusable(_LOST)
        # If the layout alone was lost, the marks bring it back.
        layout = await stored_layout(client) or await agree_on_layout(client, None, "change")
        if layout != own and restored:
            raise Unusable(Message("redis.restored"))
        if layout != own:
            await client.hset(LAYOUT, LOST, 1)
            raise Unusable(_LOST)

    async def create_groups(self) -> None:
        for biller in self.billers:
            await biller.group.create(biller.keys.counts)
            await self._contract_groups[biller.keys].create()

    async def _nothing_waits(self) -> bool:
        async with self._turn:  # or a read could be forwarded to a partition already looked at
            return not any(status.waiting and not status.lost for status in await self._measure())

    async def _measure(self) -> list[Status]:
        statuses = [await status_of(self._connection, biller.keys, recount=False) for biller in self.billers]
        for biller, status in zip(self.billers, statuses, strict=True):
            self._note(biller, lost=status.lost)
            biller.summary.held[status.partition] = status.held
            metrics.LAG.labels(status.partition).set(status.lag)
            metrics.PENDING.labels(status.partition).set(status.pending)
            metrics.HELD.labels(status.partition).set(status.held)
            metrics.UNACCOUNTED.labels(status.partition).set(status.unaccounted)
        return statuses
