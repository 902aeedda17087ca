"""Memory stays flat however large a job is: its items come a page at a time, or wait in a temporary file."""

import pickle
import sqlite3
from base64 import b64decode
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, Generic, TypeVar

import msgspec

Item = TypeVar("Item")
_BATCH_ITEMS = 200
# A part that JSON has no form for is pickled all the same.
_as_json = msgspec.json.Encoder(enc_hook=pickle.dumps).encode


def pages_of(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while page := list(islice(remaining, size)):
        yield page


def _unpickled(_: type, text: str) -> Any:
    return pickle.loads(b64decode(text))


class _TemporaryFile(sqlite3.Connection):
    """SQLite gives it no name, so it goes when nothing refers to it any more, or with its process."""

    def __del__(self) -> None:
        self.close()


class Spool(Generic[Item]):
    """A key is any value whose `repr` tells it from the others. Its items keep the order in which they came.

    Items are pickled. Given their type as `kind`, it writes them several times as fast, as JSON.
    """

    def __init__(self, kind: Any = None) -> None:
        self._encode: Callable[[Item], bytes] = _as_json if kind else pickle.dumps
        self._decode = msgspec.json.Decoder(kind, dec_hook=_unpickled).decode if kind else pickle.loads
        self._unwritten: list[tuple[str, bytes]] = []
        self._database = sqlite3.connect("", factory=_TemporaryFile, check_same_thread=False)
        self._database.executescript("CREATE TABLE items (key TEXT, item BLOB); CREATE INDEX by_key ON items (key)")

    def add(self, key: object, item: Item) -> None:
        self._unwritten.append((ascii(key), self._encode(item)))
        if len(self._unwritten) == _BATCH_ITEMS:
            self._write()

    def put(self, key: object, item: Item) -> None:
        """In place of any that the key has."""
        self.remove(key)
        self.add(key, item)

    def remove(self, key: object) -> None:
        self._run("DELETE FROM items WHERE key = ?", ascii(key))

    def __contains__(self, key: object) -> bool:
        return self._run("SELECT 1 FROM items WHERE key = ?", ascii(key)).fetchone() is not None

    def __iter__(self) -> Iterator[Item]:
        return self._items("ORDER BY rowid")

    def at(self, key: object) -> list[Item]:
        return list(self._items("WHERE key = ? ORDER BY rowid", ascii(key)))

    def groups(self) -> Iterator[Iterator[Item]]:
        """Each key's items, in the order in which the keys first came."""
        for (key,) in self._run("SELECT key FROM items GROUP BY key ORDER BY min(rowid)"):
            yield self._items("WHERE key = ? ORDER BY rowid", key)

    def sorted_groups(self) -> Iterator[list[Item]]:
        """Each key's items, in the order of the keys."""
        for _, rows in groupby(self._run("SELECT * FROM items ORDER BY key, rowid"), itemgetter(0)):
            yield [self._decode(item) for _, item in rows]

    def _items(self, clauses: str, *values: str) -> Iterator[Item]:
        return (self._decode(item) for (item,) in self._run(f"SELECT item FROM items {clauses}", *values))

    def _run(self, statement: str, *values: str) -> sqlite3.Cursor:
        self._write()
        return self._database.execute(statement, values)

    def _write(self) -> None:
        if self._unwritten:
            self._database.executemany("INSERT INTO items VALUES (?, ?)", self._unwritten)
            self._unwritten.clear()
