"""Memory stays flat however large a job is: its items come a page at a time, or wait in a temporary file."""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter
from typing import Generic, TypeVar

Item = TypeVar("Item")


def pages_of(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while page := list(islice(remaining, size)):
        yield page


class _TemporaryFile(sqlite3.Connection):
    """SQLite gives it no name, so it goes when nothing refers to it any more, or with its process."""

    def __del__(self) -> None:
        self.close()


class Spool(Generic[Item]):
    """A key is any value whose `repr` tells it from the others. Its items keep the order in which they came."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("", factory=_TemporaryFile, check_same_thread=False)
        self._database.executescript("CREATE TABLE items (key TEXT, item BLOB); CREATE INDEX by_key ON items (key)")

    def add(self, key: object, item: Item) -> None:
        self._database.execute("INSERT INTO items VALUES (?, ?)", (ascii(key), pickle.dumps(item)))

    def put(self, key: object, item: Item) -> None:
        """In place of any that the key has."""
        self.remove(key)
        self.add(key, item)

    def remove(self, key: object) -> None:
        self._database.execute("DELETE FROM items WHERE key = ?", (ascii(key),))

    def __contains__(self, key: object) -> bool:
        return self._database.execute("SELECT 1 FROM items WHERE key = ?", (ascii(key),)).fetchone() is not None

    def __iter__(self) -> Iterator[Item]:
        return self._items("ORDER BY rowid")

    def at(self, key: object) -> list[Item]:
        return list(self._items("WHERE key = ? ORDER BY rowid", ascii(key)))

    def groups(self) -> Iterator[Iterator[Item]]:
        """Each key's items, in the order in which the keys first came."""
        for (key,) in self._database.execute("SELECT key FROM items GROUP BY key ORDER BY min(rowid)"):
            yield self._items("WHERE key = ? ORDER BY rowid", key)

    def sorted_groups(self) -> Iterator[list[Item]]:
        """Each key's items, in the order of the keys."""
        for _, rows in groupby(self._database.execute("SELECT * FROM items ORDER BY key, rowid"), itemgetter(0)):
            yield [pickle.loads(item) for _, item in rows]

    def _items(self, clauses: str, *values: str) -> Iterator[Item]:
        return (pickle.loads(item) for (item,) in self._database.execute(f"SELECT item FROM items {clauses}", values))
