"""Opens the archive's database, and brings its tables up to date."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from sqlalchemy import Engine, inspect, text

from ryokin.errors import Unusable
from ryokin_audit.archive import Archive
from ryokin_audit.settings import AuditSettings
from ryokin_messages.message import Message
from ryokin_sql.database import StoreAddress, open_engine
from ryokin_sql.migrations import lock_for_migration, upgrade

# An older format is read as it is, since an auditor may have no right to write.
Use = Literal["read", "append", "create"]
# The migrations' revisions, in order. Alembic would tell them, but takes a quarter of a second to import.
FORMATS = ("1", "2", "3")


@contextmanager
def open_archive(settings: AuditSettings, use: Use = "read") -> Iterator[Archive]:
    folder = settings.private_dir() if use == "create" and not settings.archive_url else settings.data_dir
    mend = Message("archive.where_to_look")
    place = StoreAddress("archive", settings.archive_url, folder / "archive.sqlite3", mend)
    with open_engine(place, create=use == "create", timeout_seconds=settings.sql_timeout_seconds) as engine:
        if not _migrate(engine, use):
            raise place.absent()
        yield Archive(engine)


def _migrate(engine: Engine, use: Use) -> bool:
    """Whether there is an archive."""
    with engine.connect() as connection:
        is_set_up = inspect(connection).has_table("alembic_version")
        current = connection.scalar(text("SELECT version_num FROM alembic_version")) if is_set_up else None
    if current and current not in FORMATS:
        raise Unusable(Message("archive.newer_format", format=current))
    if current == FORMATS[-1] or use == "read" or not (current or use == "create"):
        return current is not None
    with engine.begin() as connection:
        lock_for_migration(connection)
        upgrade(connection, Path(__file__).parent / "migrations")
    return True
