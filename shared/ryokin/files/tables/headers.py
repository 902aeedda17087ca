"""Finds the header of a table, checks its columns, and tells records from the rows around them."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Literal

from ryokin.errors import Invalid, PassedOver, Unusable, quoted, shortened
from ryokin.files.tables.cells import narrow
from ryokin.files.tables.columns import Columns, Target
from ryokin.files.tables.row import Row, Table
from ryokin.files.tables.sheets import MAX_COLUMNS, MAX_HEADER_ROW, SheetRow
from ryokin.files.tables.units import unit_named
from ryokin.names import normalised
from ryokin_messages.message import Message, Words, within

_UNDECODED = re.compile("[\udc80-\udcff\ufffd]")
_REMARKS = ("備考", "メモ", "摘要", "note", "notes", "memo", "comment", "remarks")
_CUT_NUMBER = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?").fullmatch
_HOURS = 24
_AN_HOUR = re.compile(r"[0-9]{1,2} ?(時? ?[-~] ?[0-9]{1,2} ?)?時台?( ?\(.*\))?").fullmatch
is_total_word = re.compile(
    r"\W*(([総日月]?合|[総小累日月])?\s*計|(grand |sub-?)?totals?|sum)\s*(\W.{0,20})?", re.IGNORECASE
).fullmatch


def header_score(cells: list[str], columns: Columns) -> int:
    """A row of small numbers is not taken for slots unless a required column stands beside them."""
    fields = {target.field for cell in cells[:MAX_COLUMNS] if len(cell) < 100 and (target := columns.target(cell))}
    return 0 if fields.isdisjoint(columns.required) else len(fields.intersection(columns.telling))


def table_rows(path: Path, tables: Iterator[tuple[str, Iterator[SheetRow]]], columns: Columns) -> Iterator[Row]:
    """`tables` gives each sheet's name and its rows. A text file has one, with no name."""
    found, skipped = False, {}
    for sheet, grid in tables:
        head = list(islice(grid, MAX_HEADER_ROW))
        scores = [header_score(row.cells, columns) for row in head]
        if "slots" in columns.by_field:
            _refuse_hours(path, sheet, head)
        if max(scores, default=0) >= 2:
            found = True
            at = scores.index(max(scores))
            names, rows = _with_units_below(head[at].cells, head[at + 1 :])
            headers = _headers(within(str(path), _place(sheet, head[at])), names, columns)
            yield from _records(str(path), sheet, chain(rows, grid), headers, columns, _unit_in(head[:at]))
        elif any(any(row.cells) for row in head):
            skipped[sheet] = head
    if found and skipped:
        sheets = [Message("place.sheet", name=sheet) for sheet in skipped]
        warnings.warn(PassedOver(Message("table.sheets_passed_over", path=path, names=sheets)), stacklevel=1)
    if not found:
        raise Unusable(_why_no_header(*next(iter(skipped.items()), ("", [])), columns).at(str(path)))


def _place(sheet: str, row: SheetRow) -> Message:
    place = Message("place.row", number=row.number)
    return within(Message("place.sheet", name=sheet), place) if sheet else place


def _why_no_header(sheet: str, head: list[SheetRow], columns: Columns) -> Message:
    if any(_UNDECODED.search(cell) or "\0" in cell for row in head for cell in row.cells):
        return Message("table.not_text")
    wanted = ", ".join(map(columns.named, columns.required[:4]))
    if not head:
        return Message("table.empty", wanted=wanted)
    likeliest = max(head, key=lambda row: sum(not cell[:1].isdigit() for cell in row.cells if cell))
    cells = ", ".join(quoted(cell) for cell in [*filter(None, likeliest.cells)][:8])
    row = _place(sheet, likeliest)
    return Message("table.no_header", rows=MAX_HEADER_ROW, row=row, cells=cells, wanted=wanted)


def _refuse_hours(path: Path, sheet: str, head: list[SheetRow]) -> None:
    for row in head:
        if sum(bool(_AN_HOUR(narrow(cell))) for cell in row.cells[:MAX_COLUMNS]) >= _HOURS - 1:
            raise Unusable(too_coarse("hourly").at(within(str(path), _place(sheet, row))))


def too_coarse(step: Literal["hourly", "daily"]) -> Message:
    return Message("table.hourly") if step == "hourly" else Message("table.daily")


