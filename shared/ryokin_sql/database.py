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
from ryokin_messages.message import Message

# A store that waited longer would stall its service in silence.
LOCK_SECONDS = 10
IDLE_SECONDS = 60
_OLDEST_SQLITE = (3, 35)


class NoStore(Unusable):
    """None has been made there. A site need not have one."""


class StoreAddress(NamedTuple):
    """Where a store is: at `url`, or else in the file `default`. `mend` says what to do if there is none."""

    name: Message
    url: SecretStr | None
    default: Path
    mend: Message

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
            raise Unusable(Message("store.bad_url", name=self.name))
        return url

    def __str__(self) -> str:
        return _shown(self.parsed())

    def absent(self) -> NoStore:
        return NoStore(Message("store.absent", name=self.name, place=str(self), mend=self.mend))


@contextmanager
def open_engine(place: StoreAddress, *, create: bool, timeout_seconds: float | None = None) -> Iterator[Engine]:
    """Only a service creates its store, so a mistyped URL is never taken for an empty one."""
    url = place.parsed()
    engine = (
        _sqlite(place, url, create) if url.get_backend_name() == "sqlite" else _postgresql(place, url, timeout_seconds)
    )
    try:
        yield engine
    except DBAPIError as error:
        raise Unusable(failure_of(place.name, engine, error)) from None
    finally:
        engine.dispose()


def failure_of(name: Message, engine: Engine, error: DBAPIError) -> Message:
    cause = " ".join(str(error.orig or error).split())[:300].rstrip(".")
    return Message("store.unusable", name=name, place=_shown(engine.url), cause=cause)


def _shown(url: URL) -> str:
    return url.set(query={}).render_as_string(hide_password=True)


def _sqlite(place: StoreAddress, url: URL, create: bool) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise Unusable(Message("store.old_sqlite", sqlite_version=sqlite3.sqlite_version, name=place.name))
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


def _postgresql(place: StoreAddress, url: URL, timeout_seconds: float | None) -> Engine:
    options = {"connect_timeout": int(timeout_seconds or 10), "client_encoding": "utf8"}
    try:
        engine = create_engine(url, hide_parameters=True, pool_pre_ping=True, connect_args=options)
    except ImportError:
        raise Unusable(Message("store.no_driver")) from None
    if timeout_seconds:
        from ryokin_sql.deadlines import limit_waiting  # which needs the optional driver

        limit_waiting(engine, timeout_seconds)

    @event.listens_for(engine, "connect")
    def check(connection: Any, _: object) -> None:
        if (encoding := connection.execute("SHOW server_encoding").fetchone()[0]) != "UTF8":
            connection.close()
            raise Unusable(Message("store.not_utf8", name=place.name, place=str(place), encoding=encoding))
        connection.execute(f"SET lock_timeout = '{LOCK_SECONDS}s'")
        connection.commit()

    return engine


def end_if_left_idle(connection: Connection) -> None:
    """For a transaction that takes the store's one lock, which a paused service would otherwise keep for good."""
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = '{IDLE_SECONDS}s'")


def insert_rows(
    connection: Connection, table: Table, rows: Sequence[tuple[object, ...]], *, unless_there: bool = False
) -> None:
    """Each has the table's columns in order. SQLAlchemy's own insert would take longer than the database."""
    marks = ", ".join(["?" if connection.dialect.name == "sqlite" else "%s"] * len(table.c))
    statement = f"INSERT INTO {table.name} ({', '.join(table.c.keys())}) VALUES ({marks})"
    if rows:
        connection.exec_driver_sql(statement + " ON CONFLICT DO NOTHING" * unless_there, list(rows))
