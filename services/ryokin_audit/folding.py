"""Folds the archive's facts into the accounts in Redis: after a loss, and once after an upgrade."""

from collections.abc import Mapping

from msgspec.structs import replace

from ryokin.layers.load import load_catalog
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.fold import Fact, Revised, close_history, facts_in, fold_all
from ryokin.ledger.revisions import Policy
from ryokin.ledger.rulings import Waived
from ryokin_audit.archive import Archive
from ryokin_audit.facts import facts_about
from ryokin_messages.message import Message
from ryokin_streams.keys import Keys
from ryokin_streams.server.connection import Connection
from ryokin_streams.server.layout import UPGRADED
from ryokin_streams.stores.ledger import LedgerStore, Snapshot


async def fold_into_ledger(store: LedgerStore, facts: Mapping[str, list[Fact]], policy: Policy) -> list[Account]:
    async def fill(snapshot: Snapshot) -> list[Account]:
        voids = {p: [e.start for e in book.account.entries if not e.billed] for p, book in snapshot.books.items()}
        await snapshot.load_reads(voids)
        for point, book in snapshot.books.items():
            _fold_in(book, facts[point])
        return [book.account for book in snapshot.books.values()]

    return await store.change(list(facts), policy, fill, replaces_damaged=True)


def _fold_in(book: Book, archived: list[Fact]) -> None:
    """The account becomes the fold of the archive's facts and its own. Only the reads that a worker needs stay."""
    own = book.account
    logged = {(fact.start, fact.yen) for fact in archived if isinstance(fact, Waived)}
    guessed = [waiver for waiver in own.unconfirmed_waivers() if (waiver.start, waiver.yen) in logged]
    account = fold_all([*archived, *(fact for fact in facts_in(own, book.reads) if fact not in guessed)])
    book.account, _ = close_history(account, book.policy.history_months, not_before=own.entries.closed_before)
    entries = {entry.start: entry for entry in book.account.entries}
    for fact in archived:
        if isinstance(fact, Revised):
            entry = entries.get(fact.entry.start)
            if entry is None or (entry.read_revision, entry.digest) == (fact.entry.read_revision, fact.entry.digest):
                book.written[fact.entry.start] = fact.read if entry and entry.keeps_its_read else None
    added = len(account.held) - len(own.held)
    book.was_retried = bool(own.held)
    book.outcomes.counts.update(held=added, carried=added)


async def upgraded_partitions(connection: Connection) -> list[Keys]:
    marks = {keys: await connection.client.hmget(keys.mark, ["state", UPGRADED]) for keys in connection.partitions}
    return [keys for keys, mark in marks.items() if mark == [b"whole", b"1"]]


async def complete_accounts(connection: Connection, keys: Keys, archive: Archive, history_months: int) -> None:
    """An earlier release's do not say which reads were corrected, or which revision of a bill a waiver was for.

    The archive must have caught up. It gets any waiver that it lacks, as after a rebuild by that release.
    """
    store = LedgerStore(connection, keys)
    policy = Policy(load_catalog(), history_months=history_months)
    actor = await connection.actor("ryokin audit", None)

    async def confirm_the_rest(snapshot: Snapshot) -> None:
        for book in snapshot.books.values():
            if waivers := [replace(waiver, at_ms=1) for waiver in book.account.unconfirmed_waivers()]:
                book.rule(waivers, actor, "snapshot", Message("log.rulings"))

    async for page in store.all_accounts():
        if points := [point for point, account in page.items() if _lacks_something(account)]:
            facts = {point: own.ledger for point, own in facts_about(archive, points).items()}
            await fold_into_ledger(store, facts, policy)
            await store.change(points, policy, confirm_the_rest)
    await connection.client.hdel(keys.mark, UPGRADED)


def _lacks_something(account: Account) -> bool:
    was_corrected = (entry.read_revision > 1 and not entry.earlier_reads for entry in account.entries)
    return bool(account.unconfirmed_waivers()) or any(was_corrected)
