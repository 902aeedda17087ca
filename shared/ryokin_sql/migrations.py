"""Brings a store's tables up to date with Alembic, which is slow to import and seldom needed."""

from pathlib import Path

from sqlalchemy import Connection


def lock_for_migration(connection: Connection) -> None:
    """Two services that start together take turns."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
        connection.exec_driver_sql("SELECT pg_advisory_xact_lock(1920561003)")


def upgrade(connection: Connection, folder: Path, *, known_to_be: str | None = None) -> None:
    """Runs the migrations in `folder`. `known_to_be` is the revision of a store that was made without Alembic."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    if known_to_be:
        command.stamp(config, known_to_be)
    command.upgrade(config, "head")
