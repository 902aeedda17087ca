"""The record of each close of a month (締め), and what has been posted since."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, delete, insert, select

from ryokin.progress import Progress
from ryokin_invoicing import schema
from ryokin_invoicing.postings import Posting, Postings, ever_in
from ryokin_invoicing.totals import Totals, add_to_stored, counted_totals


class Close(msgspec.Struct, kw_only=True):
    """`through` is the last posting that it counted. `in_the_way` counts what stood in its way, by kind."""

    month: str
    number: int
    at: str
    by: str
    through: int
    in_the_way: dict[str, int]
    totals: Totals


class Changed(NamedTuple):
    """What a bill gave the month at the last close, and gives it now. None if it was or is not in it."""

    bill_id: str
    revision: int
    before_yen: int | None
    after_yen: int | None


def last_close(postings: Postings, month: str) -> Close | None:
    with postings.engine.connect() as connection:
        return _last_close(connection, month)


def _last_close(connection: Connection, month: str) -> Close | None:
    column = schema.closes.c
    body = connection.scalar(
        select(column.body).where(column.billing_month == month).order_by(column.number.desc()).limit(1)
    )
    return msgspec.json.decode(body, type=Close) if body else None


def count_month(postings: Postings, month: str, progress: Progress | None) -> tuple[int, dict[str, Totals]]:
    """The last posting, and the totals by plan through it."""
    through: int = postings.identity().last_sequence
    with postings.engine.connect() as connection:
        return through, {
            plan: totals for (_, plan), totals in sorted(counted_totals(connection, month, through, progress).items())
        }


def record_close(postings: Postings, close: Close, by_plan: Mapping[str, Totals]) -> Close:
    """It gives the close its number. If nothing has been posted meanwhile, the count replaces the running totals."""
    with postings.turn() as connection:
        close.number = earlier.number + 1 if (earlier := _last_close(connection, close.month)) else 1
        body = msgspec.json.encode(close).decode()
        connection.execute(insert(schema.closes).values(billing_month=close.month, number=close.number, body=body))
        if connection.scalar(select(schema.store.c.last_sequence)) == close.through:
            connection.execute(delete(schema.month_totals).filter_by(billing_month=close.month))
            add_to_stored(connection, {(close.month, plan): totals for plan, totals in by_plan.items()})
    return close


def changes_since(postings: Postings, earlier: Close, through: int) -> Iterator[Changed]:
    column, month = schema.postings.c, earlier.month
    posted_since = select(column.bill_id).where(ever_in(month), column.sequence.between(earlier.through + 1, through))
    for history in postings.histories(column.bill_id.in_(posted_since) & (column.sequence <= through)):
        before = next((posting for posting in reversed(history) if posting.sequence <= earlier.through), None)
        yield Changed(
            history[-1].bill.bill_id, history[-1].bill.revision, _yen_in(month, before), _yen_in(month, history[-1])
        )


def _yen_in(month: str, posting: Posting | None) -> int | None:
    is_in = posting and posting.bill.billing_month == month and not posting.bill.cancelled
    return posting.bill.total_yen if posting and is_in else None
