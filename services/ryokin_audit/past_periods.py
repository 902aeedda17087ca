"""The history that the archive holds, with the reads that the ledger does not keep."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import msgspec
from sqlalchemy import select

from ryokin.events.change import Change
from ryokin.events.read import stored_read
from ryokin.ledger.archived_facts import HOLDS_HISTORY, history_logged_in
from ryokin.ledger.contract_versions import Versions, merged
from ryokin.model.contract import Contract
from ryokin.model.history import PastPeriod
from ryokin.model.read import Read
from ryokin.selection import Selection
from ryokin_audit.archive import Archive
from ryokin_audit.records import CHANGE, NOT_A_BILL, records
from ryokin_audit.stretches import Positions

_BILLING_MONTH = re.compile('"billing_month":"([0-9-]+)"')


class ArchivedPeriod(NamedTuple):
    """`position` is that of the record which says so."""

    period: PastPeriod
    read: Read
    position: int


@dataclass
class ArchivedPast:
    by_start: dict[date, ArchivedPeriod] = field(default_factory=dict)
    versions: list[Versions] = field(default_factory=list)

    @property
    def periods(self) -> list[ArchivedPeriod]:
        return [own for _, own in sorted(self.by_start.items()) if not own.period.removed]

    @property
    def contracts(self) -> list[Contract]:
        return merged(*self.versions).contracts


def past_of(archive: Archive, points: Collection[str]) -> dict[str, ArchivedPast]:
    column = records.c
    found = defaultdict[str, ArchivedPast](ArchivedPast)
    query = select(*column["supply_point_id", "position", "body"])
    query = query.where(column.kind == CHANGE, column.supply_point_id.in_(points))
    for point, position, body in sorted(archive.stream(query)):
        change, past = Change.model_validate_json(body), found[point]
        if change.kind == "contract":
            past.versions.append(Versions.logged_in(change))
        for period in history_logged_in(change):
            # A copy for a rebuilt archive comes later than the first record, and has no read.
            if period.start not in past.by_start or past.by_start[period.start].period.at_ms < period.at_ms:
                fields = change.details.get("reads", {}).get(str(period.start))
                read = stored_read(msgspec.json.encode(fields)) if fields else period.as_a_read(point)
                past.by_start[period.start] = ArchivedPeriod(period, read, position)
    return found


def points_with_history_in(archive: Archive, selection: Selection, positions: Positions) -> set[str]:
    """Those for which a record in the stretch has a period of the selected months."""
    column = records.c
    has_history = (column.kind == CHANGE) & column.body.contains(HOLDS_HISTORY)
    query = select(column.supply_point_id, column.body).where(has_history)
    if selection.supply_point_id:
        query = query.where(column.supply_point_id == selection.supply_point_id)
    else:
        query = query.where(NOT_A_BILL, column.position.between(*positions))
    return {
        point
        for point, body in archive.stream(query)
        if any(selection.includes(month, "") for month in _BILLING_MONTH.findall(body))
    }
