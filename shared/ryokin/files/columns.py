"""Matches a file's headers, in English or Japanese, to fields."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

Parser = Callable[[str], object]
_NOTE = re.compile(r"[(\[【]([^()\[\]【】]*)[)\]】]")
# Only these can be passed over in brackets. 前月 or 千kWh would change what the column means.
_HARMLESS_NOTE = re.compile(r"kwh|m3|kw|kva|a|円(kwh)?|倍|個|[0-9]*桁|必須|任意|半角|西暦|和暦|y+m+d*|今回|当月|今月|")


def fold(name: str) -> str:
    """A name without its width, letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).lower()))


class Column:
    """How a field's cells are parsed, and its other headers.

    A field with a `key` parser holds a mapping, which a table can spread over columns such as
    `usage_by_band.night`; `value` then parses each of its values.
    """

    def __init__(self, parse: Parser, *headers: str, key: Parser | None = None, value: Parser = str) -> None:
        self.parse, self.headers, self.key, self.value = parse, headers, key, value


class Target(NamedTuple):
    field: str
    key: str | None = None


class Columns:
    """The columns of one kind of file. A row that names two of the `required` ones is the header."""

    def __init__(
        self,
        required: tuple[str, ...],
        more: Callable[[str], Target | None] | None = None,
        others_expected: bool = False,
        **columns: Column,
    ) -> None:
        self.others_expected = others_expected
        self.required = required
        self.by_field = columns
        self._more = more
        self._fields = {fold(h): field for field, column in columns.items() for h in (field, *column.headers)}
        self.target = lru_cache(maxsize=1024)(self._target)

    def _target(self, header: str) -> Target | None:
        header = unicodedata.normalize("NFKC", header)
        if field := self._fields.get(fold(header)):
            return Target(field)
        if self._more and (target := self._more(header)):
            return target
        stem, dot, key = header.partition(".")
        if dot and (field := self._fields.get(fold(stem))) and self.by_field[field].key:
            return Target(field, key.strip())
        field = self._fields.get(fold(_NOTE.sub("", header)))
        notes = map(fold, _NOTE.findall(header))
        harmless = all(_HARMLESS_NOTE.fullmatch(note) or self._fields.get(note) == field for note in notes)
        return Target(field) if field and harmless else None