def _with_units_below(names: list[str], rows: list[SheetRow]) -> tuple[list[str], list[SheetRow]]:
    """A row of units under the header belongs to it."""
    below = rows[0].cells if rows else []
    units = [unit_named(cell.strip(" ()（）[]［］")) for cell in below]
    if not any(units) or any(re.search(r"\d", cell) and not unit for cell, unit in zip(below, units, strict=True)):
        return names, rows
    pairs = zip_longest(names, units[: len(names)])
    return [f"{name}({unit})" if name and unit else name for name, unit in pairs], rows[1:]


def _unit_in(titles: list[SheetRow]) -> str | None:
    """As in (単位:kWh), where only one is named."""
    text = unicodedata.normalize("NFKC", " ".join(cell for row in titles for cell in row.cells))
    named = re.findall(r"単位[ :]*([^)\]】]+)", text)
    return unit_named(named[0].strip()) if len(named) == 1 else None


def _records(
    file: str, sheet: str, grid: Iterator[SheetRow], headers: list[str], columns: Columns, unit: str | None
) -> Iterator[Row]:
    targets = {header: target for header in headers if (target := columns.target(header))}
    slots = {header: key for header, (field, key) in targets.items() if field == "slots" and key and key[0] in "#@"}
    table = Table(frozenset(targets.values()), frozenset(target.field for target in targets.values()), unit, slots)
    key_headers = [header for header, target in targets.items() if target.field in columns.keys]
    first_key = next((header for header in key_headers if targets[header].field == columns.keys[0]), None)
    for row in grid:
        cells = [cell.strip() if type(cell) is str else cell for cell in row.cells]
        if any(cells) and cells != headers:
            named = {header: cell for header, cell in zip(headers, cells, strict=False) if header and cell}
            # The word stands in place of a key, or else in front of a row that lacks the first one.
            keys = [named.get(header, "") for header in key_headers]
            is_total = any(map(is_total_word, keys if first_key in named else [*keys, next(filter(None, cells))]))
            place = _place(sheet, row)
            damage = _damage(row, cells, headers)
            yield Row(file, place, columns, named, damage, table=table, is_total=is_total)


def _headers(place: Message, cells: list[str], columns: Columns) -> list[str]:
    headers = [cell.strip() for cell in cells]
    if any(headers[MAX_COLUMNS:]):
        raise Unusable(Message("table.too_many_columns", place=place, most=MAX_COLUMNS))
    if _UNDECODED.search("".join(headers)):
        raise Unusable(Message("table.bad_encoding", place=place))
    seen: dict[Target, str] = {}
    for header in headers:
        if target := columns.target(header):
            if target in seen:
                first = shortened(seen[target])
                again = shortened(header)
                field = target.field
                raise Unusable(Message("table.column_twice", place=place, first=first, header=again, field=field))
            seen[target] = header
    fields = {target.field for target in seen}
    for header in headers:
        _, unit, misfit = columns.header(header)
        if misfit and misfit not in fields:
            wanted: list[Words] = list(columns.by_field[misfit].units) or [Message("value.no_unit")]
            shown, units = shortened(header), list(wanted)
            problem = Message("table.other_unit", place=place, header=shown, unit=unit, field=misfit, wanted=units)
            raise Unusable(problem)
    unused = ", ".join([quoted(header) for header in headers if header and not columns.target(header)][:20])
    if absent := columns.absent(fields):
        if absent == ["supply_point_id"] and "slots" in columns.by_field:
            raise Unusable(Message("table.no_supply_point", place=place, absent=columns.named(absent[0])))
        if "date" in fields and {"usage", "reading", "total"} & fields and "read_date" not in fields:
            raise Unusable(too_coarse("daily").at(place))
        mend = Message("table.add_or_rename", unused=unused) if unused else Message("table.add")
        raise Unusable(Message("table.lacks_column", place=place, absent=list(map(columns.named, absent)), mend=mend))
    if unused and not columns.others_expected:
        warnings.warn(PassedOver(Message("table.unknown_columns", place=place, unused=unused)), stacklevel=1)
    return headers


def _damage(row: SheetRow, cells: list[str], headers: list[str]) -> Invalid | None:
    if row.damage:
        return Invalid({"entry": row.damage})
    if len(cells) > len(headers) and any(cells[len(headers) :]):
        return Invalid({"entry": Message("row.too_many_cells", cells=len(cells), headers=len(headers))})
    if len(cells) == len(headers) > 1 and normalised(headers[-1]) in _REMARKS and _CUT_NUMBER(",".join(cells[-2:])):
        number = ",".join(cells[-2:])
        return Invalid({"entry": Message("row.split_number", number=number)})
    if _UNDECODED.search("".join(cells)):
        return Invalid({"entry": Message("row.bad_bytes")})
    return None
