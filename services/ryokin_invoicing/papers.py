"""Gathers all that a statement shows. One that has been issued gives the same paper whenever it is printed."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

from sqlalchemy import Connection, bindparam, select

from ryokin.errors import Unusable
from ryokin.events.invoice import AccountItem, Statement
from ryokin.model.bill import Bill, bill_id_of, stored_bill
from ryokin.months import day_in, shift
from ryokin.values import epoch_ms
from ryokin_invoicing import schema
from ryokin_invoicing.history import past_usage
from ryokin_invoicing.recipients import Recipient, kept_recipients, recipients_today
from ryokin_messages.message import Message

Mark = Literal["original", "reprint", "draft"]
_CHART_MONTHS = 13


class MonthsUsage(NamedTuple):
    """`usage` is None for a month in which this customer had no bill here."""

    month: str
    usage: int | None
    days: int


class Paper(NamedTuple):
    """`subject` is the revision that it shows; for a refund, the one that it takes back."""

    statement: Statement
    subject: Bill | AccountItem
    recipient: Recipient
    mark: Mark
    months: Sequence[MonthsUsage]
    replaced_by: Statement | None


def papers_of(connection: Connection, statements: Sequence[Statement], mark: Mark) -> list[Paper]:
    kept = {} if mark == "draft" else kept_recipients(connection, {statement.document for statement in statements})
    subjects = list(map(partial(_subject_of, connection), statements))
    names = {
        statement.customer_id: subject.customer_name if isinstance(subject, Bill) else None
        for statement, subject in zip(statements, subjects, strict=True)
    }
    today = recipients_today(connection, names)
    return [
        Paper(
            statement=statement,
            subject=subject,
            recipient=today[statement.customer_id].as_kept(kept.get(statement.document)),
            mark=mark,
            months=_months_before(connection, statement, subject) if isinstance(subject, Bill) else (),
            replaced_by=_replacement_of(connection, statement) if mark == "reprint" else None,
        )
        for statement, subject in zip(statements, subjects, strict=True)
    ]


_BILL = select(schema.postings.c.body).filter_by(bill_id=bindparam("name"), revision=bindparam("revision"))
_ITEM = select(schema.items.c.body).filter_by(item_id=bindparam("name"), revision=bindparam("revision"))


def _subject_of(connection: Connection, statement: Statement) -> Bill | AccountItem:
    line = statement.line
    shown = line.replaces if line.kind == "refund" and line.replaces else line
    which = {"name": line.item_id or line.bill_id, "revision": shown.revision}
    body = connection.scalar(_ITEM if line.item_id else _BILL, which)
    if body is None:
        raise Unusable(Message("invoicing.lacks_revision", subject=line.subject, revision=shown.revision))
    subject = AccountItem.model_validate_json(body) if line.item_id else stored_bill(body)
    if (subject.yen if isinstance(subject, AccountItem) else subject.total_yen) != shown.total_yen:
        raise Unusable(Message("invoicing.other_copy", subject=line.subject, revision=shown.revision))
    return subject


_moved = schema.movements.c
_USAGES = select(_moved.billing_month, _moved.bills, _moved.kwh + _moved.m3, _moved.days).where(
    _moved.subject.between(bindparam("first"), bindparam("last")),
    _moved.customer_id == bindparam("customer_id"),
    _moved.posted_ms <= bindparam("as_of_ms"),
)


def _months_before(connection: Connection, statement: Statement, bill: Bill) -> list[MonthsUsage]:
    """As they stood when it was issued, so that a later correction changes no paper."""
    months = [shift(bill.billing_month, back) for back in range(1 - _CHART_MONTHS, 1)]
    first = bill_id_of(bill.supply_point_id, day_in(shift(months[0], -3)))
    last = bill_id_of(bill.supply_point_id, day_in(shift(months[-1], 2)))
    customer_id = statement.customer_id
    as_of_ms = epoch_ms(statement.recorded_at)
    ours = connection.execute(_USAGES, {"first": first, "last": last, "customer_id": customer_id, "as_of_ms": as_of_ms})
    past = past_usage(connection, bill.supply_point_id, customer_id, as_of_ms)
    bills, usages, days = Counter[str](), Counter[str](), Counter[str]()
    for month, count, usage, length in (*ours, *((month, 1, usage, length) for month, usage, length in past)):
        bills[month], usages[month], days[month] = bills[month] + count, usages[month] + usage, days[month] + length
    return [MonthsUsage(month, usages[month] if bills[month] else None, days[month]) for month in months]


def _replacement_of(connection: Connection, statement: Statement) -> Statement | None:
    column, line = schema.statements.c, statement.line
    about_it = select(column.body).filter_by(customer_id=statement.customer_id, subject=line.subject)
    later = about_it.where(column.turn > line.turn)
    body = connection.scalar(later.order_by(column.turn).limit(1))
    return Statement.model_validate_json(body) if body and line.kind != "refund" else None
