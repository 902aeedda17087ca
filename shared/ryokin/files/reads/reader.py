"""A file of meter reads, or a folder of the grid operator's."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ryokin.errors import Invalid, PassedOver, Unusable
from ryokin.files.contracts import COLUMNS as CONTRACT_COLUMNS
from ryokin.files.grid.messages import is_message
from ryokin.files.grid.reader import file_reads, folder_reads
from ryokin.files.reads.columns import (
    COLUMNS,
    COLUMNS_OF_ONE_POINT,
    columns_that_change_the_usage,
    lacks_usage,
    wrong_units,
)
from ryokin.files.reads.from_fields import ReadOrRejection, to_read
from ryokin.files.reads.half_hour_tables import HalfHourTable, is_table_row
from ryokin.files.reads.meter_rows import MeterRows
from ryokin.files.tables.cells import supply_point
from ryokin.files.tables.columns import Columns
from ryokin.files.tables.reader import rows_in
from ryokin.files.tables.row import NO_TABLE, Problems, Row
from ryokin.files.text import open_bytes
from ryokin_messages.message import Message


def read_reads(
    path: Path, supply_point_id: str | None = None, *, columns: Columns = COLUMNS, workers: int = 1
) -> Iterator[ReadOrRejection]:
    """Each read with its source, or a rejection that names the file, row and column.

    `supply_point_id` serves a file that names none. The `workers` share the files of a folder.
    """
    if path.is_dir() and not supply_point_id:
        yield from folder_reads(path, workers)
        return
    with open_bytes(path) as file:
        if not is_message(path, file):
            columns = COLUMNS_OF_ONE_POINT if supply_point_id else columns
            yield from _row_reads(path, rows_in(path, file, columns), columns, supply_point_id)
        elif supply_point_id:
            raise Unusable(Message("grid.names_its_points", path=path))
        else:
            yield from file_reads(path, file)


def _row_reads(
    path: Path, rows: Iterator[Row], columns: Columns, supply_point_id: str | None
) -> Iterator[ReadOrRejection]:
    table = HalfHourTable()
    meters = MeterRows()
    tables_seen = {NO_TABLE.fields}
    for row in _of_one_point(rows, supply_point_id) if supply_point_id else rows:
        if row.table.fields not in tables_seen and lacks_usage(row.table.fields):
            usage = COLUMNS.named("usage")
            warnings.warn(PassedOver(Message("table.no_usage", path=path, usage=usage)), stacklevel=1)
        tables_seen.add(row.table.fields)
        fields, problems = _fields_of(row)
        if row.is_total and "date" in row.table.fields:
            table.add_total(row, fields)
        elif row.is_total:
            meters.add_total(row, fields)
        elif is_table_row(fields, problems):
            table.add(row, fields, problems)
        elif "meter_id" in fields or "meter_id" in row.table.fields:
            total = fields.pop("total", None) if row.line is None else None
            meters.add(row, fields, to_read(row, fields, problems), total)
        else:
            yield to_read(row, fields, problems)
    yield from meters.reads()
    for row, fields, problems in table.reads(columns):
        yield to_read(row, fields, problems)


def _of_one_point(rows: Iterator[Row], supply_point_id: str) -> Iterator[Row]:
    """A row that names another point is then a bad one. The customer's number only shows that there is one."""
    customers = set()
    for row in rows:
        for header in [header for header in row.cells if CONTRACT_COLUMNS.target(header) == ("customer_id", None)]:
            if (customer := row.cells.pop(header)) and not row.is_total:
                customers.add(str(customer))
        if len(customers) > 1:
            raise Unusable(Message("row.second_customer", row=row.where))
        named = [cell for header, cell in row.cells.items() if row.columns.target(header) == ("supply_point_id", None)]
        if not named:
            row.cells["supply_point_id"] = supply_point_id
        elif not row.is_total and supply_point(str(named[0])) != supply_point_id:
            row.damage = Invalid({"supply_point_id": Message("row.other_supply_point")})
        yield row


def _fields_of(row: Row) -> tuple[dict[str, Any], Problems]:
    fields, problems = row.parse()
    # In a JSON record, `unit` is the producer's own field.
    unit = fields.pop("unit", row.table.unit) if row.line is None else None
    if isinstance(point := fields.get("supply_point_id"), str):
        problems = wrong_units(row, point, unit) | problems
    return fields, problems | columns_that_change_the_usage(fields, row.columns)
