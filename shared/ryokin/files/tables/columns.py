"""Matches a file's headers, in English or Japanese, to fields."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from copy import copy
from functools import lru_cache
from typing import NamedTuple

from ryokin.files.tables.units import unit_named
from ryokin.names import normalised

Parser = Callable[[str], object]
_NOTE = re.compile(r"[(\[【]([^()\[\]【】]*)[)\]】]")
# Only these can be passed over in brackets. 前月 would change what the column means.
_HARMLESS_NOTE = re.compile(r"kwhm3|m3kwh|円(kwh)?|倍|個|[0-9]*桁|必須|任意|半角|西暦|和暦|y+m+d*|今回|当月|今月|")


class Column:
    """How a field's cells are parsed, its other headers, and the units that a header may give it.

    A field with a `key` parser holds a mapping, which a table can spread over columns such as
    `usage_by_band.night`; `value` then parses each of its values.
    """

    def __init__(
        self, parse: Parser, *headers: str, units: Sequence[str] = (), key: Parser | None = None, value: Parser = str
    ) -> None:
        self.parse, self.headers, self.units, self.key, self.value = parse, headers, units, key, value


class Target(NamedTuple):
    field: str
    key: str | None = None


class Header(NamedTuple):
    """`target` is None if the column is not known. `misfit` is the field that it would give, but for its unit."""

    target: Target | None
    unit: str | None = None
    misfit: str | None = None


class Columns:
    """The columns of one kind of file. A row that names two of the `required` or `telling` ones is the header.

    `absent` is given the fields that a table has, and names those that it cannot do without.
    `keys` never hold free text, so 合計 in one of them marks a total row. They default to the required ones.
    """

    def __init__(
        self,
        required: tuple[str, ...],
        *,
        keys: tuple[str, ...] = (),
        telling: tuple[str, ...] = (),
        more: Callable[[str], Target | None] | None = None,
        absent: Callable[[Collection[str]], list[str]] | None = None,
        others_expected: bool = False,
        may_be_empty: bool = False,
        **columns: Column,
    ) -> None:
        self.others_expected, self.may_be_empty = others_expected, may_be_empty
        self.required, self.keys, self.telling = required, keys or required, (*required, *telling)
        self.absent = absent or (lambda fields: [field for field in required if field not in fields])
        self.added: tuple[str, ...] = ()
        self._more = more
        self._index(columns)

    def with_more(self, **columns: Column) -> "Columns":
        more = copy(self)
        more.added = tuple(columns)
        more._index(self.by_field | columns)
        return more

    def _index(self, columns: dict[str, Column]) -> None:
        self.by_field = columns
        self.header = lru_cache(maxsize=1024)(self._header)
        self._fields = {normalised(h): field for field, column in columns.items() for h in (field, *column.headers)}

    def target(self, header: str) -> Target | None:
        return self.header(header).target

    def named(self, field: str) -> str:
        """For a message: the field, and its usual Japanese header."""
        headers = self.by_field[field].headers
        return f"{field} ({headers[0]})" if headers else field

    def _header(self, header: str) -> Header:
        header = unicodedata.normalize("NFKC", header)
        notes = _NOTE.findall(header)
        unit = next(filter(None, map(unit_named, notes)), None)
        if unit is None and (target := self._bare_target(header)):
            return Header(target)
        target = self._bare_target(_NOTE.sub("", header).strip() or header)
        others = [normalised(note) for note in notes if not unit_named(note)]
        if not target or not all(_HARMLESS_NOTE.fullmatch(n) or self._fields.get(n) == target.field for n in others):
            return Header(None)
        fits = unit is None or unit in self.by_field[target.field].units
        return Header(target, unit) if fits else Header(None, unit, target.field)

    def _bare_target(self, header: str) -> Target | None:
        if field := self._fields.get(normalised(header)):
            return Target(field)
        if self._more and (target := self._more(header)):
            return target
        stem, dot, key = header.partition(".")
        if dot and (field := self._fields.get(normalised(stem))) and self.by_field[field].key:
            return Target(field, key.strip())
        return None
