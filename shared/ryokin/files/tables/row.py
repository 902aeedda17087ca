"""One record of a file, and its cells as fields."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import repeat
from typing import Any, NamedTuple

from ryokin.errors import BadValue, Invalid, detail_of, shortened
from ryokin.files.tables.columns import Columns, Target
from ryokin.model.half_hours import HalfHours
from ryokin_messages.message import Message, within

# What is wrong with each field. A table of half hours names a half hour in place of a field.
Problems = dict[Any, Message]
_PLAIN_NUMBERS = re.compile(r"[0-9.]*").fullmatch


def as_json_text(value: object) -> object:
    return value.as_written() if isinstance(value, HalfHours) else str(value)


class Table(NamedTuple):
    """What a table has columns for, and the unit that its title gives. `slots` has each half hour's label by header."""

    targets: frozenset[Target] = frozenset()
    fields: frozenset[str] = frozenset()
    unit: str | None = None
    slots: Mapping[str, str] = {}


NO_TABLE = Table()


@dataclass(slots=True)
class Row:
    """A record as the file has it. `cells` goes by header.

    `table` has the columns of its table; a JSON record has its `line` instead.
    """

    file: str
    place: Message
    columns: Columns
    cells: dict[str, Any]
    damage: Invalid | None = None
    line: str | None = None
    table: Table = NO_TABLE
    is_total: bool = False

    @property
    def where(self) -> Message:
        return within(self.file, self.place)

    @property
    def original(self) -> bytes:
        text = json.dumps(self.cells, ensure_ascii=False, default=as_json_text) if self.line is None else self.line
        return text.encode(errors="surrogateescape")

    def fields(self) -> dict[str, Any]:
        """The parsed cells by field. Unknown columns keep their header. Raises `Invalid`."""
        fields, problems = self.parse()
        if problems:
            raise Invalid(problems)
        return fields

    def parse(self) -> tuple[dict[str, Any], Problems]:
        """The fields that could be parsed, and what is wrong with the others."""
        fields: dict[str, Any] = {}
        problems = dict(self.damage.problems) if self.damage else {}
        cells = self.cells
        if slots := self._plain_slots():
            fields["slots"] = slots
            cells = {name: cell for name, cell in cells.items() if name not in self.table.slots}
        for header, cell in cells.items():
            target = self.columns.target(header)
            if target is None:
                fields[header] = cell
            elif cell is not None and cell != "":
                try:
                    self._put(fields, target, cell)
                except ValueError as error:
                    problems[".".join(filter(None, target))] = detail_of(error)
        return fields, problems

    def _plain_slots(self) -> dict[str, str] | None:
        """A day's half hours all at once, if every one is a plain number and so needs no parsing."""
        values = list(map(self.cells.get, self.table.slots, repeat("")))
        if values and _PLAIN_NUMBERS("".join(values)) and all(values):
            return dict(zip(self.table.slots.values(), values, strict=True))
        return None

    def _put(self, fields: dict[str, Any], target: Target, cell: Any) -> None:
        column = self.columns.by_field[target.field]
        if target.key is None and isinstance(cell, str):
            cell = column.parse(cell.strip() if type(cell) is str else cell)
        if column.key and (target.key is not None or isinstance(cell, dict)):
            entries = fields.setdefault(target.field, {})
            for name, value in cell.items() if target.key is None else [(target.key, cell)]:
                if not isinstance(entries, dict) or (key := column.key(name)) in entries:
                    raise BadValue(Message("cell.key_twice", name=shortened(name)))
                entries[key] = column.value(value) if isinstance(value, str) else value
        elif fields.setdefault(target.field, cell) != cell:
            raise BadValue(Message("cell.two_values"))

    def locate(self, error: Invalid) -> Invalid:
        """The same problems, each under its file, row and column."""
        headers = {".".join(filter(None, t)): h for h in self.cells if (t := self.columns.target(h))}
        located: dict[Message, Message] = {}
        for field, problem in error.problems.items():
            header = headers.get(field, field)
            column = Message("place.column", column=field if header == field else f"{header} ({field})")
            place = [] if located else [self.where]
            located[within(*(place if field == "entry" and place else [*place, column]))] = problem
        return Invalid(located)
