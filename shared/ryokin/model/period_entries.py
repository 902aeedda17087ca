"""A supply point's periods: what was last read and billed for each."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import takewhile
from typing import Protocol, Self

import msgspec
from msgspec.structs import replace

from ryokin.model.bill import Bill, Supply
from ryokin.model.period import DAY, MAX_PERIOD_DAYS, Period, period_between
from ryokin.model.read import Read
from ryokin.months import month_of, shift

Readings = tuple[Decimal, Decimal, str | None]  # a meter's opening and closing readings, and its number
# Contract power (契約電力) may go by the highest demand of so many months.
DEMAND_MONTHS = 12
_LONGEST_PERIOD = MAX_PERIOD_DAYS * DAY


class Billed(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """What a period's latest bill said. Versions 1 and 2 did not keep the last two, which are then None."""

    customer_id: str
    plan: str
    supply: Supply
    region: str
    billing_month: str
    total_yen: int
    special_measure_yen: Decimal
    max_demand_kw: int | None
    contract_power_kw: int | None
    unused_credit_yen: int | None = None
    has_placeholders: bool | None = None

    @classmethod
    def of(cls, bill: Bill) -> Self:
        return cls(
            customer_id=bill.customer_id,
            plan=bill.plan,
            supply=bill.supply,
            region=bill.region,
            billing_month=bill.billing_month,
            total_yen=bill.total_yen,
            special_measure_yen=bill.special_measure_yen,
            max_demand_kw=bill.max_demand_kw,
            contract_power_kw=bill.contract_power_kw,
            unused_credit_yen=bill.unused_credit_yen,
            has_placeholders=bool(bill.placeholders),
        )

    @property
    def is_complete(self) -> bool:
        return self.has_placeholders is not None

    def has_the_amounts_of(self, bill: Bill) -> bool:
        other = replace(Billed.of(bill), has_placeholders=self.has_placeholders)
        return self == (other if self.is_complete else replace(other, unused_credit_yen=None))


class PeriodEntry(msgspec.Struct, array_like=True, frozen=True, gc=False, kw_only=True):
    """One period, from `previous_read_date` to `read_date`. A voided one is not live and frees its dates.

    `digest` is that of the read as it was sent, and `source_id` its stream entry, if that is known.
    `starts_supply` may have been inferred. `earlier_reads` has the revision and digest of each read that it replaced.
    `meter_id` is that of a read without readings.
    """

    start: date
    end: date
    read_revision: int
    bill_revision: int
    digest: str
    source_id: str
    live: bool
    billed: Billed | None
    usage: int | None = None
    readings: tuple[Readings, ...] = ()
    estimated: bool = False
    starts_supply: bool = False
    earlier_reads: tuple[tuple[int, str], ...] = ()
    meter_id: str | None = None

    @classmethod
    def of(
        cls, read: Read, digest: str, source_id: str, bill_revision: int, billed: Billed | None, usage: Decimal | None
    ) -> Self:
        return cls(
            start=read.previous_read_date,
            end=read.read_date,
            read_revision=read.revision,
            bill_revision=bill_revision,
            digest=digest,
            source_id=source_id,
            live=not read.voided,
            billed=billed,
            usage=None if usage is None or read.voided else int(usage),
            readings=readings_of(read),
            estimated=read.estimated,
            starts_supply=read.supply_starts,
            meter_id=read.meter_id if read.reading is None else None,
        )

    @property
    def standing_bill(self) -> Billed | None:
        """None for a void, whose `billed` is its cancellation."""
        return self.billed if self.live else None

    @property
    def keeps_its_read(self) -> bool:
        """Whether another month's demand may revise it, or it is a void that no archived bill carries."""
        return self.billed is None or self.billed.contract_power_kw is not None

    @property
    def period(self) -> Period:
        gas = self.billed is not None and self.billed.supply == "gas"
        return period_between(self.start, self.end, gas, self.starts_supply)


def readings_of(read: Read) -> tuple[Readings, ...]:
    if read.reading is not None and read.previous_reading is not None:
        return ((read.previous_reading, read.reading, read.meter_id),)
    return tuple([(m.previous_reading, m.reading, m.meter_id) for m in read.registers]) if read.registers else ()


