"""The invoicing store's tables, as the latest migration leaves them."""

from sqlalchemy import text

from ryokin_sql.store import table_of

# A query must repeat one of these word for word to use the index of the few rows that meet it.
OPEN, UNSENT = text("is_open"), text("NOT is_sent")

# One row. Writers take turns by locking it. `had_plain_group` is set if its consumer group has been `invoicing`.
store = table_of("store", "store_id", "format", "had_plain_group", "last_sequence")

# `entry_id` is null in what version 1 posted, and `sequence` is the order of posting.
# The issuer is as the statement names them, and is null until that is known.
postings = table_of(
    "postings",
    *("bill_id", "revision", "customer_id", "billing_month", "delta_yen", "issued_on", "body"),
    *("entry_id", "sequence", "issuer_name", "issuer_number"),
)

# The stream entries that could not be posted.
problems = table_of("problems", "stream", "entry_id", "problem", "body")

# The JSON of `Totals`, kept up with each posting so that a page need not add up a month.
month_totals = table_of("month_totals", "billing_month", "plan", "totals")

closes = table_of("closes", "billing_month", "number", "body")

# `search_name` is the billing name as it is searched for. Its index is all that a search reads.
addresses = table_of(
    "addresses", "customer_id", "billing_name", "postal_code", "address", "building", "honorific", "search_name"
)

# The `Heading` and `Amounts` of each movement. A subject is a bill's id, or names an account item.
movements = table_of(
    "movements",
    *("subject", "revision", "sign", "posted_ms", "posted_on"),
    *("customer_id", "billing_month", "supply", "region", "plan", "tax_percent"),
    *("bills", "days", "kwh", "m3", "total_yen", "tax_yen", "levy_yen", "levy_relief_yen"),
    *("measure_millionths", "with_placeholders"),
)

# Beside a movement, what each named special measure has taken off.
measure_movements = table_of("measure_movements", "subject", "revision", "sign", "measure", "millionths")

# Each `Standing`: what a subject now is for one customer.
standing = table_of(
    "standing",
    *("customer_id", "subject", "revision", "latest_revision", "billing_month", "content"),
    *("total_yen", "tax_yen", "usage", "has_placeholders", "customer_name", "is_open"),
)

# The events of all that this store has decided, by their SHA-256. The next three tables are made from them.
facts = table_of("facts", "name", "kind", "customer_id", "body", "is_sent")

# `written_to` is the folder of its file. It is null until that is written, and empty if it is not known.
invoices = table_of("invoices", "number", "fact", "customer_id", "billing_month", "written_to")

# Each `Statement` that a customer was given.
statements = table_of("statements", "customer_id", "subject", "revision", "turn", "document", "body")

items = table_of("items", "item_id", "revision", "body")

# The `Recipient` that each paper was issued to.
recipients = table_of("recipients", "document", "customer_id", "body")

# Each `PastPeriod` that has been logged, removals too.
history = table_of(
    "history", "supply_point_id", "start", "at_ms", "removed", "customer_id", "billing_month", "usage", "days"
)

# How far each stream and archive has been read for facts.
sources = table_of("sources", "name", "mark")
