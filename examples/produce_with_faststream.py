"""Publish a read from a FastStream producer."""

import asyncio
import os

from faststream.redis import RedisBroker

from ryokin_streams import read_stream


async def main() -> None:
    read = {
        "event_id": "from-faststream",
        "supply_point_id": "10000000000000002",
        "previous_read_date": "2026-01-09",
        "read_date": "2026-02-09",
        "usage": "70",
    }
    partitions = int(os.environ.get("RYOKIN_PARTITIONS", "1"))
    async with RedisBroker(os.environ["RYOKIN_REDIS_URL"]) as broker:
        await broker.publish(read, stream=read_stream(read["supply_point_id"], partitions))


asyncio.run(main())