class WithDemand(Protocol):
    @property
    def billing_month(self) -> str: ...

    @property
    def max_demand_kw(self) -> int | None: ...


class Page(Protocol):
    """Several older entries, which stay packed until a question reaches back to them."""

    @property
    def end(self) -> date:
        """The latest of their ends."""

    def entries(self) -> Sequence[PeriodEntry]: ...


class Periods(msgspec.Struct, frozen=True, gc=False):
    """In order of their starts: those in the `pages`, then the `latest`. A change gives a new value.

    An entry that ends by `closed_before` is forgotten, unless its demand may still count. It is passed over at once,
    and leaves with its page. `has_demand` says whether contract power has ever gone by twelve months' demand.
    """

    latest: Sequence[PeriodEntry] = ()
    pages: Sequence[Page] = ()
    closed_before: date = date.min
    has_demand: bool = False

    def latest_first(self) -> Iterator[PeriodEntry]:
        """Every question starts from the end, so a new read opens no page."""
        for entry in reversed(self.latest):
            if entry.end > self.closed_before or self.remembers(entry.end, entry.billed):
                yield entry
        for page in reversed(self.pages):
            yield from (entry for entry in reversed(page.entries()) if self.remembers(entry.end, entry.billed))

    def __iter__(self) -> Iterator[PeriodEntry]:
        return reversed(list(self.latest_first()))

    def __bool__(self) -> bool:
        return bool(self.latest or self.pages)

    def at(self, start: date) -> PeriodEntry | None:
        if self.latest[-1].start < start if self.latest else not self.pages:
            return None
        for entry in self.latest_first():
            if entry.start <= start:
                return entry if entry.start == start else None
        return None

    def since(self, day: date) -> list[PeriodEntry]:
        return list(takewhile(lambda entry: entry.start >= day, self.latest_first()))[::-1]

    def before(self, day: date) -> Iterator[PeriodEntry]:
        """Those that start before the day, the latest first."""
        return (entry for entry in self.latest_first() if entry.start < day)

    def overlapping(self, start: date, end: date) -> PeriodEntry | None:
        """The earliest other live period that has a day in common with one between these reading days."""
        found = None
        for entry in self.latest_first():
            if entry.start + _LONGEST_PERIOD <= start:
                break
            if entry.live and entry.start != start and entry.start < end and start < entry.end:
                found = entry
        return found

    def with_entry(self, entry: PeriodEntry) -> "Periods":
        """`entry` takes the place of any that starts on the same day."""
        entries, pages = self.latest, self.pages
        while pages and not (entries and entries[0].start <= entry.start):
            entries, pages = [*pages[-1].entries(), *entries], pages[:-1]
        if entries and entries[-1].start >= entry.start:
            others = [other for other in entries if other.start != entry.start]
            entries = sorted([*others, entry], key=lambda other: other.start)
        else:
            entries = [*entries, entry]
        has_demand = self.has_demand or (entry.billed is not None and entry.billed.contract_power_kw is not None)
        return Periods(entries, pages, self.closed_before, has_demand)

    def closed_to(self, day: date) -> tuple["Periods", list[date]]:
        """With a later horizon; and the starts of the entries that have now left."""
        closed = Periods(self.latest, self.pages, day, self.has_demand)
        pages = self.pages
        gone: list[date] = []
        while pages and pages[0].end <= day and not any(closed.remembers(e.end, e.billed) for e in pages[0].entries()):
            gone += [entry.start for entry in pages[0].entries()]
            pages = pages[1:]
        if not pages:
            gone += [entry.start for entry in self.latest if not closed.remembers(entry.end, entry.billed)]
        if gone:
            closed = replace(closed, pages=pages, latest=[entry for entry in self.latest if entry.start not in gone])
        return closed, gone

    def remembers(self, end: date, billed: WithDemand | None) -> bool:
        if end > self.closed_before:
            return True
        demand_from = shift(month_of(self.closed_before), -DEMAND_MONTHS)
        return billed is not None and billed.max_demand_kw is not None and billed.billing_month >= demand_from
