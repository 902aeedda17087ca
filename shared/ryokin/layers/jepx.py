"""Area prices and market means from JEPX's spot summary files, as JEPX publishes them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import product
from pathlib import Path
from typing import Any, get_args

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Invalid, Unusable
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns
from ryokin.files.tables.reader import read_rows
from ryokin.files.tables.row import Row
from ryokin.files.writing import csv_text
from ryokin.layers import indices
from ryokin.layers.load import index_file
from ryokin.layers.spot_files import SpotDay, path_of, read_spot_days, replace_text, write_spot_days
from ryokin.model.period import DAY, SLOTS_A_DAY, half_hour_at
from ryokin.months import day_in, days_in, month_of, shift
from ryokin.provenance.figures import IndexRow
from ryokin.rates.formulas import IndexKey
from ryokin.rates.spot import Area
from ryokin.regions import JAPANESE_NAMES
from ryokin.rounding import HALF_UP_SEN
from ryokin.values import to_quantity, to_whole
from ryokin_messages.message import Message

_SLOTS = {"jepx_all_day": range(SLOTS_A_DAY), "jepx_daytime": range(12, 36)}  # 06:00 to 18:00
_AREAS: dict[str, Any] = {
    area: Column(lambda cell: to_quantity(cells.number(cell)), f"エリアプライス{JAPANESE_NAMES[area]}")
    for area in get_args(Area)
}
_COLUMNS = Columns(
    required=("day", "slot"),
    others_expected=True,
    day=Column(cells.parsed_day, "受渡日", "年月日"),
    slot=Column(lambda cell: to_whole(cells.narrow(cell)), "時刻コード"),
    **_AREAS,
)

SlotPrices = dict[tuple[date, int], Decimal]


def read_spot_prices(paths: Iterable[Path]) -> dict[str, SlotPrices]:
    """Each area's price by day and slot, counted from 0. An empty price is a missing slot."""
    areas: dict[str, SlotPrices] = {}
    for path in paths:
        count = 0
        for row in read_rows(path, _COLUMNS):
            try:
                count += _add_prices(areas, row)
            except Invalid as error:
                raise Unusable(row.locate(error).detail) from None
        if not count:
            raise Unusable(Message("spot.no_prices", path=path))
    return areas


def _add_prices(areas: dict[str, SlotPrices], row: Row) -> int:
    fields = row.fields()
    if not isinstance(fields.get("day"), date) or fields.get("slot") not in range(1, SLOTS_A_DAY + 1):
        raise Invalid({"slot": Message("spot.bad_slot")})
    given = [area for area in _AREAS if area in fields]
    for area in given:
        if areas.setdefault(area, {}).setdefault((fields["day"], fields["slot"] - 1), fields[area]) != fields[area]:
            raise Invalid({area: Message("spot.rows_differ")})
    return len(given)


def write_areas(folder: Path, areas: Mapping[str, SlotPrices]) -> list[Message]:
    """Returns a warning for each area that is left with a gap within the files' dates.

    A day that the files give only in part does not take the place of one that the layer has.
    """
    dates = {day for prices in areas.values() for day, _ in prices}
    span = [min(dates) + n * DAY for n in range((max(dates) - min(dates)).days + 1)]
    warnings = []
    for area, prices in areas.items():
        given = {day for day, _ in prices}
        days = {day: SpotDay([prices.get((day, slot)) for slot in range(SLOTS_A_DAY)]) for day in given}
        path = path_of(folder, area)
        known = read_spot_days(path)
        known |= {day: row for day, row in days.items() if None not in row.prices or day not in known}
        write_spot_days(path, known)
        if gaps := _gaps(known, span):
            in_all = len(span) * SLOTS_A_DAY
            first = half_hour_at(*gaps[0])
            warnings.append(Message("spot.gaps", area=area, count=len(gaps), in_all=in_all, first=first))
    return warnings


def _gaps(known: Mapping[date, SpotDay], span: Iterable[date]) -> list[tuple[date, int]]:
    slots = product(span, range(SLOTS_A_DAY))
    return [(day, slot) for day, slot in slots if day not in known or known[day].prices[slot] is None]


def market_means(catalog: Catalog, prices: SlotPrices, month: str | None) -> tuple[list[IndexRow], list[Message]]:
    """The mean of each window that the files span, or that `month` needs; and those refused for a gap."""
    if not prices:
        return [], []
    first, last = min(prices)[0], max(prices)[0]
    months = [month] if month else [shift(month_of(first), n) for n in range((last - first).days // 28 + 26)]
    rows, refused = [], []
    for series, period in sorted(set(_windows(catalog, months))):
        start, end = _days_of(period)
        if not month and (start < first or end > last):
            continue
        slots = [(start + n * DAY, slot) for n in range((end - start).days + 1) for slot in _SLOTS[series]]
        if absent := [slot for slot in slots if slot not in prices]:
            count = len(absent)
            in_all = len(slots)
            at = half_hour_at(*absent[0])
            gap = Message("spot.window_has_gaps", series=series, period=period, count=count, in_all=in_all, first=at)
            refused.append(gap)
        else:
            mean = HALF_UP_SEN.ratio(Fraction(sum(prices[slot] for slot in slots)) / len(slots))
            source = "mean of JEPX Chubu area spot prices"
            rows.append(IndexRow(series=series, period=period, value=mean, standing="reported", source=source, layer=1))
    return rows, refused


def _windows(catalog: Catalog, months: Sequence[str]) -> Iterator[IndexKey]:
    for formula in catalog.document.fuel_formulas.values():
        yield from (key for month in months for key in formula.inputs(month) if key[0] in _SLOTS)


def _days_of(period: str) -> tuple[date, date]:
    first = period.split("/")[0]
    last = period.split("/")[-1]
    if len(first) > len("2026-01"):
        return date.fromisoformat(first), date.fromisoformat(last)
    return day_in(first), day_in(last, days_in(last))


def write_into_layer(folder: Path, means: Sequence[IndexRow]) -> Path:
    """Replaces the rows of the same series and period. All others stay as typed, unfinished ones included."""
    folder.mkdir(parents=True, exist_ok=True)
    path = index_file(folder) or folder / "indices.csv"
    if path.suffix.lower() != ".csv":
        raise Unusable(Message("layer.not_csv", path=path))
    replaced, records = {(row.series, row.period) for row in means}, []
    for row in read_rows(path, indices.COLUMNS) if path.exists() else ():
        if row.damage:
            raise Unusable(row.locate(row.damage).detail)
        fields, _ = row.parse()
        if (fields.get("series"), fields.get("period")) not in replaced:
            targets = {header: indices.COLUMNS.target(header) for header in row.cells}
            records.append({own.field if own else header: row.cells[header] for header, own in targets.items()})
    records += [dict(zip(indices.HEADER, indices.cells_of(row), strict=True)) for row in means]
    header = dict.fromkeys([*indices.HEADER, *(name for record in records for name in record)])
    replace_text(path, csv_text([header, *(map(record.get, header) for record in records)]))
    return path
