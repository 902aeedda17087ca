"""Every supply point, with the days of each contract version and its account."""

from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import date

from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.model.contract import Contract
from ryokin.model.period import DAY
from ryokin_app.site import Site
from ryokin_streams.stores.contracts import scan_hash, versions_in
from ryokin_streams.stores.ledger import LedgerStore

Span = tuple[date, date, Contract]  # first day, the day after the last, and the version in force


async def supply_points(site: Site) -> AsyncIterator[tuple[str, list[Span], Account]]:
    async with site.redis() as connection:
        for keys in connection.partitions:
            async for page in scan_hash(connection.client, keys.contracts):
                accounts = await LedgerStore(connection, keys).accounts(list(page))
                for point, stored in page.items():
                    yield point, spans_of(versions_in(point, stored).contracts), accounts[point]


async def book_of(site: Site, point: str) -> Book:
    """To look at. Nothing that is decided on it is committed."""
    async with site.redis() as connection:
        store = LedgerStore(connection, connection.keys_of(point))
        return (await store.open([point], await site.policy(connection))).books[point]


async def has_reads(site: Site, point: str) -> bool:
    async with site.redis() as connection:
        return bool(await connection.client.hexists(connection.keys_of(point).ledger, point))


def spans_of(versions: Sequence[Contract]) -> list[Span]:
    successors = [*(version.valid_from for version in versions[1:]), date.max]
    return [
        (version.valid_from, min(successor, version.valid_to + DAY if version.valid_to else date.max), version)
        for version, successor in zip(versions, successors, strict=False)
    ]


def supplies_of(spans: Iterator[Span]) -> list[Span]:
    """One customer's adjoining versions joined, each run under its last version."""
    joined: list[Span] = []
    for start, end, contract in spans:
        continues = joined and joined[-1][1] == start and joined[-1][2].customer_id == contract.customer_id
        joined.append((joined.pop()[0] if continues else start, end, contract))
    return joined
