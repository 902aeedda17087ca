"""Opens a store's database, and refuses one that would not keep its promises."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import SecretStr
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError, DBAPIError, InternalError, OperationalError

from ryokin.errors import NoStore, StoreAway, Unusable
from ryokin_messages.message import Message

# A store that waited longer would stall its service in silence.
LOCK_SECONDS = 10
IDLE_SECONDS = 60
_OLDEST_SQLITE = (3, 35)


class StoreFailing(StoreAway):
    """The server is away or busy, and the same work may succeed later."""


class StoreAddress(NamedTuple):
    """Where a store is: at `url`, or else in the file `default`. `mend` says what to do if there is none."""

    store: str
    url: SecretStr | None
    default: Path
    mend: Message

    @property
    def name(self) -> Message:
        return Message(f"store.{self.store}")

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
        return self.parsed().set(query={}).render_as_string(hide_password=True)

    def absent(self) -> NoStore:
        return NoStore(self.store, Message("store.absent", name=self.name, place=str(self), mend=self.mend))


@contextmanager
def open_engine(place: StoreAddress, *, create: bool, timeout_seconds: float | None = None) -> Iterator[Engine]:
    """Only a service creates its store, so a mistyped URL is never taken for an empty one."""
    url = place.parsed()
    is_sqlite = url.get_backend_name() == "sqlite"
    engine = _sqlite(place, url, create) if is_sqlite else _postgresql(place, url, timeout_seconds)

    @event.listens_for(engine, "handle_error")
    def explain(context: ExceptionContext) -> None:
        """The pool mends a failed ping by itself."""
        if isinstance(error := context.sqlalchemy_exception, DBAPIError) and not context.is_pre_ping:
            cause = " ".join(str(error.orig or error).split())[:300].rstrip(".")
            kind = StoreFailing if isinstance(error, OperationalError | InternalError) else StoreAway
            raise kind(place.store, Message("store.unusable", name=place.name, place=str(place), cause=cause))

    try:
        yield engine
    finally:
        engine.dispose()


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
