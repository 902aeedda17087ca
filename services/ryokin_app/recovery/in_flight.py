"""Bills that are on a stream, and that a store has yet to take."""

from contextlib import suppress

from ryokin.model.bill import stored_bill
from ryokin.spool import Spool
from ryokin_streams.consuming.groups import backlogs
from ryokin_streams.entries import Entry, entries_of, id_parts
from ryokin_streams.server.connection import Connection


class InFlight:
    """`groups` names each store's consumer group."""

    def __init__(self, connection: Connection, groups: dict[str, str]) -> None:
        self._connection = connection
        self._groups = groups
        self._spool = Spool[None]()
        self._scanned_to: dict[str, bytes] = {}

    def has(self, store: str, bill_id: str, revision: int) -> bool:
        return (store, bill_id, revision) in self._spool

    async def refresh(self) -> None:
        """Whatever has come since the last look is taken to be on its way to every store."""
        for stream in (keys.bills for keys in self._connection.partitions):
            needed = dict.fromkeys(self._groups, (0, 0))
            if stream not in self._scanned_to:
                needed = await self._first_needed(stream)
                milliseconds, sequence = min(needed.values(), default=(0, 0))
                just_before = (milliseconds, sequence - 1) if sequence else (max(milliseconds - 1, 0), 0)
                self._scanned_to[stream] = b"%d-%d" % just_before
            async for page in entries_of(self._connection.client, stream, self._scanned_to[stream]):
                for entry in page:
                    self._note(entry, [store for store, first in needed.items() if id_parts(entry.id) >= first])
                self._scanned_to[stream] = page[-1].id

    async def _first_needed(self, stream: str) -> dict[str, tuple[int, int]]:
        """By store. One whose group has not started needs the whole stream."""
        last = await self._connection.client.xrevrange(stream, count=1)
        milliseconds, sequence = id_parts(last[0][0]) if last else (0, 0)
        oldest = await backlogs(self._connection.client, stream)
        firsts = {group: id_parts(first) if first else (milliseconds, sequence + 1) for group, first in oldest.items()}
        return {store: firsts.get(group, (0, 0)) for store, group in self._groups.items()}

    def _note(self, entry: Entry, stores: list[str]) -> None:
        with suppress(ValueError):
            bill = stored_bill(entry.original)
            for store in stores:
                self._spool.add((store, bill.bill_id, bill.revision), None)
