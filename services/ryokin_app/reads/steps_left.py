"""Readings that a file's corrections leave out of step with the periods beside them."""

from collections.abc import AsyncIterator
from itertools import pairwise

from ryokin.charges.usage import whole_usage
from ryokin.model.period_entries import PeriodEntry
from ryokin.model.read import Read
from ryokin.model.readings import step_between, usage_billed_twice
from ryokin.regions import is_gas
from ryokin.spool import Spool
from ryokin_app.reads.missing import ReadingStep
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import accounts_of


class Corrections:
    """They are looked at once the file has ended, since another of its rows may correct the neighbour too."""

    def __init__(self) -> None:
        self._spool = Spool[tuple[str, PeriodEntry]]()

    def add(self, read: Read) -> None:
        usage = None if read.voided else whole_usage(read)
        entry = PeriodEntry.of(read, digest="", source_id="", bill_revision=0, billed=None, usage=usage)
        self._spool.add(read.supply_point_id, (read.supply_point_id, entry))

    async def steps_left(self, connection: Connection) -> AsyncIterator[ReadingStep]:
        for rows in map(list, self._spool.groups()):
            point = rows[0][0]
            corrected = {entry.start: entry for _, entry in sorted(rows, key=lambda row: row[1].read_revision)}
            if not any(entry.readings for entry in corrected.values()):
                continue
            periods = {entry.start: entry for entry in (await accounts_of(connection, [point]))[point].entries}
            live = [entry for _, entry in sorted((periods | corrected).items()) if entry.live]
            for before, after in pairwise(live):
                is_touched = before.end == after.start and (before.start in corrected or after.start in corrected)
                if is_touched and (step := step_between(before.readings, after.readings, meters=1, gas=is_gas(point))):
                    yield ReadingStep(point, after.start, *step, usage_billed_twice(before, after, step))
