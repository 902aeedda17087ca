"""Posts each (bill_id, revision) once."""

import structlog
from prometheus_client import Counter

from ryokin_invoicing.postings import Postings
from ryokin_invoicing.settings import InvoicingSettings
from ryokin_streams.connection import Connection
from ryokin_streams.consumer import Consumer
from ryokin_streams.entries import Entry
from ryokin_streams.groups import Group

GROUP = "invoicing"
PROBLEMS = Counter("ryokin_invoicing_problems", "Entries that were set aside, not posted.")
log = structlog.get_logger()


class InvoicingService:
    def __init__(self, connection: Connection, postings: Postings, settings: InvoicingSettings) -> None:
        groups = [Group(connection.client, keys.bills, GROUP) for keys in connection.partitions]
        self.consumer = Consumer(groups, self._store, settings)
        self.posted = self.problems = 0
        self._postings = postings

    async def _store(self, group: Group, entries: list[Entry]) -> None:
        posted, problems = self._postings.post(group.stream, entries)
        self.posted += posted
        self.problems += len(problems)
        PROBLEMS.inc(len(problems))
        log.info("posted", stream=group.stream, bills=posted)
        for problem in problems:
            log.error("not_posted", detail=problem)
