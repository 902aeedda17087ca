"""Opens a store's database, and refuses one that would not keep its promises."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import SecretStr
from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from ryokin.errors import Unusable

# A store that waited longer would stall its service in silence.
LOCK_SECONDS = 10
_OLDEST_SQLITE = (3, 35)


class NoStore(Unusable):
    """None has been made there. A site need not have one."""


class StoreAddress(NamedTuple):
    """Where a store is: at `url`, or else in the file `default`. `mend` says what to do if there is none."""

    name: str
    url: SecretStr | None
    default: Path
    mend: str

    def parsed(self) -> URL:
        if self.url is None:
            return URL.create("sqlite", database=str(self.default))
        try:
            url = make_url(self.url.get_secret_value())
        except (ArgumentError, ValueError):
            url = URL.create("unknown")
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        # An @ left in the host is the tail of a password that was not percent-encoded.
        if url.get_backend_name() not in ("sqlite", "postgresql") or not url.database or "@" in (url.host or ""):
            raise Unusable(
                f"the {self.name} URL is not understood; write sqlite:///path or postgresql://user@host/database"
            )
        return url

    def __str__(self) -> str:
        return self.parsed().set(query={}).render_as_string(hide_password=True)

    def absent(self) -> NoStore:
        return NoStore(f"there is no {self.name} at {self}; {self.mend}")


@contextmanager
def open_engine(place: StoreAddress, *, create: bool) -> Iterator[Engine]:
    """Only a service creates its store, so a mistyped URL is never taken for an empty one."""
    url = place.parsed()
    engine = _sqlite(place, url, create) if url.get_backend_name() == "sqlite" else _postgresql(place, url)
    try:
        yield engine
    except DBAPIError as error:
        cause = " ".join(str(error.orig or error).split())[:300].rstrip(".")
        raise Unusable(f"the {place.name} at {place} cannot be used ({cause})") from None
    finally:
        engine.dispose()


def _sqlite(place: StoreAddress, url: URL, create: bool) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        cause = f"this Python has SQLite {sqlite3.sqlite_version}, and the {place.name} needs 3.35 or later"
        raise Unusable(f"{cause}; use a newer Python, or PostgreSQL")
    path = Path(url.database or "")
    if not path.is_file():
        if not create:
            raise place.absent()
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))  # its journals take the same mode
    engine = create_engine(url, hide_parameters=True, connect_args={"timeout": LOCK_SECONDS})

    @event.listens_for(engine, "connect")
    def make_durable(connection: Any, _: object) -> None:
        if create:
            connection.execute("PRAGMA page_size = 16384")  # a bill would fill over half of a default page
            connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        # Bills in no order touch an index page each. With the defaults, each batch would write them all twice.
        connection.execute("PRAGMA wal_autocheckpoint = 8000")
        connection.execute("PRAGMA cache_size = -16384")

    return engine


def _postgresql(place: StoreAddress, url: URL) -> Engine:
    options = {"connect_timeout": 10, "client_encoding": "utf8"}
    try:
        engine = create_engine(url, hide_parameters=True, pool_pre_ping=True, connect_args=options)
    except ImportError:
        raise Unusable("PostgreSQL needs its driver; install ryokin with the extra [postgres]") from None

    @event.listens_for(engine, "connect")
    def check(connection: Any, _: object) -> None:
        if (encoding := connection.execute("SHOW server_encoding").fetchone()[0]) != "UTF8":
            connection.close()
            cause = f"the {place.name} at {place} is in the encoding {encoding}, not UTF-8"
            raise Unusable(f"{cause}; use a database made with `createdb --encoding UTF8 --template template0`")
        connection.execute(f"SET lock_timeout = '{LOCK_SECONDS}s'")
        connection.commit()

    return engine


def insert_rows(connection: Connection, table: Table, rows: Sequence[tuple[object, ...]]) -> None:
    """Each has the table's columns in order. SQLAlchemy's own insert would take longer than the database."""
    marks = ", ".join(["?" if connection.dialect.name == "sqlite" else "%s"] * len(table.c))
    connection.exec_driver_sql(f"INSERT INTO {table.name} ({', '.join(table.c.keys())}) VALUES ({marks})", list(rows))
