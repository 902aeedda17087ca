"""An account is a fold of facts. A worker, an operator's command and a restore all change it through `fold`.

A fact that the account has already, or that a later one has overtaken, changes nothing. So the archive's facts and
those of a Redis that is behind or ahead can simply be folded together.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache, reduce

import msgspec
from msgspec.structs import replace

from ryokin.errors import Rejected
from ryokin.events.read import stored_read
from ryokin.events.rejection import Source, stamp_of
from ryokin.ledger.account import Account
from ryokin.ledger.held import Held
from ryokin.ledger.rulings import Adjusted, HoldEnded, Ruling
from ryokin.model.bill import Adjustment
from ryokin.model.history import PastPeriod, history_with
from ryokin.model.period_entries import PeriodEntry
from ryokin.months import day_in, month_of, shift
from ryokin_messages.message import Message

_EARLIER_READS_KEPT = 20


class Revised(msgspec.Struct, frozen=True, gc=False):
    """A revision of a bill, or a void that found none.

    `read` is the read as it was sent, if it is at hand. `adjustments` is None unless the revision was rated.
    """

    entry: PeriodEntry
    read: bytes | None = None
    adjustments: Sequence[Adjustment] | None = None


Fact = Revised | Held | Ruling | PastPeriod


def fold(account: Account, fact: Fact) -> Account:
    if isinstance(fact, Revised):
        return _revise(account, fact)
    if isinstance(fact, Held):
        return _hold(account, fact)
    if isinstance(fact, PastPeriod):
        return replace(account, history=history_with(account.history, fact))
    return _rule(account, fact)


def facts_in(account: Account, reads: Mapping[date, bytes]) -> Iterator[Fact]:
    """Those whose fold is this account."""
    yield from (Revised(entry, reads.get(entry.start)) for entry in account.entries)
    yield from account.rulings
    yield from account.history.periods() if account.history else ()
    yield from account.held


def fold_all(facts: Iterable[Fact]) -> Account:
    """From facts of any sources, in any order. Of two that are level, the one that is given later stands."""
    in_turn = sorted(facts, key=_turn_of)
    account = reduce(fold, in_turn, Account())
    # Only now does it show whether a correction was billed under a revision that the ledger had given out already.
    unbilled = [fact for fact in in_turn if isinstance(fact, Revised) and _is_unbilled(account, fact)]
    return reduce(fold, unbilled, account)


def _is_unbilled(account: Account, fact: Revised) -> bool:
    """Whether its read is newer than that of the bill which stands."""
    known = account.entries.at(fact.entry.start)
    return (
        known is not None
        and fact.entry.read_revision > known.read_revision
        and _order_of(fact.entry) < _order_of(known)
    )


def _turn_of(fact: Fact) -> tuple[int, ...]:
    """Whether a read is still held depends on its period's bills and rulings, so those come first."""
    if isinstance(fact, Revised):
        entry = fact.entry
        return 0 if entry.billed else 2, entry.start.toordinal(), entry.bill_revision, entry.read_revision
    return (3, *fact.source.stamp) if isinstance(fact, Held) else (1,)


def _revise(account: Account, fact: Revised) -> Account:
    entry, billed_through = fact.entry, account.billed_through
    if entry.live and (billed_through is None or entry.end > billed_through):
        billed_through = entry.end
    if known := account.entries.at(entry.start):
        if fact.read and _is_unbilled(account, fact):
            why = Rejected("unknown_contract", Message("ledger.came_during_a_loss"))
            return _hold(account, Held.of(stored_read(fact.read), why, Source(entry.source_id, fact.read)))
        entry = _the_later(known, entry)
    account = Account(account.entries.with_entry(entry), account.held, account.rulings, billed_through, account.history)
    if fact.adjustments or account.rulings:
        account = _note_adjustments(account, fact)
    for held in account.held:
        if _overtakes(entry, held):
            account = _let_go(account, held, entry)
    return account


