"""Periods that an earlier system billed (過去実績). They inform what ryokin bills, and are never billed themselves."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any, Protocol, Self

import msgspec
from msgspec.structs import replace

from ryokin.model.period import Period, period_between
from ryokin.model.period_entries import PeriodEntry, Periods, Readings
from ryokin.model.read import Read
from ryokin_messages.message import Message


class HistoryRow(msgspec.Struct, array_like=True, gc=False):
    """As a file gives it. Its place is kept as a message's record, which is quicker to spool and seldom needed."""

    place_record: dict[str, Any]
    read: Read
    customer_id: str | None
    total_yen: int | None
    tax_yen: int | None
    invoice_number: str | None

    @property
    def place(self) -> Message:
        return Message.from_record(self.place_record)


class PastPeriod(msgspec.Struct, frozen=True, omit_defaults=True, gc=False, kw_only=True):
    """Of two that start on one day, the later `at_ms` stands. Taking one out is such a fact too: it is `removed`.

    `digest` is that of its read, which only the archive keeps whole.
    """

    start: date
    end: date
    at_ms: int
    removed: bool = False
    customer_id: str
    billing_month: str
    digest: str
    is_gas: bool = False
    starts_supply: bool = False
    usage: int | None = None
    readings: tuple[Readings, ...] = ()
    max_demand_kw: int | None = None
    power_factor: int | None = None
    total_yen: int | None = None
    tax_yen: int | None = None
    invoice_number: str | None = None

    @property
    def period(self) -> Period:
        return period_between(self.start, self.end, self.is_gas, self.starts_supply)

    @property
    def standing_bill(self) -> Self:
        """It tells its own customer, month and demand, where a `PeriodEntry` has a bill to tell them."""
        return self

    def as_a_read(self, supply_point_id: str) -> Read:
        """With as much as it tells."""
        return Read(
            event_id="history",
            supply_point_id=supply_point_id,
            previous_read_date=self.start,
            read_date=self.end,
            usage=None if self.usage is None else Decimal(self.usage),
            max_demand_kw=None if self.max_demand_kw is None else Decimal(self.max_demand_kw),
            power_factor=self.power_factor,
            supply_starts=self.starts_supply,
            billing_month=self.billing_month,
        )

    def overlaps(self, start: date, end: date) -> bool:
        return self.start < end and start < self.end

    def says_the_same_as(self, other: "PastPeriod") -> bool:
        return replace(self, at_ms=other.at_ms) == other


class History(Protocol):
    """A supply point's past periods, which stay packed until a question reaches back to them."""

    @property
    def end(self) -> date:
        """The latest of their ends."""

    def periods(self) -> Sequence[PastPeriod]:
        """In order of their starts, with those that have been removed."""


class OpenHistory(msgspec.Struct, frozen=True, gc=False):
    end: date
    in_order: Sequence[PastPeriod]

    def periods(self) -> Sequence[PastPeriod]:
        return self.in_order


def history_with(history: History | None, period: PastPeriod) -> History:
    by_start = {known.start: known for known in history.periods()} if history else {}
    if period.start not in by_start or by_start[period.start].at_ms <= period.at_ms:
        by_start[period.start] = period
    return OpenHistory(max(known.end for known in by_start.values()), [by_start[start] for start in sorted(by_start)])


KnownPeriod = PeriodEntry | PastPeriod


class Timeline(msgspec.Struct, frozen=True, gc=False):
    """The periods that either system has billed, for questions that do not mind which. Voided ones are left out."""

    entries: Periods
    history: History | None

    def latest_first(self) -> Iterator[KnownPeriod]:
        """The history is opened only when the entries that are later than all of it have run out."""
        earlier: list[KnownPeriod] = []
        for entry in self.entries.latest_first():
            if entry.live and (self.history is None or entry.start >= self.history.end):
                yield entry
            elif entry.live:
                earlier.append(entry)
        if self.history:
            yield from sorted([*earlier, *self.past()], key=attrgetter("start"), reverse=True)

    def __bool__(self) -> bool:
        return self.history is not None or bool(self.entries)

    def __iter__(self) -> Iterator[KnownPeriod]:
        return reversed(list(self.latest_first()))

    def before(self, day: date) -> Iterator[KnownPeriod]:
        """Those that start before the day, the latest first."""
        return (period for period in self.latest_first() if period.start < day)

    def past(self, since: date = date.min) -> list[PastPeriod]:
        """Those of the history that stand, and that end after the day."""
        if self.history is None or self.history.end <= since:
            return []
        standing = (period for period in self.history.periods() if not period.removed and period.end > since)
        return [period for period in standing if self.entries.remembers(period.end, period)]

    def past_overlapping(self, start: date, end: date) -> PastPeriod | None:
        return next((period for period in self.past(since=start) if period.start < end), None)


def demand_by_month(periods: Iterable[KnownPeriod], customer_id: str, besides: date) -> dict[str, int]:
    """One customer's maximum demand in the other live periods."""
    demand_kw: dict[str, int] = {}
    for entry in periods:
        billed = entry.standing_bill
        if billed and billed.max_demand_kw and billed.customer_id == customer_id and entry.start != besides:
            demand_kw[billed.billing_month] = max(billed.max_demand_kw, demand_kw.get(billed.billing_month, 0))
    return demand_kw
