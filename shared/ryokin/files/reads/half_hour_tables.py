"""Gathers a table of half hours (30分値), one row a day or one row a slot, into reads."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal, localcontext
from functools import lru_cache
from itertools import repeat, zip_longest
from operator import itemgetter
from typing import Any, NamedTuple

from ryokin.errors import BadValue, Invalid, Unusable, detail_of, shortened
from ryokin.events.read_rules import cross_check
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Columns, Target
from ryokin.files.tables.headers import is_total_word, too_coarse
from ryokin.files.tables.row import Problems, Row
from ryokin.model.half_hours import HalfHours
from ryokin.model.period import DAY, MAX_PERIOD_DAYS, SLOTS_A_DAY, half_hour_at
from ryokin.model.read import READ_FIELDS
from ryokin.rounding import EXACT, ZERO
from ryokin.spool import Spool
from ryokin.values import JAPAN, to_day, to_quantity
from ryokin_messages.message import Message, verbatim, within

_TIME = r"([0-9]{1,2}):([03]0)(?::00)?"
_TIME_LABEL = re.compile(rf"{_TIME}(?: ?[-~] ?(?:{_TIME})?)?")
_NUMBER_LABEL = re.compile(r"(?:コマ|slot|hh|h|t|p|kwh|half_?hours?)?[ _.]?([0-9]{1,2})(?:コマ目?)?")
_NO_DATA = re.compile("-*").fullmatch
_TABLE_FIELDS = ("date", "slot", "time", "slots", "usage", "total", "meter_id")
_NO_PLACE = verbatim("")
_OF_ONE_METER = ("previous_read_date", "read_date", "half_hours")


def slot_column(header: str) -> Target | None:
    label = _label(cells.keyword(header))
    return Target("slots", label) if label else None


def slot_label(text: str) -> str:
    label = text if re.fullmatch("[#@][0-9]{1,2}", text) else _label(text)
    if label is None:
        raise BadValue(Message("half_hours.bad_label", text=shortened(text)))
    return label


def _label(text: str) -> str | None:
    """`#n` for a numbered slot, and `@n` for a time n half hours after midnight."""
    if shape := _TIME_LABEL.fullmatch(text):
        return f"@{int(shape[1]) * 2 + int(shape[2]) // 30}"
    shape = _NUMBER_LABEL.fullmatch(text)
    return f"#{int(shape[1])}" if shape else None


def is_table_row(fields: dict[str, Any], problems: Problems) -> bool:
    """A row with both read dates and a mere date beside them is an ordinary read."""
    if "slots" in fields or any(name.startswith("slots.") for name in problems):
        return True
    if "read_date" not in fields:
        return not fields.keys().isdisjoint(("date", "slot", "time"))
    return "date" in fields and ("slot" in fields or "slot" in problems or _timed(fields))


def _timed(fields: dict[str, Any]) -> bool:
    time = fields.get("time") or re.split("[ T]", str(fields["date"]), maxsplit=1)[-1].partition("+")[0]
    return bool(_TIME_LABEL.fullmatch(str(time)))


class _Piece(NamedTuple):
    """One row of the table."""

    file: str
    place: Message
    fields: dict[str, Any]
    problems: Problems
    is_total: bool = False


class HalfHourTable:
    def __init__(self) -> None:
        self._spool, self._file = Spool[_Piece](), ""
        self._steps: Counter[str] = Counter()

    def add(self, row: Row, fields: dict[str, Any], problems: Problems) -> None:
        headers = {f"slots.{t.key}": header for header in row.cells if problems and (t := row.columns.target(header))}
        problems = {headers.get(name, name): problem for name, problem in problems.items()}
        self._spool.add(_key_of(fields), _Piece(row.file, row.place, fields, problems))
        if "half-hourly" not in self._steps:
            self._file = row.file
            self._steps[_step_of(row, fields)] += 1

    def add_total(self, row: Row, fields: dict[str, Any]) -> None:
        """A total row that names its supply point is a cross-check on that point's rows."""
        if total := fields.get("total", fields.get("usage")):
            meter_id = None if is_total_word(fields.get("meter_id", "計")) else fields["meter_id"]
            stated = {"total": total, "date": fields.get("date", ""), "meter_id": meter_id}
            self._spool.add(_key_of(fields), _Piece(row.file, row.place, stated, {}, is_total=True))

    def reads(self, columns: Columns) -> Iterator[tuple[Row, dict[str, Any], Problems]]:
        """For each read: the row to name in a message, its fields, and its problems."""
        if "half-hourly" not in self._steps and self._steps.total() > 1:
            raise Unusable(too_coarse("hourly" if "hourly" in self._steps else "daily").at(self._file))
        for pieces in self._spool.groups():
            by_meter, totals = defaultdict[str, _Series](_Series), []
            for piece in pieces:
                if piece.is_total and piece.fields["meter_id"] is None:
                    totals.append(piece)
                else:
                    by_meter[str(piece.fields.get("meter_id"))].add(piece)
            meters = [series for series in by_meter.values() if series.place is not _NO_PLACE]
            for piece in totals if len(meters) == 1 else ():
                meters[0].add(piece)
            if meters:
                finished = [series.finish() for series in meters]
                series = next((series for series in meters if series.problems), meters[0])
                fields = finished[0] if len(meters) == 1 or series.problems else _summed(finished, series.problems)
                yield Row(series.file, series.place, columns, fields), fields, series.problems


