"""The archive's tables, as the migrations leave them."""

from sqlalchemy import text

from ryokin_audit.records import DERIVED_COLUMNS, Record
from ryokin_sql.store import table_of

# A query must repeat this word for word to use the index of the few records that are not bills.
NOT_A_BILL = text("kind <> 'bill-calculated'")

# One row: the archive's identity and the head of its chain. Writers take turns by locking it.
head = table_of("head", "archive_id", "position", "link")
records = table_of("records", "position", "link", *Record._fields, *DERIVED_COLUMNS)
