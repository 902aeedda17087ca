"""Format 1: the chain of records and its head."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

_REFUSAL = "the archive is append-only"


def upgrade() -> None:
    head = op.create_table(
        "head",
        sa.Column("archive_id", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.Column("link", sa.Text, nullable=False),
    )
    op.bulk_insert(head, [{"archive_id": secrets.token_hex(6), "position": 0, "link": "0" * 64}])
    op.create_table(
        "records",
        sa.Column(
            "position", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True, autoincrement=False
        ),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("link", "kind", "stream", "entry_id", "name")),
        sa.Column("revision", sa.Integer, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("supply_point_id", "billing_month", "plan", "catalog_hash")),
        *(sa.Column(name, sa.BigInteger) for name in ("total_yen", "delta_yen")),
        sa.Column("body", sa.Text, nullable=False),
    )
    op.create_index("records_by_name", "records", ["name", "revision"])
    op.create_index("records_by_supply_point", "records", ["supply_point_id"])
    # These stop accidents. Someone who drops them is found by the hash chain.
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            f"CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE '{_REFUSAL}'; END $$"
        )
        op.execute(
            "CREATE TRIGGER no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON records EXECUTE FUNCTION refuse_change()"
        )
    else:
        for event in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER no_{event} BEFORE {event} ON records BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
            )
