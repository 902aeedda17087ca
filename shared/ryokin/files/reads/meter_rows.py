"""Gathers the rows of a file with 計器番号, of which several may be one period's meters."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import groupby
from typing import Any, NamedTuple

from msgspec.structs import replace

from ryokin.errors import Invalid
from ryokin.events.rejection import Rejection, Source
from ryokin.files.contracts import COLUMNS as CONTRACT_COLUMNS
from ryokin.files.reads.from_fields import ReadOrRejection, check_total, read_from
from ryokin.files.reads.several_meters import MeterDays, as_one_read, whole_periods
from ryokin.files.tables.row import Row
from ryokin.model.read import MOVE_FLAGS, Read
from ryokin.spool import Spool
from ryokin.values import to_day
from ryokin_messages.message import Message


class _MeterRow(NamedTuple):
    """A total row has nothing `taken`. A `total` may be the row's own, or that of all the meters."""

    where: Message
    revision: str
    start: str
    taken: ReadOrRejection | None
    total: str | None
    days: MeterDays | None = None
    named_itself: bool = False

    def over(self, start: date, end: date) -> "_MeterRow":
        if not isinstance(self.taken, tuple):
            return self._replace(start=str(start))
        read, source = self.taken
        return self._replace(start=str(start), taken=(replace(read, previous_read_date=start, read_date=end), source))


class MeterRows:
    """A bad row spoils the other meters' of its period, which would be billed short."""

    def __init__(self) -> None:
        self._spool, self._last_point = Spool[_MeterRow](), ""
        self._periods_unknown: dict[str, Message] = {}

    def add(self, row: Row, fields: dict[str, Any], taken: ReadOrRejection, total: str | None) -> None:
        given = fields if isinstance(taken, Rejection) else taken[0].values() | {"meter_id": _meter_of(taken[0])}
        # A blank may be a merged cell, and a spreadsheet drops a leading zero.
        point = self._last_point = str(given.get("supply_point_id") or self._last_point)
        point = f"0{point}" if len(point) == 21 else point
        revision = str(given.get("revision", 1))
        if (days := _days_in(given, revision, _customer_in(row))) is None:
            self._periods_unknown[point] = row.where
        start = str(given.get("previous_read_date"))
        self._spool.add(point, _MeterRow(row.where, revision, start, taken, total, days, "event_id" in fields))

    def add_total(self, row: Row, fields: dict[str, Any]) -> None:
        if "meter_id" in row.table.fields and (total := fields.get("total", fields.get("usage"))):
            revision, start = str(fields.get("revision", 1)), str(fields.get("previous_read_date"))
            self._spool.add(str(fields.get("supply_point_id")), _MeterRow(row.where, revision, start, None, total))

    def reads(self) -> Iterator[ReadOrRejection]:
        for of_one_point in self._spool.groups():
            for rows in _by_period(list(of_one_point)):
                earlier_meters: set[str | None] = set()
                in_order = sorted(
                    rows, key=lambda row: (row.revision.zfill(20), row.days.start if row.days else date.max)
                )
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
            in_turn = len({row.days.start for row, _, _ in good if row.days}) == len(by_meter)
            whole = read_from(as_one_read(list(by_meter.values()), one_after_another=in_turn) | name)
            _check_totals(whole, rows)
            yield whole, source
        except Invalid as error:
            yield _rejected(error, first, source)


def _customer_in(row: Row) -> str | None:
    own = (cell for header, cell in row.cells.items() if CONTRACT_COLUMNS.target(header) == ("customer_id", None))
    return next(map(str, own), None)


def _days_in(given: dict[str, Any], revision: str, customer_id: str | None) -> MeterDays | None:
    try:
        start, end = to_day(str(given.get("previous_read_date"))), to_day(str(given.get("read_date")))
    except ValueError:
        return None
    meter_id, month = (str(given[name]) if given.get(name) else None for name in ("meter_id", "billing_month"))
    stands_alone = any(given.get(name) for name in (*MOVE_FLAGS, "voided"))
    return MeterDays(start, end, meter_id, revision, month, customer_id, stands_alone)


def _by_period(rows: Sequence[_MeterRow]) -> Iterable[list[_MeterRow]]:
    periods = whole_periods([row.days for row in rows if row.days])
    by_start = defaultdict[str, list[_MeterRow]](list)
    for row in rows:
        whole = row.over(*periods[row.days]) if row.days else row
        by_start[whole.start].append(whole)
    return by_start.values()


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
    return Rejection.of(error.in_row(source.where), source, read.ids)
