"""An index of who has which supply point. Redis keeps contracts by supply point alone, and people ask by name."""

import asyncio
import sqlite3
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

import msgspec

from ryokin.names import searchable
from ryokin.spool import pages_of
from ryokin_app.site import Site
from ryokin_streams.entries import entries_of
from ryokin_streams.keys import Keys
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.contracts import scan_hash, versions_in

# A search for part of a name reads all of `words`, which is therefore kept narrow.
_TABLES = """
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    CREATE TABLE tenants (part INTEGER, point TEXT, customer_id TEXT);
    CREATE INDEX by_point ON tenants (point);
    CREATE INDEX by_customer ON tenants (customer_id);
    CREATE TABLE words (tenant INTEGER PRIMARY KEY, words TEXT);
    CREATE TABLE names (name TEXT, tenant INTEGER, PRIMARY KEY (name, tenant)) WITHOUT ROWID;
    CREATE TRIGGER leaving AFTER DELETE ON tenants BEGIN DELETE FROM words WHERE tenant = old.rowid; END;
"""
_PAGE_POINTS = 1000


class Tenant(NamedTuple):
    supply_point_id: str
    customer_id: str


class _Place(NamedTuple):
    """How far a partition's log of changes has been read."""

    layout_id: str | None
    last_id: bytes
    entries: int


class _Logged(msgspec.Struct):
    kind: str = ""
    supply_point_id: str | None = None


class Directory:
    """It is made from the contracts in Redis. Before each answer it reads the changes that have been logged since.

    If it has missed one, as after a loss or a trim, it reads that partition's contracts again.
    """

    def __init__(self, site: Site, path: Path) -> None:
        self._site = site
        self._turn = asyncio.Lock()
        self._places = dict[int, _Place]()
        self._database = sqlite3.connect(path, check_same_thread=False)
        self._last_tenant = 0
        self._database.executescript(_TABLES)

    async def points_of(self, customer_ids: Collection[str]) -> list[Tenant]:
        query = "SELECT point, customer_id FROM tenants WHERE customer_id = ? ORDER BY point"
        async with self._turn:
            await self._catch_up()
            return [Tenant(*row) for name in customer_ids for row in self._database.execute(query, [name])]

    async def tenants_like(self, text: str, most: int) -> list[Tenant]:
        """By a customer's id, name or reading. Those who have just that one come first."""
        async with self._turn:
            await self._catch_up()
            return await asyncio.to_thread(self._tenants_like, searchable(text), most)

    def _tenants_like(self, wanted: str, most: int) -> list[Tenant]:
        found = dict[Tenant, None]()
        for table, condition in (("names", "name = ?"), ("words", "instr(words, ?)")):
            query = f"SELECT point, customer_id FROM {table} CROSS JOIN tenants ON tenants.rowid = tenant"
            rows = self._database.execute(f"{query} WHERE {condition} LIMIT ?", [wanted, most])
            found |= dict.fromkeys(sorted(map(Tenant._make, rows), key=lambda tenant: tenant[::-1]))
        return list(found)[:most]

    async def catch_up(self) -> None:
        async with self._turn:
            await self._catch_up()

    async def _catch_up(self) -> None:
        async with self._site.redis() as connection:
            for keys in connection.partitions:
                now = await _place_of(connection, keys)
                if now != (was := self._places.pop(keys.partition, None)):
                    points = await _changed(connection, keys, was, now)
                    if points is None and keys.partition == 0:  # where a restore of any partition is logged
                        self._places.clear()
                    await self._take_in(connection, keys, points)
                self._places[keys.partition] = now

    async def _take_in(self, connection: Connection, keys: Keys, points: list[str] | None) -> None:
        """None stands for all of the partition's."""
        with self._database:
            if points is None:
                count = len(connection.partitions)
                self._database.execute("DELETE FROM tenants WHERE part = ? OR part >= ?", [keys.partition, count])
                async for page in scan_hash(connection.client, keys.contracts, _PAGE_POINTS):
                    self._enter(keys.partition, page)
                return
            for some in pages_of(points, _PAGE_POINTS):
                records = await connection.client.hmget(keys.contracts, some)
                self._enter(keys.partition, dict(zip(some, records, strict=True)))

    def _enter(self, partition: int, records: Mapping[str, bytes | None]) -> None:
        """A tenant's number is never used again, so a name that is left behind leads nowhere."""
        tenants, names = [], dict[int, set[str]]()
        for point, record in records.items():
            numbers: dict[str, int] = {}
            for version in versions_in(point, record).contracts:
                if version.customer_id not in numbers:
                    self._last_tenant = numbers[version.customer_id] = self._last_tenant + 1
                    tenants.append((self._last_tenant, partition, point, version.customer_id))
                given = filter(None, (version.customer_id, version.customer_name, version.customer_name_kana))
                names.setdefault(numbers[version.customer_id], set()).update(map(searchable, given))
        write = self._database.executemany
        write("DELETE FROM tenants WHERE point = ?", [[point] for point in records])
        write("INSERT INTO tenants (rowid, part, point, customer_id) VALUES (?, ?, ?, ?)", tenants)
        write("INSERT INTO words VALUES (?, ?)", [(tenant, " ".join(own)) for tenant, own in names.items()])
        write("INSERT INTO names VALUES (?, ?)", [(name, tenant) for tenant, own in names.items() for name in own])


async def _place_of(connection: Connection, keys: Keys) -> _Place:
    if not await connection.client.exists(keys.changes):
        return _Place(connection.layout.id, b"0-0", 0)
    info = await connection.client.xinfo_stream(keys.changes)
    return _Place(connection.layout.id, info["last-generated-id"], info["entries-added"])


async def _changed(connection: Connection, keys: Keys, was: _Place | None, now: _Place) -> list[str] | None:
    """The supply points whose contracts may have changed. None if that cannot be told."""
    if was is None or was.layout_id != now.layout_id:
        return None
    points, count = dict[str, None](), was.entries
    async for page in entries_of(connection.client, keys.changes, was.last_id, _PAGE_POINTS):
        for entry in page:
            try:
                logged = msgspec.json.decode(entry.original, type=_Logged)
            except ValueError:  # the audit service reports an entry that is no event
                logged = _Logged()
            if logged.kind == "restore":
                return None
            if logged.kind == "contract" and logged.supply_point_id:
                points[logged.supply_point_id] = None
            count += 1
            if entry.id == now.last_id:
                return list(points) if count == now.entries else None
    return None
