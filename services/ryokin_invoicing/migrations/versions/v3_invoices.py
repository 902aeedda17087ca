"""Format 3: movements, what each customer holds, invoices and account items. `upgrade.py` fills them."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.add_column("addresses", sa.Column("honorific", sa.Text))
    op.add_column("addresses", sa.Column("search_name", sa.Text))
    op.create_index("addresses_by_name", "addresses", ["search_name", "customer_id"])
    op.create_table(
        "movements",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("revision", sa.BigInteger, primary_key=True),
        sa.Column("sign", sa.Integer, primary_key=True),
        sa.Column("posted_ms", sa.BigInteger, nullable=False),
        sa.Column("posted_on", sa.Text, nullable=False),
        *_required(sa.Text, "customer_id", "billing_month", "supply", "region", "plan"),
        sa.Column("tax_percent", sa.Integer, nullable=False),
        *_required(
            sa.BigInteger,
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
    )
    op.create_index("movements_by_month", "movements", ["billing_month", "plan", "subject"])
    op.create_index("movements_by_day", "movements", ["posted_on"])
    op.create_table(
        "measure_movements",
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("revision", sa.BigInteger, primary_key=True),
        sa.Column("sign", sa.Integer, primary_key=True),
        sa.Column("measure", sa.Text, primary_key=True),
        sa.Column("millionths", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "standing",
        sa.Column("customer_id", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        *_required(sa.BigInteger, "revision", "latest_revision"),
        *_required(sa.Text, "billing_month", "content"),
        *_required(sa.BigInteger, "total_yen", "tax_yen"),
        sa.Column("usage", sa.BigInteger),
        sa.Column("has_placeholders", sa.Boolean, nullable=False),
        sa.Column("customer_name", sa.Text),
        sa.Column("is_open", sa.Boolean, nullable=False),
    )
    op.create_index("standing_by_subject", "standing", ["subject"])
    op.create_index("standing_open", "standing", ["customer_id"], **_where("is_open"))
    op.create_table(
        "facts",
        sa.Column("name", sa.Text, primary_key=True),
        *_required(sa.Text, "kind", "customer_id", "body"),
        sa.Column("is_sent", sa.Boolean, nullable=False),
    )
    op.create_index("facts_unsent", "facts", ["name"], **_where("NOT is_sent"))
    op.create_table(
        "invoices",
        sa.Column("number", sa.Text, primary_key=True),
        *_required(sa.Text, "fact", "customer_id", "billing_month"),
        sa.Column("written_to", sa.Text),
    )
    op.create_index("invoices_by_customer", "invoices", ["customer_id"])
    op.create_index("invoices_by_month", "invoices", ["billing_month"])
    op.create_index("invoices_unwritten", "invoices", ["number"], **_where("written_to IS NULL"))
    op.create_table(
        "statements",
        sa.Column("customer_id", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, primary_key=True),
        sa.Column("revision", sa.BigInteger, primary_key=True),
        sa.Column("turn", sa.Integer, primary_key=True),
        sa.Column("document", sa.Text, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_table(
        "items",
        sa.Column("item_id", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_table(
        "recipients", sa.Column("document", sa.Text, primary_key=True), *_required(sa.Text, "customer_id", "body")
    )
    op.create_index("recipients_by_customer", "recipients", ["customer_id"])
    op.create_table(
        "history",
        sa.Column("supply_point_id", sa.Text, primary_key=True),
        sa.Column("start", sa.Text, primary_key=True),
        sa.Column("at_ms", sa.BigInteger, primary_key=True),
        sa.Column("removed", sa.Boolean, nullable=False),
        *_required(sa.Text, "customer_id", "billing_month"),
        *_required(sa.BigInteger, "usage", "days"),
    )
    op.create_table("sources", sa.Column("name", sa.Text, primary_key=True), sa.Column("mark", sa.Text, nullable=False))


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _where(condition: str) -> dict[str, Any]:
    return {"sqlite_where": sa.text(condition), "postgresql_where": sa.text(condition)}
