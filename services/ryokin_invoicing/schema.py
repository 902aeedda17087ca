"""The invoicing store's tables, as the latest migration leaves them."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()

# One row. Writers take turns by locking it. `had_plain_group` is set if its consumer group has been `invoicing`.
store = Table(
    "store",
    metadata,
    Column("store_id", Text, primary_key=True),
    Column("format", Integer, nullable=False),
    Column("had_plain_group", Boolean, nullable=False),
    Column("last_sequence", BigInteger, nullable=False),
)

postings = Table(
    "postings",
    metadata,
    Column("bill_id", Text, primary_key=True),
    Column("revision", Integer, primary_key=True),
    Column("customer_id", Text, nullable=False),
    Column("billing_month", Text, nullable=False),
    Column("delta_yen", BigInteger, nullable=False),
    Column("issued_on", Text, nullable=False),
    Column("body", LargeBinary, nullable=False),
    # Null in what version 1 posted.
    Column("entry_id", Text),
    # The order of posting.
    Column("sequence", BigInteger),
    # As the statement names them. Null until they are known.
    Column("issuer_name", Text),
    Column("issuer_number", Text),
    Index("postings_by_month", "billing_month", "bill_id", "revision"),
)

# Those that `ryokin invoicing statements` has written.
written = Table(
    "written",
    metadata,
    Column("bill_id", Text, primary_key=True),
    Column("revision", Integer, primary_key=True),
)

# The JSON of `Totals`, kept up with each posting so that a page need not add up a month.
month_totals = Table(
    "month_totals",
    metadata,
    Column("billing_month", Text, primary_key=True),
    Column("plan", Text, primary_key=True),
    Column("totals", Text, nullable=False),
)

closes = Table(
    "closes",
    metadata,
    Column("billing_month", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("body", Text, nullable=False),
)

addresses = Table(
    "addresses",
    metadata,
    Column("customer_id", Text, primary_key=True),
    Column("billing_name", Text),
    Column("postal_code", Text),
    Column("address", Text),
    Column("building", Text),
)

problems = Table(
    "problems",
    metadata,
    Column("stream", Text, primary_key=True),
    Column("entry_id", Text, primary_key=True),
    Column("problem", Text),
    Column("body", LargeBinary),
)
