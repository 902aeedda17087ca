"""History (過去実績): the periods that an earlier system billed."""

from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from ryokin.events.change import Actor
from ryokin.files.history import history_in
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.history_edits import load_history, remove_history
from ryokin.model.history import HistoryRow, PastPeriod
from ryokin.occurrences import Occurrences
from ryokin.selection import Selection
from ryokin.spool import Spool
from ryokin_app.site import Signature, Site
from ryokin_app.supply_points import book_of
from ryokin_messages.message import Message
from ryokin_streams.server.layout import Access
from ryokin_streams.stores.ledger import LedgerStore, Snapshot

Given = TypeVar("Given")
Result = TypeVar("Result")
Edit = Callable[[Book, Given, Actor], Result]
_PAGE_ROWS = 500


@dataclass
class ImportedHistory:
    added: int = 0
    replaced: int = 0
    unchanged: int = 0
    bad_rows: int = 0


async def import_history(
    site: Site,
    path: Path,
    signed: Signature,
    report: Callable[[Message], None],
    *,
    replaces: bool = False,
    dry_run: bool = False,
) -> ImportedHistory:
    """Each bad row is reported, and the rest load."""
    done = ImportedHistory()
    doubted = defaultdict[Message, Occurrences](Occurrences)

    def refuse(problem: Message) -> None:
        done.bad_rows += 1
        report(problem)

    pages = _pages_of(path, refuse)
    load = partial(load_history, replaces=replaces)
    async for point, loaded in _change_books(site, "look" if dry_run else "set up", signed, pages, load):
        done.added, done.replaced = done.added + loaded.added, done.replaced + loaded.replaced
        done.unchanged += loaded.unchanged
        for doubt in loaded.doubts:
            doubted[doubt].update([point])
        for problem in loaded.refused:
            refuse(problem)
    for doubt, points in doubted.items():
        site.warn(Message("history.doubted", count=points.count, names=points.names, doubt=doubt))
    return done


async def remove_history_of_file(
    site: Site, path: Path, signed: Signature, report: Callable[[Message], None], *, dry_run: bool = False
) -> int:
    """Takes out the periods that start as its rows do. Returns their number."""

    def remove(book: Book, rows: list[HistoryRow], actor: Actor) -> int:
        starts = {row.read.previous_read_date for row in rows}
        return remove_history(book, lambda period: period.start in starts, actor)

    changes = _change_books(site, "look" if dry_run else "change", signed, _pages_of(path, report), remove)
    return sum([count async for _, count in changes])


async def remove_history_of(
    site: Site, point: str, months: Selection, signed: Signature, *, dry_run: bool = False
) -> int:
    """Takes out one supply point's periods of those billing months. Returns their number."""
    page = {point: lambda period: months.includes(period.billing_month, "")}
    changes = _change_books(site, "look" if dry_run else "change", signed, [page], remove_history)
    return sum([count async for _, count in changes])


async def history_at(site: Site, point: str) -> list[PastPeriod]:
    return (await book_of(site, point)).account.timeline.past()


def _pages_of(path: Path, report: Callable[[Message], None]) -> Iterator[dict[str, list[HistoryRow]]]:
    """By supply point, each with all of its rows."""
    spool = Spool[HistoryRow](HistoryRow)
    for row in history_in(path):
        if isinstance(row, Message):
            report(row)
        else:
            spool.add(row.read.supply_point_id, row)
    page, count = {}, 0
    for own in spool.sorted_groups():
        page[own[0].read.supply_point_id], count = own, count + len(own)
        if count >= _PAGE_ROWS:
            yield page
            page, count = {}, 0
    yield page


async def _change_books(
    site: Site, access: Access, signed: Signature, pages: Iterable[Mapping[str, Given]], edit: Edit[Given, Result]
) -> AsyncIterator[tuple[str, Result]]:
    """Each supply point's book is edited with what the page gives for it. One who only looks commits nothing."""
    with_demand = Occurrences()

    async def decide(snapshot: Snapshot) -> list[tuple[Book, Account, Result]]:
        return [(book, book.account, edit(book, page[book.point], actor)) for book in snapshot.books.values()]

    async with site.redis(access) as connection:
        actor = await connection.actor(*signed)
        policy = await site.policy(connection)
        for page in pages:
            for keys, points in connection.by_partition(page).items():
                store = LedgerStore(connection, keys)
                for book, before, result in await store.change(points, policy, decide, commit=access != "look"):
                    if book.account is not before and book.account.demand_based():
                        with_demand.update([book.point])
                    yield book.point, result
    if with_demand.count:
        site.warn(Message("history.bears_on_bills", count=with_demand.count, names=with_demand.names))