def _step_of(row: Row, fields: dict[str, Any]) -> str:
    """What a row shows of its table's step. One of half hours shows it within the first day."""
    labels = [str(target.key) for target in row.table.targets if target.field == "slots"]
    has_times = not {"slot", "time", "slots"}.isdisjoint(row.table.fields) or _timed({"date": ""} | fields)
    if not labels and (has_times or row.line):
        try:
            labels = list(_values_of(fields)[1])
        except ValueError:
            return "half-hourly"  # it is a bad row, and says so itself
    if labels in ([], ["@0"]):  # a spreadsheet's date is at midnight
        return "daily"
    is_hour = [int(label[1:]) % 2 == 0 if label[0] == "@" else int(label[1:]) <= SLOTS_A_DAY // 2 for label in labels]
    return "hourly" if all(is_hour) else "half-hourly"


def _key_of(fields: dict[str, Any]) -> object:
    """A damaged date must not split its row off: the read would be billed without it."""
    return fields.get("supply_point_id"), fields.get("previous_read_date")


class _Total(NamedTuple):
    """What a row states beside its half hours. It may be the day's or the whole period's."""

    place: Message
    day: date | None
    kwh: Decimal


class _Series:
    """One read's rows. The first row with a problem gives the place; the others are named in its text."""

    def __init__(self) -> None:
        self.file, self.place = "", _NO_PLACE
        self.problems: Problems = {}
        self._fields: dict[str, Any] = {}
        self._values: dict[tuple[date, str], Any] = {}
        self._totals: list[_Total] = []

    def add(self, piece: _Piece) -> None:
        if piece.is_total:
            day = None
            with suppress(ValueError):
                day = cells.parsed_day(piece.fields["date"])
            self._add_totals(piece, day)
            return
        problems = dict(piece.problems)
        for name, value in piece.fields.items():
            if name not in _TABLE_FIELDS:
                agrees = self._fields.setdefault(name, value) == value
                if not agrees and name in READ_FIELDS:
                    problems[name] = Message("half_hours.rows_differ")
        problems = problems or self._add_values(piece)
        if self.place is _NO_PLACE or (problems and not self.problems):
            self.file, self.place, self.problems = piece.file, piece.place, problems
        elif problems and len(self.problems) < 50:
            for name, problem in problems.items():
                self.problems[Message("place.in_row", field=name, row=piece.place)] = problem

    def _add_totals(self, piece: _Piece, day: date | None) -> Problems:
        for name in ("total", "usage") if "slots" in piece.fields else ("total",):
            try:
                if name in piece.fields:
                    self._totals.append(_Total(piece.place, day, to_quantity(piece.fields[name])))
            except ValueError as error:
                return {name: detail_of(error)}
        return {}

    def _check_totals(self, first_day: date, series: list[str]) -> None:
        days = [map(Decimal, series[start : start + SLOTS_A_DAY]) for start in range(0, len(series), SLOTS_A_DAY)]
        with localcontext(EXACT):
            by_day = {first_day + n * DAY: sum(values, ZERO) for n, values in enumerate(days)}
            whole = sum(by_day.values(), ZERO)
        # One figure in every row, or in only one, may be the period's.
        is_the_periods = len({total.kwh for total in self._totals if total.day}) == 1
        for place, day, kwh in self._totals:
            found = whole if day is None or (is_the_periods and abs(kwh - whole) < 1) else by_day.get(day, ZERO)
            try:
                cross_check(Message("half_hours.total_of_day", day=day) if day else "total", kwh, "half_hours", found)
            except Invalid as error:
                self.place, self.problems = place, error.problems
                return

    def _add_values(self, piece: _Piece) -> Problems:
        try:
            day, values = _values_of(piece.fields)
        except ValueError as error:
            return {"date": detail_of(error)}
        with suppress(ValueError):  # a whole day at once; if anything is amiss, the loop below names it
            if len(values) == SLOTS_A_DAY and "@0" not in list(values)[1:]:
                of_the_day = dict(zip(zip(repeat(day), values), map(_kwh_in, map(str, values.values())), strict=True))
                if of_the_day.keys().isdisjoint(self._values.keys()):
                    self._values |= of_the_day
                    return self._add_totals(piece, day)
        for given, value in values.items():
            # Midnight straight after 23:30 of the same date ends that day.
            ends_day = given == "@0" and next(reversed(self._values), None) == (day, "@47")
            label = "@48" if ends_day else given
            if (day, label) in self._values:
                return {"date": Message("half_hours.repeated", day=day)}
            try:
                self._values[day, label] = None if value is None else _kwh_in(str(value))
            except ValueError as error:
                return {within("half_hours", half_hour_at(day, int(label[1:]) - (label[0] == "#"))): detail_of(error)}
        return self._add_totals(piece, day)

    def _move_midnights_back(self) -> None:
        """Stamps from 0:30 on the first day to 0:00 after the last one name the end of each half hour."""
        days = set(map(itemgetter(0), self._values))
        first, ending = min(days), (max(days), "@0")
        if (first, "@0") not in self._values and ending in self._values and max(self._values) == ending:
            self._values = {((d - DAY, "@48") if n == "@0" else (d, n)): v for (d, n), v in self._values.items()}

    def finish(self) -> dict[str, Any]:
        if self.problems:
            return self._fields
        self._move_midnights_back()
        labels = set(map(itemgetter(1), self._values))
        # Times that run from 0:30 to 24:00 name the end of each half hour.
        times_end = "@48" in labels and "@0" not in labels
        if "#0" in labels or any(int(n[1:]) > SLOTS_A_DAY - (n[0] == "@" and not times_end) for n in labels):
            self.problems = {"slot": Message("half_hours.outside_the_day")}
            return self._fields
        days = set(map(itemgetter(0), self._values))
        fields = {"previous_read_date": str(min(days)), "read_date": str(max(days) + DAY)} | self._fields
        try:
            first_day, end = to_day(fields["previous_read_date"]), to_day(fields["read_date"])
        except ValueError as error:
            self.problems = {"previous_read_date, read_date": detail_of(error)}
            return fields
        if min(days) < first_day or max(days) >= end:
            first, last = min(days), max(days)
            outside = Message("half_hours.outside_the_period", first=first, last=last, first_day=first_day, end=end)
            self.problems = {"date": outside}
            return fields
        first_slots = {day: (day - first_day).days * SLOTS_A_DAY for day in days}
        slots = {label: int(label[1:]) - (label[0] == "#" or times_end) for label in labels}
        by_index = {first_slots[day] + slots[label]: value for (day, label), value in self._values.items()}
        # A mistyped year must not list millions of empty slots.
        days_listed = min((end - first_day).days, MAX_PERIOD_DAYS + 1)
        series: list[Any] = list(map(by_index.get, range(days_listed * SLOTS_A_DAY)))
        if self._totals and None not in series:
            self._check_totals(first_day, series)
        return fields | {"half_hours": series if None in series else HalfHours.of(series)}


@lru_cache(maxsize=16384)
def _kwh_in(cell: str) -> str | None:
    return None if _NO_DATA(cell) else str(to_quantity(cell))


def _summed(meters: list[dict[str, Any]], problems: Problems) -> dict[str, Any]:
    """Meters side by side must each have every half hour. Those of an exchange have at most one in common."""
    fields: dict[str, Any] = {}
    for name, value in (item for meter in meters for item in meter.items() if item[0] not in _OF_ONE_METER):
        if fields.setdefault(name, value) != value and name in READ_FIELDS:
            problems[name] = Message("row.meters_differ")
    starts = [to_day(meter["previous_read_date"]) for meter in meters]
    padded = [
        [None] * SLOTS_A_DAY * min((start - min(starts)).days, MAX_PERIOD_DAYS) + list(meter.get("half_hours", []))
        for start, meter in zip(starts, meters, strict=True)
    ]
    slots = [[Decimal(value) for value in values if value is not None] for values in zip_longest(*padded)]
    needed = len(meters) if sum(len(values) > 1 for values in slots) >= len(meters) else 1
    with localcontext(EXACT):
        series = [str(sum(values, ZERO)) if len(values) >= needed else None for values in slots]
    dates = {"previous_read_date": str(min(starts)), "read_date": max(meter["read_date"] for meter in meters)}
    return fields | dates | {"half_hours": series}


def _values_of(fields: dict[str, Any]) -> tuple[date, dict[str, Any]]:
    text = str(fields.get("date", ""))
    if re.search(r"[T ].*(Z|[+-][0-9]{2}:?[0-9]{2})$", text) and not _TIME_LABEL.fullmatch(text.split()[-1]):
        cells.day(text)
        text = f"{datetime.fromisoformat(text).astimezone(JAPAN):%Y-%m-%d %H:%M}"
    timed = re.fullmatch(r"(.*?)[ T]+([0-9]{1,2}:.*)", text)
    day = cells.parsed_day(timed[1] if timed else text)
    if isinstance(slots := fields.get("slots"), dict) and slots:
        return day, slots
    named = str(fields.get("slot") or fields.get("time") or (timed[2] if timed else ""))
    label = _label(named)
    if label is None:
        cause = Message("half_hours.not_a_label", named=shortened(named)) if named else Message("half_hours.no_label")
        raise BadValue(Message("half_hours.label_needed", cause=cause))
    return day, {label: fields.get("usage")}
