"""Format 2: the store's identity, the order of posting, issuers, running totals, closes and addresses."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    for name in ("entry_id", "sequence", "issuer_name", "issuer_number"):
        op.add_column("postings", sa.Column(name, sa.BigInteger if name == "sequence" else sa.Text))
    op.execute("UPDATE postings SET sequence = 0")
    op.create_table(
        "store",
        sa.Column("store_id", sa.Text, primary_key=True),
        sa.Column("format", sa.Integer, nullable=False),
        sa.Column("had_plain_group", sa.Boolean, nullable=False),
        sa.Column("last_sequence", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "written", sa.Column("bill_id", sa.Text, primary_key=True), sa.Column("revision", sa.Integer, primary_key=True)
    )
    op.create_table(
        "month_totals",
        sa.Column("billing_month", sa.Text, primary_key=True),
        sa.Column("plan", sa.Text, primary_key=True),
        sa.Column("totals", sa.Text, nullable=False),
    )
    op.create_table(
        "closes",
        sa.Column("billing_month", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_table(
        "addresses",
        sa.Column("customer_id", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text) for name in ("billing_name", "postal_code", "address", "building")),
    )
