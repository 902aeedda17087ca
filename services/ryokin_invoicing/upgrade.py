"""Fills the tables of format 3 from what an earlier release has stored."""

import msgspec
from sqlalchemy import Connection, bindparam, delete, select, update

from ryokin.events.invoice import BookNote, Statement
from ryokin.names import searchable
from ryokin_invoicing import schema
from ryokin_invoicing.closes import Close, note_of_close
from ryokin_invoicing.facts import record_facts
from ryokin_invoicing.holdings import enter_versions
from ryokin_invoicing.postings import Posting, histories_in
from ryokin_invoicing.recipients import keep_recipients, recipients_today
from ryokin_invoicing.settings import Issuer
from ryokin_invoicing.statements import position_as_of, statement_for
from ryokin_invoicing.totals import change_totals
from ryokin_sql.store import in_pages, table_of

_PAGE_BILLS = 500
# The revisions that `ryokin invoicing statements` wrote. Format 3 keeps them as statements.
_written = table_of("written", "bill_id", "revision")


def fill_format_3(connection: Connection) -> None:
    _fill_search_names(connection)
    connection.execute(delete(schema.month_totals))
    posted = schema.postings.c
    for bill_ids in in_pages(connection.scalars, select(posted.bill_id).distinct(), _PAGE_BILLS):
        histories = list(histories_in(connection, posted.bill_id.in_(bill_ids)))
        versions = [[posting.version for posting in history] for history in histories]
        enter_versions(connection, versions)
        change_totals(connection, [], [history[-1] for history in versions])
        written = {tuple(row) for row in connection.execute(select(_written).where(_written.c.bill_id.in_(bill_ids)))}
        statements = [statement for history in histories for statement in _statements_of(history, written)]
        record_facts(connection, [BookNote(statement=statement) for statement in statements])
        today = recipients_today(connection, dict.fromkeys(statement.customer_id for statement in statements))
        keep_recipients(connection, {statement.document: today[statement.customer_id] for statement in statements})
    closes = [msgspec.json.decode(body, type=Close) for body in connection.scalars(select(schema.closes.c.body))]
    record_facts(connection, map(note_of_close, closes))
    connection.exec_driver_sql("DROP TABLE written")


def _fill_search_names(connection: Connection) -> None:
    address = schema.addresses.c
    named = select(address.customer_id, address.billing_name).where(address.billing_name.is_not(None))
    for page in in_pages(connection.execute, named, _PAGE_BILLS):
        rows = [{"whose": whose, "search_name": searchable(name)} for whose, name in page]
        connection.execute(update(schema.addresses).where(address.customer_id == bindparam("whose")), rows)


def _statements_of(history: list[Posting], written: set[tuple[str, int]]) -> list[Statement]:
    """A statement on placeholders said that it must not be sent."""
    given: list[Statement] = []
    for count, posting in enumerate(history, start=1):
        if (posting.bill.bill_id, posting.bill.revision) in written and not posting.bill.placeholders:
            position = position_as_of(history[:count], given)
            if position.differs:
                given.append(statement_for(position, posting, posting.issuer or Issuer("", "")))
    return given