def _the_later(known: PeriodEntry, entry: PeriodEntry) -> PeriodEntry:
    """With what only the other knows: the reads before it, and when its own first came."""
    earlier, later = sorted((known, entry), key=_order_of)
    reads = {*earlier.earlier_reads, *later.earlier_reads, (earlier.read_revision, earlier.digest)}
    reads = {(revision, digest) for revision, digest in reads if revision < later.read_revision}
    of_its_read = [e for e in (later, earlier) if (e.read_revision, e.digest) == (later.read_revision, later.digest)]
    sources = [e.source_id for e in of_its_read if e.source_id]
    first_source = min(sources, key=stamp_of, default="")
    return replace(later, source_id=first_source, earlier_reads=tuple(sorted(reads)[-_EARLIER_READS_KEPT:]))


def _order_of(entry: PeriodEntry) -> tuple[int, int, bool]:
    return entry.bill_revision, entry.read_revision, entry.billed is not None and entry.billed.is_complete


def _note_adjustments(account: Account, fact: Revised) -> Account:
    if fact.adjustments is None or (billed := fact.entry.billed) is None:
        return account
    ruling = Adjusted(billed.customer_id, fact.entry.bill_revision, list(fact.adjustments), start=fact.entry.start)
    is_news = ruling.items or any(known.key == ruling.key for known in account.rulings)
    return _rule(account, ruling) if is_news else account


def _hold(account: Account, held: Held) -> Account:
    if account.is_done_with(held.name, held.source_id):
        return account
    if (entry := account.entries.at(held.start)) and _overtakes(entry, held):
        return _let_go(account, held, entry)
    if not any(known.name == held.name for known in account.held):
        return replace(account, held=[*account.held, held])
    # The same entry again says what it now waits for. Another entry with the same read is a repeat.
    is_it = (held.name, held.source_id)
    return replace(account, held=[held if (known.name, known.source_id) == is_it else known for known in account.held])


def _overtakes(entry: PeriodEntry, held: Held) -> bool:
    """Other content under the same revision stays held, for a worker to reject it as a conflict."""
    is_its_read = (held.revision, held.digest) == (entry.read_revision, entry.digest)
    return held.start == entry.start and (held.revision < entry.read_revision or is_its_read)


def _let_go(account: Account, held: Held, entry: PeriodEntry) -> Account:
    if (held.revision, held.digest) in ((entry.read_revision, entry.digest), *entry.earlier_reads):
        return replace(account, held=[other for other in account.held if other is not held])
    return _rule(account, HoldEnded.giving_up(held))


def _rule(account: Account, ruling: Ruling) -> Account:
    key = ruling.key
    if any(known.key == key and known.order > ruling.order for known in account.rulings):
        return account
    account = replace(account, rulings=[*(known for known in account.rulings if known.key != key), ruling])
    if isinstance(ruling, HoldEnded):
        return replace(account, held=[h for h in account.held if not account.is_done_with(h.name, h.source_id)])
    return account


def close_history(account: Account, history_months: int, not_before: date = date.min) -> tuple[Account, list[date]]:
    """Moves the horizon up behind the latest bill, but never past a held read. Also gives the starts that have left.

    It depends on the account alone, and not on the order of its facts, so a restore finds the same horizon.
    """
    horizon = _horizon(account.billed_through, history_months) if account.billed_through else date.min
    for held in account.held:
        horizon = min(horizon, held.start)
    if (horizon := max(horizon, not_before)) <= account.entries.closed_before:
        return account, []
    entries, gone = account.entries.closed_to(horizon)
    rulings = account.rulings
    history = account.history
    if rulings:
        # The end of a hold is kept for good, or an old copy of the archive could bring the read back.
        rulings = [r for r in rulings if r.start >= horizon or isinstance(r, HoldEnded) or entries.at(r.start)]
    if history and history.end <= horizon and not any(entries.remembers(own.end, own) for own in history.periods()):
        history = None
    return Account(entries, account.held, rulings, account.billed_through, history), gone


@lru_cache(maxsize=1024)
def _horizon(latest: date, history_months: int) -> date:
    return day_in(shift(month_of(latest), -history_months))
