"""Sends the store's own facts to their streams, and takes in any there that it lacks."""

from collections.abc import Callable, Collection, Iterator

import sqlalchemy
from sqlalchemy import select, update

from ryokin_invoicing import schema
from ryokin_invoicing.facts import enter_facts, mark_of, set_mark
from ryokin_invoicing.history import enter_history
from ryokin_invoicing.postings import Postings
from ryokin_sql.store import in_pages
from ryokin_streams.entries import DATA, entries_of
from ryokin_streams.publisher import Publisher
from ryokin_streams.server.connection import Connection

_PAGE_FACTS = 500


def streams_of_facts(connection: Connection) -> list[str]:
    return [stream for keys in connection.partitions for stream in (keys.invoices, keys.book_notes)]


async def take_from_streams(connection: Connection, postings: Postings) -> None:
    """It needs no consumer group, since what has been trimmed is in the archive."""
    for stream in streams_of_facts(connection):
        await _take(connection, postings, stream, enter_facts)
    for keys in connection.partitions:
        await _take(connection, postings, keys.changes, enter_history)


async def _take(
    connection: Connection, postings: Postings, stream: str, enter: Callable[[sqlalchemy.Connection, list[str]], object]
) -> None:
    after = mark_of(postings, stream) or "0-0"
    async for page in entries_of(connection.client, stream, after.encode(), _PAGE_FACTS):
        with postings.turn() as database:
            enter(database, [entry.original.decode(errors="replace") for entry in page])
            set_mark(database, stream, page[-1].id.decode())


async def send_facts(connection: Connection, postings: Postings) -> None:
    """Under the store's lock, so that two programs do not both send one."""
    column = schema.facts.c
    unsent = select(*column["name", "kind", "customer_id", "body"]).where(schema.UNSENT).limit(_PAGE_FACTS)
    while postings.scalar(unsent.limit(1)):
        with postings.turn() as database:
            publisher = Publisher(connection)
            page = database.execute(unsent).all()
            for _, kind, customer_id, body in page:
                keys = connection.keys_of(customer_id)
                stream = keys.invoices if kind == "invoice-issued" else keys.book_notes
                await publisher.add_entry(stream, DATA, body.encode())
            await publisher.flush()
            sent = column.name.in_([row.name for row in page])
            database.execute(update(schema.facts).where(sent).values(is_sent=True))


def pages_of_fact_names(postings: Postings) -> Iterator[list[str]]:
    return in_pages(postings.scalars, select(schema.facts.c.name), _PAGE_FACTS)


def facts_named(postings: Postings, names: Collection[str]) -> list[tuple[str, str, bool]]:
    """Each one's name and body, and whether it has been sent."""
    query = select(*schema.facts.c["name", "body", "is_sent"]).where(schema.facts.c.name.in_(names))
    return list(map(tuple, postings.stream(query)))


def mark_unsent(postings: Postings, names: Collection[str]) -> None:
    with postings.turn() as database:
        database.execute(update(schema.facts).where(schema.facts.c.name.in_(names)).values(is_sent=False))
