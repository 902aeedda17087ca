"""The invoicing store's tables, as the latest migration leaves them."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, MetaData, Table, Text, text


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


metadata = MetaData()
# A query must repeat one of these word for word to use the index of the few rows that meet it.
OPEN, UNSENT, UNWRITTEN = text("is_open"), text("NOT is_sent"), text("written_to IS NULL")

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
    Column("honorific", Text),
    # The billing name as it is searched for. Its index is all that a search reads.
    Column("search_name", Text),
    Index("addresses_by_name", "search_name", "customer_id"),
)

problems = Table(
    "problems",
    metadata,
    Column("stream", Text, primary_key=True),
    Column("entry_id", Text, primary_key=True),
    Column("problem", Text),
    Column("body", LargeBinary),
)
# The `Heading` and `Amounts` of each movement. A subject is a bill's id, or names an account item.
movements = Table(
    "movements",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("revision", BigInteger, primary_key=True),
    Column("sign", Integer, primary_key=True),
    Column("posted_ms", BigInteger, nullable=False),
    Column("posted_on", Text, nullable=False),
    *_required(Text, "customer_id", "billing_month", "supply", "region", "plan"),
    Column("tax_percent", Integer, nullable=False),
    *_required(
        BigInteger,
        "bills",
        "days",
        "kwh",
        "m3",
        "total_yen",
        "tax_yen",
        "levy_yen",
        "levy_relief_yen",
        "measure_millionths",
        "with_placeholders",
    ),
    Index("movements_by_month", "billing_month", "plan", "subject"),
    Index("movements_by_day", "posted_on"),
)
# Beside a movement, what each named special measure has taken off.
measure_movements = Table(
    "measure_movements",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("revision", BigInteger, primary_key=True),
    Column("sign", Integer, primary_key=True),
    Column("measure", Text, primary_key=True),
    Column("millionths", BigInteger, nullable=False),
)
# Each `Standing`: what a subject now is for one customer.
standing = Table(
    "standing",
    metadata,
    Column("customer_id", Text, primary_key=True),
    Column("subject", Text, primary_key=True),
    *_required(BigInteger, "revision", "latest_revision"),
    *_required(Text, "billing_month", "content"),
    *_required(BigInteger, "total_yen", "tax_yen"),
    Column("usage", BigInteger),
    Column("has_placeholders", Boolean, nullable=False),
    Column("customer_name", Text),
    Column("is_open", Boolean, nullable=False),
    Index("standing_by_subject", "subject"),
    Index("standing_open", "customer_id", sqlite_where=OPEN, postgresql_where=OPEN),
)
# The events of all that this store has decided, by their SHA-256. The next three tables are made from them.
facts = Table(
    "facts",
    metadata,
    Column("name", Text, primary_key=True),
    *_required(Text, "kind", "customer_id", "body"),
    Column("is_sent", Boolean, nullable=False),
    Index("facts_unsent", "name", sqlite_where=UNSENT, postgresql_where=UNSENT),
)
# `written_to` is the folder of its file. It is null until that is written, and empty if it is not known.
invoices = Table(
    "invoices",
    metadata,
    Column("number", Text, primary_key=True),
    *_required(Text, "fact", "customer_id", "billing_month"),
    Column("written_to", Text),
    Index("invoices_by_customer", "customer_id"),
    Index("invoices_by_month", "billing_month"),
    Index("invoices_unwritten", "number", sqlite_where=UNWRITTEN, postgresql_where=UNWRITTEN),
)
# Each `Statement` that a customer was given.
statements = Table(
    "statements",
    metadata,
    Column("customer_id", Text, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("revision", BigInteger, primary_key=True),
    Column("turn", Integer, primary_key=True),
    Column("document", Text, primary_key=True),
    Column("body", Text, nullable=False),
)
items = Table(
    "items",
    metadata,
    Column("item_id", Text, primary_key=True),
    Column("revision", Integer, primary_key=True),
    Column("body", Text, nullable=False),
)
# The `Recipient` that each paper was issued to.
recipients = Table(
    "recipients",
    metadata,
    Column("document", Text, primary_key=True),
    *_required(Text, "customer_id", "body"),
    Index("recipients_by_customer", "customer_id"),
)
# Each `PastPeriod` that has been logged, removals too.
history = Table(
    "history",
    metadata,
    Column("supply_point_id", Text, primary_key=True),
    Column("start", Text, primary_key=True),
    Column("at_ms", BigInteger, primary_key=True),
    Column("removed", Boolean, nullable=False),
    *_required(Text, "customer_id", "billing_month"),
    *_required(BigInteger, "usage", "days"),
)
# How far each stream and archive has been read for facts.
sources = Table("sources", metadata, Column("name", Text, primary_key=True), Column("mark", Text, nullable=False))
