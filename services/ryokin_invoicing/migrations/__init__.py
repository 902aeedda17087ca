"""The invoicing store's Alembic migrations."""
