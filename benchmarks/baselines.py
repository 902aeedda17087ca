"""The workers that ours is measured against."""

import asyncio
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from faststream import FastStream
from faststream.redis import RedisBroker, StreamSub

from ryokin import load_catalog
from ryokin.events.read import checked_read
from ryokin.ledger.outcomes import Outcomes
from ryokin.rating.rate import rate
from ryokin_billing.app import serve
from ryokin_billing.arrivals import Arrival
from ryokin_billing.batches import Batch, PartitionBiller, PublishedPolicy
from ryokin_billing.settings import BillingSettings
from ryokin_streams.consuming.logs import configure_logs
from ryokin_streams.entries import DATA, Entry
from ryokin_streams.keys import Keys
from ryokin_streams.stores.contracts import versions_in
from ryokin_streams.stores.ledger import Commit, Snapshot


async def per_message() -> None:
    """A handler as FastStream's tutorial would write it. It keeps no ledger, which is to its advantage."""
    url = BillingSettings.load().redis_url
    assert url
    broker, keys, catalog = RedisBroker(url.get_secret_value(), logger=None), Keys(0), load_catalog()
    client: Any = await broker.connect()
    await client.xgroup_create(keys.reads, "baseline", "0")

    @broker.subscriber(stream=StreamSub(keys.reads, group="baseline", consumer="one", max_records=500))
    async def handle(fields: dict[str, Any]) -> None:
        read = checked_read(fields)
        stored = versions_in(read.supply_point_id, await client.hget(keys.contracts, read.supply_point_id))
        await client.xadd(keys.bills, {DATA: rate(read, stored.contracts, {}, catalog).to_json()})

    await FastStream(broker, logger=None).run()


class Unchecked(PartitionBiller):
    """The real worker, with no checks on reads."""

    async def open(self, arrivals: list[Arrival], terms: PublishedPolicy, due: Sequence[str] = ()) -> Batch:
        return await super().open(arrivals, terms._replace(policy=replace(terms.policy, checks=False)), due)


class TrafficOnly(PartitionBiller):
    """The real worker and its real commit, with filler of the real sizes in place of parsing and rating."""

    bill_filler = account_filler = b""

    async def parse(self, entries: list[Entry]) -> list[Arrival]:
        return [Arrival(entry_id, pairs[1]) for entry_id, pairs in entries]

    async def open(self, arrivals: list[Arrival], terms: PublishedPolicy, due: Sequence[str] = ()) -> Batch:
        points = [arrival.source.split(b'"', 8)[7].decode() for arrival in arrivals]
        return Batch(arrivals, terms, Snapshot(dict.fromkeys(points), Outcomes(), *await self.store.fetch(points)), 0)

    async def decide(self, batch: Batch) -> None:
        pass

    async def settle(self, batch: Batch, attempts: int = 1) -> None:
        ids, bodies = [a.entry_id for a in batch.arrivals], [a.source for a in batch.arrivals]
        points = [point.encode() for point in batch.snapshot.books]
        commit = Commit(
            consumer=[self.group.name, self.group.consumer],
            ids=ids,
            points=points,
            ledger_was=[was for was, _ in batch.snapshot.accounts_were],
            contracts_were=batch.snapshot.contracts_were,
            accounts=[item for point in points for item in (point, self.account_filler)],
            reads_stored=[
                x for point, body in zip(points, bodies, strict=True) for x in (point + b":2026-01-09", body)
            ],
            bills=[point + self.bill_filler[len(point) :] for point in points],
            counts=["billed", len(points)],
        )
        await self.store.write(commit)


def main(which: str, *sizes: str) -> None:
    if which == "per-message":
        asyncio.run(per_message())
        return
    if sizes:
        TrafficOnly.bill_filler, TrafficOnly.account_filler = b"b" * int(sizes[0]), b"a" * int(sizes[1])
    settings = BillingSettings.load()
    configure_logs(settings.log_level)
    asyncio.run(serve(settings, {"unchecked": Unchecked, "traffic": TrafficOnly}[which]))


if __name__ == "__main__":
    main(*sys.argv[1:])
