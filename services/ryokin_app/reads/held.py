"""Held reads (保留), for the operator."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator
from datetime import date
from typing import Any, NamedTuple

from ryokin.ledger.book import Book
from ryokin.ledger.held import Held
from ryokin.rating.terms import expected_billing_month
from ryokin_app.site import Site
from ryokin_billing.batches import PartitionBiller, PublishedPolicy
from ryokin_messages.message import Message
from ryokin_streams.keys import Keys
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.catalogs import published_catalog
from ryokin_streams.stores.ledger import LedgerStore

_PAGE_POINTS = 200
_EXAMPLES_A_CAUSE = 20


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


async def page_of_held(site: Site, skip: int, count: int) -> tuple[int, list[Book]]:
    """How many reads are held in all, and the books of some of their supply points."""
    total, books = 0, list[Book]()
    async with site.redis() as connection:
        client, policy = connection.client, await site.policy(connection)
        for keys in connection.partitions:
            total += int(await client.hget(keys.counts, "held") or 0)
            if skip < (here := await client.zcard(keys.held)) and len(books) < count:
                points = [p.decode() for p in await client.zrange(keys.held, skip, skip + count - len(books) - 1)]
                books += (await LedgerStore(connection, keys).open(points, policy)).books.values()
            skip = max(0, skip - here)
    return total, books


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
