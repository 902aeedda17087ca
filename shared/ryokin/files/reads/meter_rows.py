"""Gathers the rows of a file with 計器番号, of which several may be one period's meters."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from ryokin.errors import Invalid
from ryokin.events.rejection import Rejection, Source
from ryokin.files.reads.exchanges import as_one_read
from ryokin.files.reads.from_fields import ReadOrRejection, check_total, read_from
from ryokin.files.tables.row import Row
from ryokin.model.read import Read
from ryokin.spool import Spool
from ryokin_messages.message import Message, within


class _MeterRow(NamedTuple):
    """A total row has nothing `taken`. A `total` may be the row's own, or that of all the meters."""

    where: Message
    revision: str
    taken: ReadOrRejection | None
    total: str | None
    named_itself: bool = False


class MeterRows:
    """A bad row spoils the other meters' of its period, which would be billed short."""

    def __init__(self, spool: Spool[_MeterRow]) -> None:
        self._spool, self._last_point = spool, ""
        self._periods_unknown: dict[str, Message] = {}

    def add(self, row: Row, fields: dict[str, Any], taken: ReadOrRejection, total: str | None) -> None:
        given = fields if isinstance(taken, Rejection) else taken[0].values()
        # A blank may be a merged cell, and a spreadsheet drops a leading zero.
        point = self._last_point = str(given.get("supply_point_id") or self._last_point)
        point, start = f"0{point}" if len(point) == 21 else point, given.get("previous_read_date")
        if start is None:
            self._periods_unknown[point] = row.where
        item = _MeterRow(row.where, str(given.get("revision", 1)), taken, total, "event_id" in fields)
        self._spool.add((point, str(start)), item)

    def add_total(self, row: Row, fields: dict[str, Any]) -> None:
        if "meter_id" in row.table.fields and (total := fields.get("total", fields.get("usage"))):
            key = str(fields.get("supply_point_id")), str(fields.get("previous_read_date"))
            self._spool.add(key, _MeterRow(row.where, str(fields.get("revision", 1)), None, total))

    def reads(self) -> Iterator[ReadOrRejection]:
        for rows in self._spool.groups():
            earlier_meters: set[str | None] = set()
            in_order = sorted(rows, key=lambda row: row.revision.zfill(20))
            for _, of_one_revision in groupby(in_order, lambda row: row.revision):
                yield from self._of_one_revision(list(of_one_revision), earlier_meters)

    def _of_one_revision(self, rows: Sequence[_MeterRow], earlier_meters: set[str | None]) -> Iterator[ReadOrRejection]:
        """One meter's rows stay as they are."""
        bad = {row.where: row.taken for row in rows if isinstance(row.taken, Rejection)}
        good = [(row, *row.taken) for row in rows if isinstance(row.taken, tuple)]
        yield from bad.values()
        if not good:
            return
        first_row, first, source = good[0]
        by_meter = {(_meter_of(read), read.digest()): read for _, read, _ in good}
        meter_ids = {meter_id for meter_id, _ in by_meter}
        try:
            if spoilt_by := next(iter(bad), None) or self._periods_unknown.get(first.supply_point_id):
                raise Invalid({"meter_id": Message("row.other_meter_is_bad", row=spoilt_by)})
            if meter_ids < earlier_meters and not first.voided:
                raise Invalid({"meter_id": Message("row.revision_lacks_meter", revision=first.revision)})
            earlier_meters.clear()
            earlier_meters.update(meter_ids)
            if len(meter_ids) == 1:
                yield from (_alone(row, read, own, rows if len(by_meter) == 1 else ()) for row, read, own in good)
                return
            if None in meter_ids or len(meter_ids) < len(by_meter):
                raise Invalid({"meter_id": Message("row.several_meters")})
            name = {"event_id": first.event_id} if first_row.named_itself else {}
            whole = read_from(as_one_read(list(by_meter.values())) | name)
            _check_totals(whole, rows)
            yield whole, source
        except Invalid as error:
            yield _rejected(error, first, source)


def _meter_of(read: Read) -> str | None:
    return read.meters[-1].meter_id if read.meters else read.meter_id


def _alone(row: _MeterRow, read: Read, source: Source, others: Sequence[_MeterRow]) -> ReadOrRejection:
    try:
        _check_totals(read, [row, *(other for other in others if other.taken is None)])
    except Invalid as error:
        return _rejected(error, read, source)
    return read, source


def _check_totals(whole: Read, rows: Sequence[_MeterRow]) -> None:
    for row in rows:
        if row.total is not None:
            with suppress(Invalid):
                check_total(row.taken[0] if isinstance(row.taken, tuple) else whole, row.total)
                continue
            check_total(whole, row.total)


def _rejected(error: Invalid, read: Read, source: Source) -> Rejection:
    row = source.place or source.source_id
    located = Invalid(
        {within(row, Message("place.column", column=f)): problem for f, problem in error.problems.items()}
    )
    return Rejection.of(located, source, read.ids)
