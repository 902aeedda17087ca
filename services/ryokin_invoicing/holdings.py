"""What each customer holds, against what now stands. Invoices, statements and the console all go by this."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, bindparam, delete, select, tuple_, update

from ryokin.events.invoice import InvoiceLine, Replaced, Statement, item_id_of
from ryokin_invoicing import schema
from ryokin_invoicing.movements import Version, store_movements
from ryokin_sql.store import insert_rows

_standing, _given = schema.standing.c, schema.statements.c


class Standing(NamedTuple):
    """What a bill or an item now is for one customer. It has no `content` if it is cancelled, or is another's.

    `revision` is the one that says so, and `latest_revision` the last for any customer.
    `is_open` is cleared once an invoice or a statement has dealt with it.
    """

    customer_id: str
    subject: str
    revision: int
    latest_revision: int
    billing_month: str
    content: str
    total_yen: int
    tax_yen: int
    usage: int | None
    has_placeholders: bool
    customer_name: str | None
    is_open: bool = True


class Position(NamedTuple):
    """`given` has the customer's statements of the subject, in order."""

    standing: Standing
    given: Sequence[Statement]

    @property
    def held(self) -> Statement | None:
        return self.given[-1] if self.given and self.given[-1].line.kind != "refund" else None

    @property
    def is_behind(self) -> bool:
        """Whether the customer holds a revision that this store has yet to get, as after a loss."""
        return bool(self.given) and self.given[-1].line.revision > self.standing.latest_revision

    @property
    def differs(self) -> bool:
        return self.standing.content != (self.held.line.content if self.held else "") and not self.is_behind

    @property
    def to_invoice_yen(self) -> int:
        return self.next_line().amount_yen if self.differs else 0

    def next_line(self) -> InvoiceLine:
        """The statement that takes the customer from what they hold to what stands."""
        now = self.standing
        held = self.held
        item_id = item_id_of(self.standing.subject)
        replaces = None
        if held:
            was = held.line
            replaces = Replaced(
                revision=was.revision,
                issue_date=held.issue_date,
                total_yen=was.total_yen,
                tax_yen=was.total_tax_yen,
                usage=was.usage,
            )
        return InvoiceLine(
            bill_id=None if item_id else now.subject,
            item_id=item_id,
            revision=now.revision,
            amount_yen=now.total_yen - (replaces.total_yen if replaces else 0),
            tax_yen=now.tax_yen - (replaces.tax_yen if replaces else 0),
            kind="refund" if not now.content else "correction" if held else "new",
            billing_month=held.line.billing_month if held and not now.content else now.billing_month,
            total_yen=now.total_yen,
            total_tax_yen=now.tax_yen,
            usage=now.usage,
            content=now.content,
            turn=max((statement.line.turn for statement in self.given), default=0) + 1,
            replaces=replaces,
        )


def standings_of(history: Sequence[Version]) -> Iterator[Standing]:
    """For each customer who has ever had the subject, from its revisions in order."""
    latest = history[-1]
    names = {v.heading.customer_id: v.customer_name for v in history if v.customer_name}
    for customer_id, own in {version.heading.customer_id: version for version in history}.items():
        amounts = own.amounts if own is latest else None
        yield Standing(
            customer_id=customer_id,
            subject=latest.subject,
            revision=latest.revision if own.amounts else own.revision,
            latest_revision=latest.revision,
            billing_month=own.heading.billing_month,
            content=own.content if amounts else "",
            total_yen=amounts.total_yen if amounts else 0,
            tax_yen=amounts.tax_yen if amounts else 0,
            usage=own.usage if amounts else None,
            has_placeholders=bool(amounts and amounts.with_placeholders),
            customer_name=names.get(customer_id),
        )


def enter_versions(connection: Connection, histories: Sequence[Sequence[Version]]) -> None:
    """Each history has a revision that the store has not seen before."""
    store_movements(connection, histories)
    rows = [standing for history in histories for standing in standings_of(history)]
    connection.execute(delete(schema.standing).where(_standing.subject.in_([own[0].subject for own in histories])))
    insert_rows(connection, schema.standing, rows)


def positions(connection: Connection, *conditions: ColumnElement[bool]) -> list[Position]:
    """Those whose standing meets the conditions, by customer and subject."""
    own = (_given.customer_id == _standing.customer_id) & (_given.subject == _standing.subject)
    query = select(schema.standing, _given.body).select_from(schema.standing.outerjoin(schema.statements, own))
    given = defaultdict[Standing, list[Statement]](list)
    order = _standing.customer_id, _standing.subject, _given.revision, _given.turn, _given.document
    for *row, body in connection.execute(query.where(*conditions).order_by(*order)):
        given[Standing._make(row)].extend([Statement.model_validate_json(body)] if body else [])
    return [Position(*pair) for pair in given.items()]


def mark_settled(connection: Connection, settled: Sequence[Standing]) -> None:
    own = (_standing.customer_id == bindparam("customer")) & (_standing.subject == bindparam("name"))
    if rows := [{"customer": standing.customer_id, "name": standing.subject} for standing in settled]:
        connection.execute(update(schema.standing).where(own).values(is_open=False), rows)


def positions_of_customer(connection: Connection, customer_id: str) -> list[Position]:
    return positions(connection, _standing.customer_id == customer_id)


class BillOfAMonth(NamedTuple):
    plan: str
    bill_id: str
    customer_id: str
    customer_name: str | None
    total_yen: int


def bills_of_month(
    connection: Connection, month: str, plan: str | None, point: str, after: tuple[str, str], count: int
) -> list[BillOfAMonth]:
    """Those that stand, in order of plan and id. `point` is part of a supply point's number."""
    moved = schema.movements.c
    query = select(moved.plan, moved.subject, *_standing["customer_id", "customer_name", "total_yen"])
    query = query.where(*(moved[name] == _standing[name] for name in ("subject", "revision", "customer_id")))
    query = query.where(moved.billing_month == month, moved.bills == 1, _standing.content != "")
    if point:
        query = query.where(moved.subject.contains(point, autoescape=True))
    if plan:
        query = query.where(moved.plan == plan, moved.subject > after[1])
    else:
        query = query.where(tuple_(moved.plan, moved.subject) > after)
    return list(map(BillOfAMonth._make, connection.execute(query.order_by(moved.plan, moved.subject).limit(count))))
