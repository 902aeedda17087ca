"""The two workers that ours is measured against."""

import asyncio
import sys
from typing import Any

from faststream import FastStream
from faststream.redis import RedisBroker, StreamSub

from ryokin import Contract, load_catalog, parse_read
from ryokin.ledger.bills import Issue, encode_bill
from ryokin.ledger.outcomes import Outcomes
from ryokin.rating.rate import rate
from ryokin_billing.app import serve
from ryokin_billing.arrivals import Arrival
from ryokin_billing.batches import Batch, PartitionBiller, Terms
from ryokin_billing.settings import BillingSettings
from ryokin_streams.contract_store import versions_in
from ryokin_streams.entries import DATA, Entry
from ryokin_streams.keys import Keys
from ryokin_streams.ledger_store import Snapshot


async def per_message() -> None:
    """A handler as FastStream's tutorial would write it. It keeps no ledger, which is to its advantage."""
    url = BillingSettings.load().redis_url
    assert url
    broker, keys, catalog = RedisBroker(url.get_secret_value(), logger=None), Keys(0), load_catalog()
    client: Any = await broker.connect()
    await client.xgroup_create(keys.reads, "baseline", "0")

    @broker.subscriber(stream=StreamSub(keys.reads, group="baseline", consumer="one", max_records=500))
    async def handle(fields: dict[str, Any]) -> None:
        read = parse_read(fields)
        stored = versions_in(read.supply_point_id, await client.hget(keys.contracts, read.supply_point_id))
        rated = rate(read, [Contract.model_validate_json(bytes(version.body)) for version in stored], {}, catalog)
        bill = encode_bill(rated, read, read.to_json(), Issue(1, 0, "read", read.event_id), catalog.hash)
        await client.xadd(keys.bills, {DATA: bill})

    await FastStream(broker, logger=None).run()


async def traffic_only(bill_bytes: int, account_bytes: int) -> None:
    """The real worker and its real commit, with filler of the real sizes in place of parsing and rating."""
    bill, account = b"b" * bill_bytes, b"a" * account_bytes

    async def parse(self: PartitionBiller, entries: list[Entry]) -> list[Arrival]:
        return [Arrival(entry_id, pairs[1], None) for entry_id, pairs in entries]

    async def open_(self: PartitionBiller, arrivals: list[Arrival], terms: Terms) -> Batch:
        points = [arrival.source.split(b'"', 8)[7] for arrival in arrivals]
        _, contracts = await self.store.fetch(points)
        return Batch(arrivals, terms, Snapshot(dict.fromkeys(points), Outcomes(), [b""] * len(points), contracts), 0)

    async def decide(self: PartitionBiller, batch: Batch) -> None:
        pass

    async def settle(self: PartitionBiller, batch: Batch) -> None:
        ids, bodies, *_ = zip(*batch.arrivals, strict=True)
        points = list(batch.snapshot.books)
        await self.store.write(
            *([self.group.name, self.group.consumer], ids),
            *(points, batch.snapshot.ledger_was, batch.snapshot.contracts_were),
            [item for point in points for item in (point, account)],
            [item for point, body in zip(points, bodies, strict=True) for item in (point + b":2026-01-09", body)],
            *([], [], [], [point + bill[len(point) :] for point in points], [], [], ["billed", len(points)]),
        )

    PartitionBiller.parse, PartitionBiller.open = parse, open_
    PartitionBiller.decide, PartitionBiller.settle = decide, settle
    await serve(BillingSettings.load())


if __name__ == "__main__":
    asyncio.run(traffic_only(*map(int, sys.argv[1:])) if sys.argv[1:] else per_message())
