"""History (過去実績): the periods that an earlier system billed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from ryokin.files.history import history_in
from ryokin.ledger.book import Book
from ryokin.ledger.history_edits import Loaded, load_history, remove_history
from ryokin.model.history import HistoryRow, PastPeriod
from ryokin.occurrences import Occurrences
from ryokin.selection import Selection
from ryokin.spool import Spool
from ryokin_app.site import Signature, Site
from ryokin_app.supply_points import book_of
from ryokin_messages.message import Message
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import LedgerStore, Snapshot

Result = TypeVar("Result")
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
    done, doubted = ImportedHistory(), defaultdict[Message, Occurrences](Occurrences)

    def refuse(problem: Message) -> None:
        done.bad_rows += 1
        report(problem)

    def load(rows: Mapping[str, list[HistoryRow]], book: Book) -> Loaded:
        return load_history(book, rows[book.point], actor, replaces=replaces)

    async with site.redis("look" if dry_run else "set up") as connection:
        actor, changes = await connection.actor(*signed), _Changes(site, connection, dry_run)
        for rows in _pages_of(history_in(path), refuse):
            for book, loaded in await changes.make(rows, partial(load, rows)):
                done.added, done.replaced = done.added + loaded.added, done.replaced + loaded.replaced
                done.unchanged += loaded.unchanged
                for doubt in loaded.doubts:
                    doubted[doubt].update([book.point])
                for problem in loaded.refused:
                    refuse(problem)
    for doubt, points in doubted.items():
        site.warn(Message("history.doubted", count=points.count, names=points.names, doubt=doubt))
    changes.warn_of_contract_power()
    return done


async def remove_history_of_file(
    site: Site, path: Path, signed: Signature, report: Callable[[Message], None], *, dry_run: bool = False
) -> int:
    """Takes out the periods that start as its rows do. Returns their number."""

    def remove(rows: Mapping[str, list[HistoryRow]], book: Book) -> int:
        starts = {row.read.previous_read_date for row in rows[book.point]}
        remove_history(book, periods := [p for p in book.account.timeline.past() if p.start in starts], actor)
        return len(periods)

    count = 0
    async with site.redis("look" if dry_run else "change") as connection:
        actor, changes = await connection.actor(*signed), _Changes(site, connection, dry_run)
        for rows in _pages_of(history_in(path), report):
            count += sum(removed for _, removed in await changes.make(rows, partial(remove, rows)))
    changes.warn_of_contract_power()
    return count


async def remove_history_of(
    site: Site, point: str, months: Selection, signed: Signature, *, dry_run: bool = False
) -> int:
    """Takes out one supply point's periods of those billing months. Returns their number."""

    def remove(book: Book) -> int:
        periods = [p for p in book.account.timeline.past() if months.includes(p.billing_month, "")]
        remove_history(book, periods, actor)
        return len(periods)

    async with site.redis("look" if dry_run else "change") as connection:
        actor, changes = await connection.actor(*signed), _Changes(site, connection, dry_run)
        ((_, count),) = await changes.make([point], remove)
    changes.warn_of_contract_power()
    return count


async def history_at(site: Site, point: str) -> list[PastPeriod]:
    return (await book_of(site, point)).account.timeline.past()


def _pages_of(
    rows: Iterable[HistoryRow | Message], report: Callable[[Message], None]
) -> Iterator[dict[str, list[HistoryRow]]]:
    """By supply point, each with all of its rows."""
    spool = Spool[HistoryRow]()
    for row in rows:
        report(row) if isinstance(row, Message) else spool.add(row.read.supply_point_id, row)
    page, count = {}, 0
    for own in spool.sorted_groups():
        page[own[0].read.supply_point_id], count = own, count + len(own)
        if count >= _PAGE_ROWS:
            yield page
            page, count = {}, 0
    yield page


@dataclass
class _Changes:
    """`with_demand` are the supply points whose history has changed, and whose bills go by twelve months' demand."""

    site: Site
    connection: Connection
    dry_run: bool
    with_demand: Occurrences = field(default_factory=Occurrences)

    async def make(self, points: Iterable[str], change: Callable[[Book], Result]) -> list[tuple[Book, Result]]:
        async def decide(snapshot: Snapshot) -> list[tuple[Book, Result, bool]]:
            were = [(book, book.account) for book in snapshot.books.values()]
            return [(book, change(book), book.account is not account) for book, account in were]

        policy, results = await self.site.policy(self.connection), []
        for keys, own in self.connection.by_partition(points).items():
            results += await LedgerStore(self.connection, keys).change(own, policy, decide, commit=not self.dry_run)
        self.with_demand.update(book.point for book, _, changed in results if changed and book.account.demand_based())
        return [(book, result) for book, result, _ in results]

    def warn_of_contract_power(self) -> None:
        if self.with_demand.count:
            self.site.warn(
                Message("history.bears_on_bills", count=self.with_demand.count, names=self.with_demand.names)
            )
