"""Whether Redis is whole, and whether its consumers keep up."""

from dataclasses import dataclass, replace

from ryokin_messages.message import Message
from ryokin_streams.consuming.groups import seconds_behind
from ryokin_streams.keys import INVOICING_GROUP, LAYOUT, PUBLISHED_CATALOG
from ryokin_streams.server.connection import Connection
from ryokin_streams.server.layout import LOST, RESTORING
from ryokin_streams.status import Status, status_of

_LONG_AWAY_HOURS = 24


@dataclass(frozen=True)
class Health:
    endpoint: str
    catalog_hash: str | None
    partitions: list[Status]
    seconds_behind: dict[str, float]

    @property
    def faults(self) -> list[Message]:
        faults = []
        if lost := [str(status.partition) for status in self.partitions if status.lost]:
            one = Message("health.partition_lost", partition=lost[0])
            faults.append(one if len(lost) == 1 else Message("health.partitions_lost", partitions=lost))
        elif self.catalog_hash is None and any(status.billed for status in self.partitions):
            faults.append(Message("health.catalog_lost"))
        if any(status.unaccounted and not status.lost for status in self.partitions):
            faults.append(Message("health.unaccounted"))
        return faults

    @property
    def warnings(self) -> list[Message]:
        stores = [name for name in self.seconds_behind if name.partition("-")[0] == INVOICING_GROUP]
        warnings = []
        for name, seconds in self.seconds_behind.items():
            if seconds > _LONG_AWAY_HOURS * 3600:
                warnings.append(Message("health.group_behind", group=name, hours=round(seconds / 3600)))
            elif seconds and name in stores and len(stores) > 1:
                warnings.append(Message("health.second_invoicing_store", count=len(stores), group=name))
        return warnings


async def health_of(connection: Connection, *, recount: bool = True) -> Health:
    client = connection.client
    statuses = [await status_of(connection, keys, recount=recount) for keys in connection.partitions]
    if any(await client.hmget(LAYOUT, [LOST, RESTORING])):
        statuses = [replace(status, lost=True) for status in statuses]
    catalog_hash = await client.hget(PUBLISHED_CATALOG, "hash")
    behind = await seconds_behind(client, [keys.bills for keys in connection.partitions], await connection.now_ms())
    return Health(str(connection.endpoint), catalog_hash and catalog_hash.decode(), statuses, behind)
