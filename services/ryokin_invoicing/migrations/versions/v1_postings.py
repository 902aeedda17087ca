"""Format 1: postings, and the entries that could not be posted."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "postings",
        sa.Column("bill_id", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("customer_id", sa.Text, nullable=False),
        sa.Column("billing_month", sa.Text, nullable=False),
        sa.Column("delta_yen", sa.BigInteger, nullable=False),
        sa.Column("issued_on", sa.Text, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_index("postings_by_month", "postings", ["billing_month", "bill_id", "revision"])
    op.create_table(
        "problems",
        sa.Column("stream", sa.Text, primary_key=True),
        sa.Column("entry_id", sa.Text, primary_key=True),
        sa.Column("problem", sa.Text),
        sa.Column("body", sa.LargeBinary),
    )
