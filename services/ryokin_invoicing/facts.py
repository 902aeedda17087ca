"""What the invoicing store itself decides: invoices, account items, statements and closes.

Each is kept as the event that takes it to the archive. `enter_facts` is the one way in, both for a new one and for one
that comes back after a loss, and the order in which they come makes no difference.
"""

import json
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from hashlib import sha256
from typing import Annotated, Any

from pydantic import Field, TypeAdapter
from sqlalchemy import Connection, delete, insert, select, update

from ryokin.events.invoice import AccountItem, BookNote, Invoice, Statement
from ryokin_invoicing import schema
from ryokin_invoicing.holdings import enter_versions
from ryokin_invoicing.movements import version_of_item
from ryokin_sql.store import SqlStore, insert_rows

BookFact = Invoice | BookNote
_fact = TypeAdapter[BookFact](Annotated[BookFact, Field(discriminator="type")])


def name_of_fact(body: str) -> str:
    """The archive's name for it too."""
    return sha256(body.encode()).hexdigest()


def fact_in(body: str) -> BookFact:
    return _fact.validate_json(body)


def record_facts(connection: Connection, facts: Iterable[BookFact]) -> None:
    """New ones. They wait in the store until they have been sent."""
    _enter(connection, {fact.model_dump_json(exclude_none=True): fact for fact in facts}, is_new=True)


def enter_facts(connection: Connection, bodies: Iterable[str]) -> int:
    """From a stream or the archive. Returns how many the store lacked."""
    named = {name_of_fact(body): body for body in bodies}
    column = schema.facts.c
    connection.execute(update(schema.facts).where(column.name.in_(named), schema.UNSENT).values(is_sent=True))
    facts = {}
    for name in named.keys() - set(connection.scalars(select(column.name).where(column.name.in_(named)))):
        with suppress(ValueError):  # the audit service reports an entry that is no event
            facts[named[name]] = fact_in(named[name])
    _enter(connection, facts, is_new=False)
    return len(facts)


def _enter(connection: Connection, facts: dict[str, BookFact], *, is_new: bool) -> None:
    rows = []
    invoices = []
    statements = list[Statement]()
    items = []
    for body, fact in facts.items():
        name = name_of_fact(body)
        rows.append((name, fact.type, _customer_of(fact), body, not is_new))
        if isinstance(fact, Invoice):
            # One that comes back has gone out already, or can be reprinted.
            invoices.append((fact.invoice_number, name, fact.customer_id, fact.billing_month, None if is_new else ""))
            statements += fact.statements
        elif fact.statement:
            statements.append(fact.statement)
        elif fact.item:
            items.append(fact.item)
        elif fact.close:
            _enter_close(connection, fact.close)
    insert_rows(connection, schema.facts, rows, unless_there=True)
    insert_rows(connection, schema.invoices, invoices, unless_there=True)
    insert_rows(connection, schema.statements, list(map(_row_of, statements)), unless_there=True)
    _enter_items(connection, items)


def _customer_of(fact: BookFact) -> str:
    about = fact if isinstance(fact, Invoice) else fact.statement or fact.item
    return about.customer_id if about else ""


def _row_of(statement: Statement) -> tuple[object, ...]:
    line = statement.line
    body = statement.model_dump_json(exclude_none=True)
    return statement.customer_id, line.subject, line.revision, line.turn, statement.document, body


def _enter_close(connection: Connection, close: dict[str, Any]) -> None:
    insert_rows(connection, schema.closes, [(close["month"], close["number"], json.dumps(close))], unless_there=True)


def _enter_items(connection: Connection, items: Sequence[AccountItem]) -> None:
    if items:
        rows = [(item.item_id, item.revision, item.model_dump_json(exclude_none=True)) for item in items]
        insert_rows(connection, schema.items, rows, unless_there=True)
        histories = items_by_id(connection, {item.item_id for item in items})
        enter_versions(connection, [list(map(version_of_item, history)) for history in histories.values()])


def items_by_id(connection: Connection, item_ids: Collection[str]) -> dict[str, list[AccountItem]]:
    """Each one's revisions, in order."""
    column, found = schema.items.c, dict[str, list[AccountItem]]()
    for body in connection.scalars(select(column.body).where(column.item_id.in_(item_ids)).order_by(column.revision)):
        item = AccountItem.model_validate_json(body)
        found.setdefault(item.item_id, []).append(item)
    return found


def mark_of(store: SqlStore, source: str) -> str | None:
    """How far a stream or an archive has been read for facts."""
    mark: str | None = store.scalar(select(schema.sources.c.mark).filter_by(name=source))
    return mark


def set_mark(connection: Connection, source: str, mark: str) -> None:
    connection.execute(delete(schema.sources).filter_by(name=source))
    connection.execute(insert(schema.sources).values(name=source, mark=mark))
