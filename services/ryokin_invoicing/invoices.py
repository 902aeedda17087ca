"""Gathers what differs from what each customer was last issued, and records it as invoices."""

import secrets
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import count, groupby, islice
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, func, or_, select, update

from ryokin.events.invoice import Invoice, item_id_of
from ryokin_invoicing import schema
from ryokin_invoicing.facts import record_facts
from ryokin_invoicing.holdings import Position, Standing, mark_settled, positions
from ryokin_invoicing.postings import Postings
from ryokin_invoicing.recipients import Recipient, keep_recipients
from ryokin_invoicing.settings import Issuer
from ryokin_sql.store import in_pages

_PAGE_CUSTOMERS = 400
_standing = schema.standing.c


class Terms(NamedTuple):
    """What all the invoices of one run have in common."""

    month: str
    issue_date: date
    due_date: date
    issuer: Issuer
    recorded_at: datetime
    by: str


def pages_to_look_at(
    postings: Postings, month: str, customer_id: str | None, *, with_issued: bool
) -> Iterator[list[Position]]:
    """Whole customers' positions that may differ. `with_issued` adds the month's that have been dealt with."""
    wanted = or_(schema.OPEN, _standing.billing_month == month) if with_issued else and_(schema.OPEN)
    if customer_id:
        wanted &= _standing.customer_id == customer_id
    for page in in_pages(postings.scalars, select(_standing.customer_id).distinct().where(wanted), _PAGE_CUSTOMERS):
        with postings.engine.connect() as connection:
            found = positions(connection, wanted, _standing.customer_id.in_(page))
        yield found


def is_due(position: Position, month: str) -> bool:
    """What is new waits for its month. A correction or a refund of any month does not."""
    return position.differs and (position.held is not None or position.standing.billing_month <= month)


def drafts_of(chosen: Sequence[Position], terms: Terms) -> list[Invoice]:
    """One for each customer, as yet without a number."""
    invoices = []
    for customer_id, own in groupby(chosen, lambda position: position.standing.customer_id):
        lines = [position.next_line() for position in own]
        lines.sort(key=lambda line: (line.bill_id is None, line.billing_month))
        invoices.append(
            Invoice(
                invoice_number="",
                customer_id=customer_id,
                billing_month=terms.month,
                issue_date=terms.issue_date,
                due_date=terms.due_date,
                amount_yen=sum(line.amount_yen for line in lines),
                tax_yen=sum(line.tax_yen for line in lines),
                items=lines,
                issuer_name=terms.issuer.name,
                issuer_registration_number=terms.issuer.registration_number,
                recorded_at=terms.recorded_at,
                by=terms.by,
            )
        )
    return invoices


def record_invoices(
    postings: Postings,
    chosen: Sequence[Position],
    alike: Sequence[Position],
    recipients: Mapping[str, Recipient],
    terms: Terms,
) -> list[Invoice]:
    """Issues the `chosen`, and closes those that are `alike` what their customer holds.

    A position that has changed since it was looked at, as by another run, is left for the next.
    """
    with postings.turn() as connection:
        customers = {position.standing.customer_id for position in (*chosen, *alike)}
        looked_at = or_(schema.OPEN, _standing.billing_month == terms.month)
        now = {_key_of(p): p for p in positions(connection, _standing.customer_id.in_(customers), looked_at)}
        chosen, alike = ([p for p in own if now.get(_key_of(p)) == p] for own in (chosen, alike))
        numbers = _new_numbers(connection, terms.month)
        invoices = [draft.model_copy(update={"invoice_number": next(numbers)}) for draft in drafts_of(chosen, terms)]
        record_facts(connection, invoices)
        keep_recipients(connection, {invoice.invoice_number: recipients[invoice.customer_id] for invoice in invoices})
        mark_settled(connection, [position.standing for position in (*chosen, *alike)])
    return invoices


def _key_of(position: Position) -> tuple[str, str]:
    return position.standing.customer_id, position.standing.subject


def _new_numbers(connection: Connection, month: str) -> Iterator[str]:
    """The month, a count and four random digits. Those keep numbers apart even if every record of one has been lost."""
    last = connection.scalar(select(func.max(schema.invoices.c.number)).where(_numbers_of(month)))
    for serial in count(int(last.split("-")[1]) + 1 if last else 1):
        yield f"{month.replace('-', '')}-{serial:08}-{secrets.randbelow(10_000):04}"


def invoices_where(postings: Postings, *conditions: ColumnElement[bool]) -> Iterator[Invoice]:
    """In order of their numbers. No cursor stays open, so the caller may write meanwhile."""
    column = schema.invoices.c
    query = select(column.number, schema.facts.c.body).where(column.fact == schema.facts.c.name, *conditions)
    for page in in_pages(postings.stream, query, _PAGE_CUSTOMERS):
        yield from (Invoice.model_validate_json(body) for _, body in page)


def invoices_of(postings: Postings, **values: str | None) -> Iterator[Invoice]:
    """By number, customer_id or billing_month. A value of None is no condition."""
    conditions = [schema.invoices.c[name] == value for name, value in values.items() if value is not None]
    return invoices_where(postings, *conditions)


def _numbers_of(month: str) -> ColumnElement[bool]:
    prefix = month.replace("-", "")
    return schema.invoices.c.number.between(f"{prefix}-0", f"{prefix}-99999999-9999")


def page_of_invoices(postings: Postings, month: str, customer_id: str, after: str, count: int) -> list[Invoice]:
    """With no `customer_id`, everyone's."""
    whose = [schema.invoices.c.customer_id == customer_id] if customer_id else []
    return list(islice(invoices_where(postings, _numbers_of(month), schema.invoices.c.number > after, *whose), count))


def count_invoices(postings: Postings, month: str) -> int:
    return int(postings.scalar(select(func.count()).where(schema.invoices.c.billing_month == month)))


def has_customer(postings: Postings, customer_id: str) -> bool:
    return bool(postings.scalar(select(_standing.subject).filter_by(customer_id=customer_id).limit(1)))


def latest_bills(postings: Postings, customer_ids: Collection[str]) -> list[Standing]:
    """One for each of these customers who has any."""
    query = select(schema.standing).where(_standing.customer_id.in_(customer_ids)).order_by(_standing.billing_month)
    bills = (standing for standing in map(Standing._make, postings.stream(query)) if not item_id_of(standing.subject))
    return list({standing.customer_id: standing for standing in bills}.values())


def note_written(postings: Postings, numbers: Collection[str], folder: str) -> None:
    own = update(schema.invoices).where(schema.invoices.c.number.in_(numbers))
    with postings.turn() as connection:
        connection.execute(own.values(written_to=folder))


def issued_twice(postings: Postings) -> Iterator[tuple[str, str, str]]:
    """A subject and two papers that each took its customer on from the same statement, as two stores at once would."""
    column = schema.statements.c
    query = select(column.subject, func.min(column.document), func.max(column.document))
    query = query.group_by(column.customer_id, column.subject, column.turn).having(func.count() > 1)
    return (tuple(row) for row in postings.stream(query))
