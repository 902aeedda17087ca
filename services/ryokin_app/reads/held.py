"""Held reads (保留), for the operator."""

import re
from collections import Counter, defaultdict
from collections.abc import AsyncIterator
from datetime import date
from typing import Any, NamedTuple

from ryokin.ledger.book import Book
from ryokin.ledger.held import Held
from ryokin.rating.terms import expected_billing_month
from ryokin_app.month.overview import count_held
from ryokin_app.site import Site
from ryokin_app.supply_points import books_of
from ryokin_billing.batches import PartitionBiller, PublishedPolicy
from ryokin_messages.message import Message
from ryokin_streams.keys import Keys
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.catalogs import published_catalog
from ryokin_streams.stores.ledger import LedgerStore

_PAGE_POINTS = 200
_EXAMPLES_A_CAUSE = 20
_PAGE_OF_A_VIEW, _MOST_LOOKED_AT = 50, 1000


class HeldRead(NamedTuple):
    """A held read without its bytes. `billing_month` is the one that it would be billed in."""

    supply_point_id: str
    previous_read_date: date
    read_date: date
    event_id: str
    revision: int
    reason: str
    message: Message
    check: str | None
    figures: dict[str, str]
    billing_month: str
    source_id: str

    def record(self) -> dict[str, Any]:
        return {"type": "held", **self._asdict(), **self.message.record()}


class HeldCauses:
    """Counts by check or reason, with the first few reads of each."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.examples: defaultdict[str, list[HeldRead]] = defaultdict(list)

    def add(self, held: HeldRead) -> None:
        cause = held.check or held.reason
        self.counts[cause] += 1
        if self.counts[cause] <= _EXAMPLES_A_CAUSE:
            self.examples[cause].append(held)


async def _held_points(connection: Connection, keys: Keys) -> AsyncIterator[list[str]]:
    cursor = None
    while cursor != 0:
        cursor, page = await connection.client.zscan(keys.held, cursor or 0, count=_PAGE_POINTS)
        if page:
            yield [point.decode() for point, _ in page]


async def held_reads(site: Site, check: str | None = None, month: str | None = None) -> AsyncIterator[HeldRead]:
    async with site.redis() as connection:
        policy = await site.policy(connection)
        for keys in connection.partitions:
            async for points in _held_points(connection, keys):
                for book in (await LedgerStore(connection, keys).open(points, policy)).books.values():
                    for read in (described(book, held) for held in book.account.held):
                        if check in (None, read.check) and month in (None, read.billing_month):
                            yield read


class HeldFilter(NamedTuple):
    """`cause` is a check or a reason. A supply point's number may be given in part. None does not narrow the choice."""

    cause: str | None = None
    month: str | None = None
    supply_point_id: str | None = None

    def chosen_in(self, book: Book) -> list[Held]:
        if (self.supply_point_id or "") not in book.point:
            return []
        own = [held for held in book.account.held if self.cause in (None, held.check or held.reason)]
        return [held for held in own if self.month is None or described(book, held).billing_month == self.month]


class HeldPage(NamedTuple):
    """`total` counts all held reads, chosen or not. The next page, if there may be one, passes over `next_skip`."""

    total: int
    books: list[Book]
    next_skip: int | None


async def page_of_held(site: Site, chosen: HeldFilter, skip: int, count: int) -> HeldPage:
    """The books of some supply points with chosen reads. It may end early, after looking at a great many."""
    async with site.redis() as connection:
        client, policy = connection.client, await site.policy(connection)
        total = await count_held(site)
        point = chosen.supply_point_id or ""
        if re.fullmatch("[0-9]{17}|[0-9]{22}", point):
            return HeldPage(total, list((await books_of(site, [point])).values()), None)
        books = list[Book]()
        passed = 0
        last = skip + max(_MOST_LOOKED_AT, count)
        for keys in connection.partitions:
            here = await client.zcard(keys.held)
            store = LedgerStore(connection, keys)
            for first in range(max(0, skip - passed), here, _PAGE_OF_A_VIEW):
                points = [name.decode() for name in await client.zrange(keys.held, first, first + _PAGE_OF_A_VIEW - 1)]
                for place, book in enumerate((await store.open(points, policy)).books.values(), passed + first):
                    if place >= last or (len(books) == count and chosen.chosen_in(book)):
                        return HeldPage(total, books, place)
                    if chosen.chosen_in(book):
                        books.append(book)
            passed += here
    return HeldPage(total, books, None)


def described(book: Book, held: Held) -> HeldRead:
    read = held.read
    return HeldRead(
        supply_point_id=read.supply_point_id,
        previous_read_date=held.start,
        read_date=read.read_date,
        event_id=held.event_id,
        revision=held.revision,
        reason=held.reason,
        message=held.detail,
        check=held.check,
        figures=held.figures,
        billing_month=expected_billing_month(read, book.contracts, book.policy.catalog),
        source_id=held.source_id,
    )


async def retry_held_reads(site: Site) -> int | None:
    """How many are no longer held; None if no catalog is published.

    The rest stay due, for the workers to try under their own settings.
    """
    released = 0
    async with site.redis("change") as connection:
        if not await published_catalog(connection.client):
            return None
        terms = PublishedPolicy(await site.policy(connection), generation=0)
        for keys in connection.partitions:
            biller = PartitionBiller(connection, keys)
            await biller.store.make_held_due()
            async for points in _held_points(connection, keys):
                if outcomes := await biller.retry_held(points, terms):
                    released -= outcomes.counts["held"]
    return released
