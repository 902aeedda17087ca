"""Matches a file's headers, in English or Japanese, to fields."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

Parser = Callable[[str], object]
_NOTE = re.compile(r"[(\[【]([^()\[\]【】]*)[)\]】]")
# A bracket that scales the values cannot be passed over like one that names the usual unit.
_SCALED = re.compile(r"^(wh|mwh|gwh|w|mw)$|[千万]|1,?000")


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
        self, required: tuple[str, ...], more: Callable[[str], Target | None] | None = None, **columns: Column
    ) -> None:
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
        if any(_SCALED.search(note.strip().lower()) for note in _NOTE.findall(header)):
            return None
        field = self._fields.get(fold(_NOTE.sub("", header)))
        return Target(field) if field else None
