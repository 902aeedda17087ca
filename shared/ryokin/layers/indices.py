"""`indices.csv`: fuel prices, market means and published results."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import get_args

from ryokin.errors import Invalid, Unusable, blaming, require_a_known_name
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns
from ryokin.files.tables.reader import read_rows
from ryokin.files.tables.row import Row
from ryokin.files.writing import csv_text
from ryokin.provenance.figures import IndexRow, Standing
from ryokin.rates.formulas import Fuel, IndexKey, MarketMean
from ryokin.values import to_number
from ryokin_messages.message import Message, one_a_line

INPUT_SERIES = frozenset({*get_args(Fuel), *get_args(MarketMean), "henry_hub", "usd_jpy"})
HEADER = ("series", "period", "value", "status", "source")
FILE_NAMES = ("indices.csv", "indices.tsv", "indices.xlsx")

COLUMNS = Columns(
    may_be_empty=True,
    required=("series", "period", "value"),
    series=Column(cells.keyword, "系列", "指標", "項目"),
    period=Column(cells.index_period, "期間", "算定期間", "対象期間", "年月"),
    value=Column(cells.number, "値", "数値", "価格"),
    status=Column(cells.keyword, "standing", "区分", "状態"),
    source=Column(cells.prose, "出典", "出所"),
)


def read_indices(path: Path, result_series: Collection[str], layer: int) -> dict[IndexKey, IndexRow]:
    """All of a file's rows, or an error that lists every bad one."""
    rows: dict[IndexKey, IndexRow] = {}
    places: dict[IndexKey, Message] = {}
    problems = []
    for row in read_rows(path, COLUMNS):
        try:
            index = _index_row(row, result_series, layer)
            key = index.series, index.period
            if key in rows:
                raise Invalid({"period": Message("indices.duplicate", place=places[key], row=" ".join(key))})
            rows[key], places[key] = index, row.place
        except Invalid as error:
            problems.append(row.locate(error).detail)
    if problems:
        raise Unusable(one_a_line(problems))
    return rows


def _index_row(row: Row, result_series: Collection[str], layer: int) -> IndexRow:
    fields = row.fields()
    if absent := [name for name in COLUMNS.required if name not in fields]:
        raise Invalid(dict.fromkeys(absent, Message("cell.empty")))
    series = fields["series"]
    period = fields["period"]
    source = fields.get("source")
    require_a_known_name("series", series, {*INPUT_SERIES, *result_series})
    standing = fields.get("status", "reported" if source else "assumed")
    require_a_known_name("status", standing, get_args(Standing))
    with blaming("value"):
        value = to_number(fields["value"])
    if series in INPUT_SERIES and value <= 0:
        raise Invalid({"value": Message("indices.not_a_price", value=value)})
    if series not in INPUT_SERIES and "/" in period:
        raise Invalid({"period": Message("indices.one_month", series=series)})
    source = (source or "the operator's indices, with no source given")[:1000]
    return IndexRow(series=series, period=period, value=value, standing=standing, source=source, layer=layer)


def indices_csv(rows: Iterable[IndexRow]) -> str:
    return csv_text([HEADER, *map(cells_of, rows)])


def cells_of(row: IndexRow) -> tuple[object, ...]:
    return row.series, row.period, row.value, row.standing, row.source
