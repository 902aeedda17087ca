"""Opens the invoicing store's database, and brings its tables up to date."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, insert, inspect, select, update

from ryokin.errors import Unusable
from ryokin_invoicing.postings import Postings
from ryokin_invoicing.schema import store
from ryokin_invoicing.settings import InvoicingSettings
from ryokin_invoicing.upgrade import fill_format_3
from ryokin_messages.message import Message
from ryokin_sql.database import StoreAddress, open_engine
from ryokin_sql.migrations import lock_for_migration, upgrade

# The latest migration's revision. The store notes it where earlier releases look, so that they refuse a newer one.
FORMAT = 3


@contextmanager
def open_postings(settings: InvoicingSettings, *, create: bool = False) -> Iterator[Postings]:
    folder = settings.private_dir() if create and not settings.invoicing_url else settings.data_dir
    mend = Message("invoicing.where_to_look")
    place = StoreAddress("invoicing", settings.invoicing_url, folder / "invoicing.sqlite3", mend)
    with open_engine(place, create=create, timeout_seconds=settings.sql_timeout_seconds) as engine:
        with engine.connect() as connection:
            found = _format_of(connection)
        if found > FORMAT:
            raise Unusable(Message("invoicing.newer_format", place=place))
        if not found and not create:
            raise place.absent()
        if found < FORMAT:
            with engine.begin() as connection:
                lock_for_migration(connection)
                _migrate(connection, _format_of(connection))
        yield Postings(engine)


def _format_of(connection: Connection) -> int:
    """0 if there is no store."""
    if connection.dialect.name == "sqlite":
        return int(connection.exec_driver_sql("PRAGMA user_version").scalar_one())
    return int(connection.execute(select(store.c.format)).scalar_one()) if inspect(connection).has_table("store") else 0


def _migrate(connection: Connection, found: int) -> None:
    upgrade(connection, Path(__file__).parent / "migrations", known_to_be=str(found) if found else None)
    if found < 2:
        identity = {"store_id": secrets.token_hex(6), "had_plain_group": found == 1}
        connection.execute(insert(store).values(**identity, format=FORMAT, last_sequence=0))
    if found < 3:
        fill_format_3(connection)
    connection.execute(update(store).values(format=FORMAT))
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"PRAGMA user_version = {FORMAT}")
