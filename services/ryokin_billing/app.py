"""The FastStream app around a worker."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import structlog
from faststream import AckPolicy, FastStream
from faststream.message import StreamMessage
from faststream.redis import StreamSub

from ryokin.layers.examples import require_examples_to_pass
from ryokin.layers.load import load_catalog
from ryokin_billing.batches import PartitionBiller
from ryokin_billing.settings import BillingSettings
from ryokin_billing.summary import Summary
from ryokin_billing.worker import FIRST_ENTRIES, Worker
from ryokin_streams.consuming.monitoring import monitoring
from ryokin_streams.consuming.retries import REDIS_ERRORS
from ryokin_streams.entries import Entry
from ryokin_streams.server.connection import Connection, connect

_BLOCK_MS = 250
_FINISH_SECONDS = 20

log = structlog.get_logger()


async def serve(settings: BillingSettings, biller: type[PartitionBiller] = PartitionBiller) -> Summary:
    """Bills until SIGTERM or SIGINT, and finishes the batch in hand. Benchmarks pass another `biller`."""
    catalog = load_catalog(settings.catalog)
    require_examples_to_pass(settings.catalog, catalog)
    async with connect(settings) as connection:
        worker = Worker(connection, settings, biller)
        with monitoring("billing", settings, worker.state, if_free=settings.once):
            await worker.start(catalog)
            await BillingApp(connection, worker, settings).run()
    if worker.state.failure:
        raise worker.state.failure
    log.info("stopped")
    summary = Summary(lost=[biller.keys.partition for biller in worker.lost])
    for own in worker.billers:
        summary.add(own.summary)
    return summary


class BillingApp:
    def __init__(self, connection: Connection, worker: Worker, settings: BillingSettings) -> None:
        self._worker = worker
        self._app = FastStream(
            connection.broker, logger=None, after_startup=[self._started], on_shutdown=[self._finish]
        )
        self._idle = {biller.keys.reads: asyncio.Event() for biller in worker.billers}
        for biller in worker.billers:
            self._subscribe(connection, biller, min(FIRST_ENTRIES, settings.batch_entries))
        # Left to itself FastStream stops on a missing group, sleeps five seconds on a lost connection,
        # and spins on any other error. Its reads go through the worker's own fault handling instead.
        connection.client.xreadgroup = partial(self._read, connection.client.xreadgroup)

    async def run(self) -> None:
        await self._app.run()

    def _subscribe(self, connection: Connection, biller: PartitionBiller, count: int) -> None:
        group = biller.group
        stream = StreamSub(
            group.stream,
            group=group.name,
            consumer=group.consumer,
            batch=True,
            max_records=count,
            polling_interval=_BLOCK_MS,
        )

        @connection.broker.subscriber(
            stream=stream, ack_policy=AckPolicy.MANUAL, parser=_unparsed, decoder=_entries, no_reply=True
        )
        async def on_reads(entries: list[Entry]) -> None:
            await self._worker.handle(biller, entries)

    async def _read(self, xreadgroup: Any, **options: Any) -> Any:
        stream = next(iter(options["streams"]))
        if self._worker.state.stopping.is_set():
            # A subscriber asks again only once its last batch is done, so it now has nothing in hand.
            self._idle[stream].set()
            await asyncio.sleep(0.05)
            return []
        if any(biller.keys.reads == stream for biller in self._worker.lost):
            await asyncio.sleep(_BLOCK_MS / 1000)
            return []
        return await self._worker.persist(partial(xreadgroup, **options)) or []

    async def _started(self) -> None:
        self._worker.state.started = True
        self._chores = asyncio.create_task(self._worker.do_chores())
        self._chores.add_done_callback(lambda _: self._app.exit())
        log.info("started", partitions=[biller.keys.partition for biller in self._worker.billers])

    async def _finish(self) -> None:
        self._worker.state.stopping.set()
        if self._worker.state.started:
            with suppress(TimeoutError):
                async with asyncio.timeout(_FINISH_SECONDS):
                    await asyncio.gather(self._chores, *(idle.wait() for idle in self._idle.values()))
                    with suppress(*REDIS_ERRORS):
                        if not self._worker.state.failure:
                            await self._worker.create_groups()  # which forgets this worker's name


async def _unparsed(batch: Mapping[str, Any]) -> StreamMessage[Any]:
    """FastStream's own parser would fail a whole batch for one bad entry, and turn decimals into floats."""
    return StreamMessage(raw_message=batch, body=b"", correlation_id="batch", message_id="batch")


async def _entries(message: Any) -> Any:
    return list(map(Entry, message.raw_message["message_ids"], message.raw_message["data"]))
