"""Posts each (bill_id, revision) once, and keeps the store's own facts in step with their streams."""

import time
from collections.abc import Sequence

import structlog
from prometheus_client import Counter

from ryokin_invoicing.exchange import send_facts, take_from_streams
from ryokin_invoicing.postings import Postings
from ryokin_invoicing.settings import InvoicingSettings
from ryokin_sql.database import StoreFailing
from ryokin_streams.consuming.consumer import Consumer
from ryokin_streams.consuming.groups import Group, backlogs
from ryokin_streams.entries import Entry
from ryokin_streams.keys import INVOICING_GROUP
from ryokin_streams.server.connection import Connection

# Holds the id of the one store whose group is plain `invoicing`.
_PLAIN_GROUP_OWNER = "ryokin:invoicing-store"
_EXCHANGE_PAUSE_SECONDS = 2
PROBLEMS = Counter("ryokin_invoicing_problems", "Entries that were set aside, not posted.")
log = structlog.get_logger()


async def group_of(connection: Connection, postings: Postings, *, claim: bool = False) -> str:
    """Each store has a group of its own, or two would each get part of the bills.

    The first store takes the plain name. If that group is there already, only a store that has had it may.
    """
    client, store = connection.client, postings.identity()
    own = f"{INVOICING_GROUP}-{store.store_id}"
    if (owner := await client.get(_PLAIN_GROUP_OWNER)) is None:
        groups = {name for keys in connection.partitions for name in await backlogs(client, keys.bills)}
        if own in groups or (INVOICING_GROUP in groups and not store.had_plain_group):
            return own
        if not claim:
            return INVOICING_GROUP
        postings.note_plain_group()
        await client.set(_PLAIN_GROUP_OWNER, store.store_id, nx=True)
        owner = await client.get(_PLAIN_GROUP_OWNER)
    return INVOICING_GROUP if owner == store.store_id.encode() else own


class InvoicingService(Consumer):
    name = "invoicing"
    transient = (StoreFailing,)

    def __init__(self, connection: Connection, postings: Postings, settings: InvoicingSettings) -> None:
        super().__init__(connection, settings)
        self.posted = self.problems = 0
        self._exchange_at = 0.0
        self._postings, self._issuer = postings, settings.issuer

    async def find_groups(self) -> Sequence[Group]:
        name = await group_of(self.connection, self._postings, claim=True)
        return [Group(self.connection.client, keys.bills, name) for keys in self.connection.partitions]

    async def prepare(self) -> None:
        await self._exchange_facts()

    async def chores(self) -> None:
        if time.monotonic() >= self._exchange_at:
            await self._exchange_facts()

    async def _exchange_facts(self) -> None:
        await take_from_streams(self.connection, self._postings)
        await send_facts(self.connection, self._postings)
        self._exchange_at = time.monotonic() + _EXCHANGE_PAUSE_SECONDS

    async def store(self, stream: str, entries: list[Entry]) -> None:
        posted, problems = self._postings.post(stream, entries, self._issuer)
        self.posted += posted
        self.problems += len(problems)
        PROBLEMS.inc(len(problems))
        log.info("posted", stream=stream, bills=posted)
        for problem in problems:
            log.error("not_posted", detail=problem)
