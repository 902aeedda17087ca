"""Folds the archive's facts into the accounts in Redis."""

from collections.abc import Mapping

from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.fold import Fact, Revised, close_history, facts_in, fold_all
from ryokin.ledger.revisions import Policy
from ryokin.ledger.rulings import Waived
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
    added, book.was_retried = len(account.held) - len(own.held), bool(own.held)
    book.outcomes.counts.update(held=added, carried=added)
