"""Sends the store's own facts to their streams, and takes in any there that it lacks."""

from collections.abc import Callable, Collection, Iterator

import sqlalchemy
from sqlalchemy import select, update

from ryokin_invoicing import schema
from ryokin_invoicing.facts import enter_facts, mark_of, set_mark
from ryokin_invoicing.history import enter_history
from ryokin_invoicing.postings import Postings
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
    with postings.engine.connect() as database:
        after = mark_of(database, stream) or "0-0"
    async for page in entries_of(connection.client, stream, after.encode(), _PAGE_FACTS):
        with postings.turn() as database:
            enter(database, [entry.original.decode(errors="replace") for entry in page])
            set_mark(database, stream, page[-1].id.decode())


async def send_facts(connection: Connection, postings: Postings) -> None:
    """Under the store's lock, so that two programs do not both send one."""
    column = schema.facts.c
    unsent = select(*column["name", "kind", "customer_id", "body"]).where(schema.UNSENT).limit(_PAGE_FACTS)
    while list(postings.stream(unsent.limit(1))):
        with postings.turn() as database:
            publisher, page = Publisher(connection), database.execute(unsent).all()
            for _, kind, customer_id, body in page:
                keys = connection.keys_of(customer_id)
                await publisher.add_entry(
                    keys.invoices if kind == "invoice-issued" else keys.book_notes, DATA, body.encode()
                )
            await publisher.flush()
            database.execute(
                update(schema.facts).where(column.name.in_([row.name for row in page])).values(is_sent=True)
            )


def pages_of_fact_names(postings: Postings) -> Iterator[list[str]]:
    name, after = schema.facts.c.name, ""
    while page := [
        own for (own,) in postings.stream(select(name).where(name > after).order_by(name).limit(_PAGE_FACTS))
    ]:
        after = page[-1]
        yield page


def facts_named(postings: Postings, names: Collection[str]) -> list[tuple[str, str, bool]]:
    """Each one's name and body, and whether it has been sent."""
    column = schema.facts.c
    return [
        tuple(row) for row in postings.stream(select(*column["name", "body", "is_sent"]).where(column.name.in_(names)))
    ]


def mark_unsent(postings: Postings, names: Collection[str]) -> None:
    with postings.turn() as database:
        database.execute(update(schema.facts).where(schema.facts.c.name.in_(names)).values(is_sent=False))
