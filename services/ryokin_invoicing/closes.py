"""The record of each close of a month (締め), and what has been posted since."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, insert, select

from ryokin.events.invoice import BookNote
from ryokin.values import epoch_ms
from ryokin_invoicing import schema
from ryokin_invoicing.facts import record_facts
from ryokin_invoicing.postings import Posting, Postings, ever_in
from ryokin_invoicing.totals import Totals, recount


class Close(msgspec.Struct, kw_only=True):
    """`through` is the last posting that it counted; a store that has been rebuilt does not know it.

    `in_the_way` counts what stood in its way, by kind.
    """

    month: str
    number: int
    at: str
    by: str
    through: int | None
    in_the_way: dict[str, int]
    totals: Totals


class Changed(NamedTuple):
    """What a bill gave the month at the last close, and gives it now. None if it was or is not in it."""

    bill_id: str
    revision: int
    before_yen: int | None
    after_yen: int | None


def last_close(store: Postings | Connection, month: str) -> Close | None:
    column = schema.closes.c
    body = store.scalar(select(column.body).filter_by(billing_month=month).order_by(column.number.desc()).limit(1))
    return msgspec.json.decode(body, type=Close) if body else None


def count_month(postings: Postings, month: str) -> tuple[int, dict[str, Totals]]:
    """The last posting, and the totals by plan through it."""
    with postings.turn() as connection:
        return connection.execute(select(schema.store.c.last_sequence)).scalar_one(), recount(connection, month)


def record_close(postings: Postings, close: Close) -> Close:
    """It gives the close its number."""
    with postings.turn() as connection:
        close.number = earlier.number + 1 if (earlier := last_close(connection, close.month)) else 1
        body = msgspec.json.encode(close).decode()
        connection.execute(insert(schema.closes).values(billing_month=close.month, number=close.number, body=body))
        record_facts(connection, [note_of_close(close)])
    return close


def note_of_close(close: Close) -> BookNote:
    """Another store would post in another order."""
    return BookNote(close=msgspec.to_builtins(close) | {"through": None})


def changes_since(postings: Postings, earlier: Close, through: int) -> Iterator[Changed]:
    column = schema.postings.c
    month = earlier.month
    closed_ms = epoch_ms(datetime.fromisoformat(earlier.at))

    def was_counted(posting: Posting) -> bool:
        return posting.posted_ms <= closed_ms if earlier.through is None else posting.sequence <= earlier.through

    is_since = column.sequence.between((earlier.through or 0) + 1, through)
    posted_since = select(column.bill_id).where(ever_in(month), is_since)
    for history in postings.histories(column.bill_id.in_(posted_since) & (column.sequence <= through)):
        if not all(map(was_counted, history)):
            before = next(filter(was_counted, reversed(history)), None)
            bill = history[-1].bill
            yield Changed(bill.bill_id, bill.revision, _yen_in(month, before), _yen_in(month, history[-1]))


def _yen_in(month: str, posting: Posting | None) -> int | None:
    is_in = posting and posting.bill.billing_month == month and not posting.bill.cancelled
    return posting.bill.total_yen if posting and is_in else None
