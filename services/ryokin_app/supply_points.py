"""The way to supply points' contracts and books: all of them, a few to look at, or one to change."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from typing import TypeVar

from ryokin.events.change import Actor
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.model.contract import Contract
from ryokin.progress import report_progress
from ryokin_app.site import Signature, Site
from ryokin_streams.stores.contracts import scan_hash, versions_in
from ryokin_streams.stores.ledger import LedgerStore, Snapshot, accounts_of

Result = TypeVar("Result")
Decide = Callable[[Snapshot, Actor], Awaitable[Result]]
_PAGE_POINTS = 100


async def stored_contracts(site: Site, page_points: int = 500) -> AsyncIterator[dict[str, bytes]]:
    """Each supply point's record, a page at a time. A page is of one partition."""
    async with site.redis() as connection:
        for keys in connection.partitions:
            async for page in scan_hash(connection.client, keys.contracts, page_points):
                yield page


async def supply_points(site: Site) -> AsyncIterator[tuple[str, list[Contract], Account]]:
    async with site.redis() as connection:
        async for page in stored_contracts(site):
            accounts = await accounts_of(connection, page)
            for point, stored in page.items():
                yield point, versions_in(point, stored).contracts, accounts[point]


async def book_of(site: Site, point: str) -> Book:
    return (await snapshot_of(site, point)).books[point]


async def books_of(site: Site, points: Iterable[str]) -> dict[str, Book]:
    """To look at. Nothing that is decided on them is committed."""
    books: dict[str, Book] = {}
    async with site.redis() as connection:
        policy = await site.policy(connection)
        for keys, own in connection.by_partition(points).items():
            books |= (await LedgerStore(connection, keys).open(own, policy)).books
    return books


async def snapshot_of(site: Site, point: str) -> Snapshot:
    """To look at, with any reads that it is asked to load."""
    async with site.redis() as connection:
        return await LedgerStore(connection, connection.keys_of(point)).open([point], await site.policy(connection))


async def snapshots_of(site: Site, only_point: str | None = None) -> AsyncIterator[Snapshot]:
    """The books of all that have a contract, a page at a time. Nothing that is decided on them is committed."""
    if only_point:
        yield await snapshot_of(site, only_point)
        return
    async with site.redis() as connection:
        policy, count = await site.policy(connection), 0
        async for page in stored_contracts(site, _PAGE_POINTS):
            for keys, points in connection.by_partition(page).items():
                yield await LedgerStore(connection, keys).open(points, policy)
            count += len(page)
            report_progress(count)


async def change_book(
    site: Site, point: str, signed: Signature, decide: Decide[Result], *, dry_run: bool = False
) -> Result:
    """`decide` changes the snapshot's one book. It is called again if a worker has changed that book meanwhile."""
    async with site.redis("look" if dry_run else "change") as connection:
        store = LedgerStore(connection, connection.keys_of(point))
        actor = await connection.actor(*signed)
        policy = await site.policy(connection)
        return await store.change([point], policy, lambda snapshot: decide(snapshot, actor), commit=not dry_run)
