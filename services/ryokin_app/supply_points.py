"""Every supply point, with the days of each contract version and its account."""

from collections.abc import AsyncIterator, Iterable, Iterator

from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.model.contract import Span, spans_of
from ryokin_app.site import Site
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.contracts import scan_hash, versions_in
from ryokin_streams.stores.ledger import LedgerStore

_PAGE_POINTS = 100


async def supply_points(site: Site) -> AsyncIterator[tuple[str, list[Span], Account]]:
    async with site.redis() as connection:
        for keys in connection.partitions:
            async for page in scan_hash(connection.client, keys.contracts):
                accounts = await LedgerStore(connection, keys).accounts(list(page))
                for point, stored in page.items():
                    yield point, spans_of(versions_in(point, stored).contracts), accounts[point]


async def book_of(site: Site, point: str) -> Book:
    return (await books_of(site, [point]))[point]


async def books_of(site: Site, points: Iterable[str]) -> dict[str, Book]:
    """To look at. Nothing that is decided on them is committed."""
    books: dict[str, Book] = {}
    async with site.redis() as connection:
        policy = await site.policy(connection)
        for keys, own in connection.by_partition(points).items():
            books |= (await LedgerStore(connection, keys).open(own, policy)).books
    return books


def supplies_of(spans: Iterator[Span]) -> list[Span]:
    """One customer's adjoining versions joined, each run under its last version."""
    joined: list[Span] = []
    for start, end, contract in spans:
        continues = joined and joined[-1][1] == start and joined[-1][2].customer_id == contract.customer_id
        joined.append((joined.pop()[0] if continues else start, end, contract))
    return joined


async def pages_of_points(
    connection: Connection, only_point: str | None = None
) -> AsyncIterator[tuple[LedgerStore, list[str]]]:
    if only_point:
        yield LedgerStore(connection, connection.keys_of(only_point)), [only_point]
        return
    for keys in connection.partitions:
        async for page in scan_hash(connection.client, keys.contracts, _PAGE_POINTS):
            yield LedgerStore(connection, keys), list(page)
