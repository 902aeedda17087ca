"""Publishing for other programs."""

from collections.abc import Mapping
from typing import Any

from ryokin.events.read import Read, parse_read
from ryokin.events.validation import check_size
from ryokin_streams.entries import DATA
from ryokin_streams.keys import LAYOUT, read_stream


def publish_read(client: Any, read: Read | Mapping[str, Any]) -> str:
    """Checks a read and adds it to its partition's stream. Returns the entry's id; raises `Rejected`.

    `client` is a synchronous redis-py `Redis` or `RedisCluster`.
    """
    checked = read if isinstance(read, Read) else parse_read(read)
    body = checked.to_event()
    check_size(len(body))
    partitions = int(client.hget(LAYOUT, "partitions") or 1)
    entry_id = client.xadd(read_stream(checked.supply_point_id, partitions), {DATA: body})
    return entry_id.decode() if isinstance(entry_id, bytes) else str(entry_id)
