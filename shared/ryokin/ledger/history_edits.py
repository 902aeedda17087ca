"""Loads a supply point's history into its account, and takes it out again. Neither bills nor revises anything."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import msgspec
from msgspec.structs import replace

from ryokin.catalog.plans import ElectricityPlan
from ryokin.charges.demand import max_demand_kw
from ryokin.charges.usage import whole_usage
from ryokin.errors import Invalid, Rejected
from ryokin.events.change import Actor
from ryokin.ledger.book import Book
from ryokin.ledger.decision import closed
from ryokin.model.history import HistoryRow, PastPeriod
from ryokin.model.period_entries import readings_of
from ryokin.model.read import Read
from ryokin.rating.moves import with_moves
from ryokin.rating.terms import expected_billing_month, versions_covering
from ryokin.regions import is_gas
from ryokin_messages.message import Message


@dataclass
class Loaded:
    """`replaced` counts the rows that took the place of others. `doubts` are about rows that have loaded."""

    added: int = 0
    replaced: int = 0
    unchanged: int = 0
    refused: list[Message] = field(default_factory=list)
    doubts: set[Message] = field(default_factory=set)


def load_history(book: Book, rows: Sequence[HistoryRow], actor: Actor, *, replaces: bool) -> Loaded:
    """`rows` are all that a file has of the supply point."""
    done = Loaded()
    at_ms = _next_moment(book, actor)
    known = book.account.timeline.past()
    taken: dict[PastPeriod, Read] = {}
    for row in rows:
        try:
            if row.read.read_date > actor.at.date():
                raise Invalid({"read_date": Message("history.in_the_future", read_date=row.read.read_date)})
            period = _period_of(book, row, at_ms)
            if period not in taken:
                _refuse_a_clash(book, row.read, period, list(taken), known, replaces=replaces)
        except Rejected as error:
            done.refused.append(error.detail.at(row.place))
        else:
            taken[period] = row.read
            done.doubts.update(_doubts_about(book, row.read, period))
    new = {period: read for period, read in taken.items() if not any(map(period.says_the_same_as, known))}
    displaced = [old for old in known if any(old.overlaps(period.start, period.end) for period in new)]
    done.replaced = sum(any(old.overlaps(period.start, period.end) for old in displaced) for period in new)
    done.added = len(new) - done.replaced
    done.unchanged = len(rows) - len(done.refused) - len(new)
    if new:
        starts = {period.start for period in new}
        gone = [replace(old, removed=True, at_ms=at_ms) for old in displaced if old.start not in starts]
        summary = Message("log.history_loaded", count=len(new), first=min(starts), last=max(p.end for p in new))
        reads = {read.previous_read_date: msgspec.Raw(read.to_json()) for read in new.values()}
        _log(book, [*gone, *new], actor, summary, reads=reads)
    return done


def remove_history(book: Book, is_chosen: Callable[[PastPeriod], bool], actor: Actor) -> int:
    """Returns the number of periods."""
    if periods := list(filter(is_chosen, book.account.timeline.past())):
        at_ms = _next_moment(book, actor)
        summary = Message("log.history_removed", count=len(periods), first=periods[0].start, last=periods[-1].end)
        _log(book, [replace(period, removed=True, at_ms=at_ms) for period in periods], actor, summary)
    return len(periods)


def _next_moment(book: Book, actor: Actor) -> int:
    history = book.account.history
    return actor.after(*(period.at_ms for period in history.periods())) if history else actor.after()


def _log(book: Book, periods: Sequence[PastPeriod], actor: Actor, summary: Message, **about: object) -> None:
    for period in periods:
        book.record(period)
    book.log(actor, "history", summary, history=periods, **about)


def _period_of(book: Book, row: HistoryRow, at_ms: int) -> PastPeriod:
    read, _ = with_moves(row.read, book.contracts)
    usage = whole_usage(read)
    has_demand = read.max_demand_kw is not None or _has_demand_in_half_hours(book, read)
    if usage is None and "unmetered" not in _supplies_of(book):
        raise Invalid({"usage": Message("read.usage.missing")})
    return PastPeriod(
        start=read.previous_read_date,
        end=read.read_date,
        at_ms=at_ms,
        customer_id=row.customer_id or _customer_of(book, read),
        billing_month=expected_billing_month(read, book.contracts, book.policy.catalog),
        digest=row.read.digest(),
        is_gas=is_gas(book.point),
        starts_supply=read.supply_starts,
        usage=None if usage is None else int(usage),
        readings=readings_of(read),
        max_demand_kw=max_demand_kw(read, used=False) if has_demand else None,
        power_factor=read.power_factor,
        total_yen=row.total_yen,
        tax_yen=row.tax_yen,
        invoice_number=row.invoice_number,
    )


def _doubts_about(book: Book, read: Read, period: PastPeriod) -> Iterator[Message]:
    catalog = book.policy.catalog
    begun = [version for version in book.contracts if version.valid_from < period.end]
    of_its_days = [version for version in begun if (version.valid_to or date.max) >= period.start]
    if all(version.customer_id != period.customer_id for version in of_its_days or book.contracts):
        yield Message("history.of_another_customer")
    if read.billing_month and not (read.supply_starts or read.supply_ends):
        by_its_dates = expected_billing_month(replace(read, billing_month=None), book.contracts, catalog)
        if by_its_dates != period.billing_month:
            yield Message("history.of_another_month")
    if period.max_demand_kw is None and book.contracts:
        plan = catalog.plans.get((last := book.contracts[-1]).plan)
        if isinstance(plan, ElectricityPlan) and plan.has_demand and last.kw is None:
            yield Message("history.without_demand")


def _supplies_of(book: Book) -> set[str | None]:
    """None stands for a plan that is not known."""
    plans = (book.policy.catalog.plans.get(version.plan) for version in book.contracts)
    return {plan.supply if plan else None for plan in plans}


def _has_demand_in_half_hours(book: Book, read: Read) -> bool:
    return read.half_hours is not None and _supplies_of(book) != {"low_voltage"}


def _customer_of(book: Book, read: Read) -> str:
    with suppress(Rejected):
        return versions_covering(book.contracts, read, read.period)[0].customer_id
    raise Invalid({"customer_id": Message("history.no_customer")})


def _refuse_a_clash(
    book: Book,
    read: Read,
    period: PastPeriod,
    of_the_file: Sequence[PastPeriod],
    known: Sequence[PastPeriod],
    *,
    replaces: bool,
) -> None:
    start, end, entries = period.start, period.end, book.account.entries
    if other := next((other for other in of_the_file if other.overlaps(start, end)), None):
        raise Invalid({"read_date": Message("history.overlaps_a_row", start=other.start, end=other.end)})
    if any(map(period.says_the_same_as, known)):
        return
    if start < entries.closed_before:
        raise closed(book.account, read)
    if billed := next((entry for entry in entries if entry.live and period.overlaps(entry.start, entry.end)), None):
        raise Invalid({"read_date": Message("history.overlaps_a_bill", start=billed.start, end=billed.end)})
    if not replaces and (other := next((other for other in known if other.overlaps(start, end)), None)):
        raise Invalid({"read_date": Message("history.differs", start=other.start, end=other.end)})
