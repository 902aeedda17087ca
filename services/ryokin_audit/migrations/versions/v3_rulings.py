"""Format 3: logged changes carry rulings, and contracts the time of their replacement.

The tables are as they were. The revision stops an older program, which would restore a ledger without those facts.
"""

revision = "3"
down_revision = "2"


def upgrade() -> None:
    pass
