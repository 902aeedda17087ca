"""The usage that an earlier system billed, for a statement's chart. It is a copy of what the changes log."""

from collections.abc import Iterable
from contextlib import suppress

from sqlalchemy import Connection, bindparam, select

from ryokin.events.change import Change
from ryokin.ledger.archived_facts import HOLDS_HISTORY, history_logged_in
from ryokin_invoicing import schema
from ryokin_sql.store import insert_rows

_column = schema.history.c
_AS_OF = (
    select(*_column["start", "removed", "customer_id", "billing_month", "usage", "days"])
    .where(_column.supply_point_id == bindparam("point"), _column.at_ms <= bindparam("as_of_ms"))
    .order_by(_column.at_ms)
)


def enter_history(connection: Connection, bodies: Iterable[str]) -> None:
    """From logged changes of any kind."""
    rows = []
    for body in bodies:
        with suppress(ValueError):  # the audit service reports an entry that is no event
            if HOLDS_HISTORY in body and (point := (change := Change.model_validate_json(body)).supply_point_id):
                for past in history_logged_in(change):
                    version = point, str(past.start), past.at_ms, past.removed
                    rows.append((*version, past.customer_id, past.billing_month, past.usage or 0, past.period.days))
    insert_rows(connection, schema.history, rows, unless_there=True)


def past_usage(connection: Connection, point: str, customer_id: str, as_of_ms: int) -> list[tuple[str, int, int]]:
    """The month, usage and days of each of the customer's periods, as they stood at that time."""
    latest = {row.start: row for row in connection.execute(_AS_OF, {"point": point, "as_of_ms": as_of_ms})}
    own = [row for row in latest.values() if not row.removed and row.customer_id == customer_id]
    return [(row.billing_month, row.usage, row.days) for row in own]
