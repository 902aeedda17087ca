"""Rows that belong together wait on disk until the file ends, so they may come in any order."""

import pickle
import sqlite3
from collections.abc import Iterator
from typing import Generic, Self, TypeVar

Line = TypeVar("Line")


class Spool(Generic[Line]):
    def __enter__(self) -> Self:
        self._database = sqlite3.connect("")
        self._database.execute("CREATE TABLE items (key TEXT, item BLOB)")
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def add(self, key: object, item: Line) -> None:
        self._database.execute("INSERT INTO items VALUES (?, ?)", (ascii(key), pickle.dumps(item)))

    def groups(self) -> Iterator[Iterator[Line]]:
        """In the order in which their keys first came."""
        self._database.execute("CREATE INDEX by_key ON items (key)")
        for (key,) in self._database.execute("SELECT key FROM items GROUP BY key ORDER BY min(rowid)"):
            items = self._database.execute("SELECT item FROM items WHERE key = ? ORDER BY rowid", (key,))
            yield (pickle.loads(item) for (item,) in items)
