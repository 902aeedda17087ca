"""Alembic migrations. `Archive.open` runs them."""
