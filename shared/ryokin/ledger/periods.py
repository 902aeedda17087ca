"""A supply point's periods. Each is a line of JSON, decoded only when it is asked for.

A new read looks at the last period or two, so years of history cost it next to nothing.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache, reduce
from typing import Self

import msgspec

from ryokin.charges.lines import NO_YEN
from ryokin.events.bill import Bill, Supply
from ryokin.events.plain_read import AnyRead
from ryokin.period import DAY, MAX_PERIOD_DAYS, Period, period_between
from ryokin.rating.rated import Rated

Party = tuple[str, str, Supply, str]  # customer, plan, supply and region
Readings = tuple[Decimal, Decimal, str | None]  # a meter's opening and closing readings, and its number
UsageTest = Callable[[int, int], bool]  # of a period's usage and days
_END = slice(len('["2026-01-09","'), len('["2026-01-09","2026-02-09'))
_FIRST_OPENING = slice(1, len('\n["2026-01-09'))


class Billed(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """What a period's latest bill said."""

    customer_id: str
    plan: str
    supply: Supply
    region: str
    billing_month: str
    total_yen: int
    special_measure_yen: Decimal
    max_demand_kw: int | None
    contract_power_kw: int | None

    @classmethod
    def of(cls, rated: Rated | Bill) -> Self:
        return cls(
            customer_id=rated.customer_id,
            plan=rated.plan,
            supply=rated.supply,
            region=rated.region,
            billing_month=rated.billing_month,
            total_yen=rated.total_yen,
            special_measure_yen=rated.special_measure_yen,
            max_demand_kw=rated.max_demand_kw,
            contract_power_kw=rated.contract_power_kw,
        )

    def cancelled(self) -> Self:
        return msgspec.structs.replace(
            self, total_yen=0, special_measure_yen=NO_YEN, max_demand_kw=None, contract_power_kw=None
        )


class PeriodEntry(msgspec.Struct, frozen=True, gc=False, kw_only=True):
    """One period, from `previous_read_date` to `read_date`. A voided one is not live and frees its dates.

    `digest` is that of the read as it was sent, and `source_id` its stream entry, if that is known.
    `starts_supply` may have been inferred.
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

    @classmethod
    def of(
        cls,
        read: AnyRead,
        *,
        digest: str,
        source_id: str,
        bill_revision: int,
        billed: Billed | None,
        usage: Decimal | None,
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
            usage=None if usage is None else int(usage),
            readings=readings_of(read),
            estimated=read.estimated,
            starts_supply=read.supply_starts,
        )

    @property
    def party(self) -> Party | None:
        billed = self.billed
        return (billed.customer_id, billed.plan, billed.supply, billed.region) if billed else None

    @property
    def keeps_its_read(self) -> bool:
        """Whether another month's demand may revise it, or it is a void that no archived bill carries."""
        return self.billed is None or self.billed.contract_power_kw is not None

    @property
    def period(self) -> Period:
        gas = self.billed is not None and self.billed.supply == "gas"
        return period_between(self.start, self.end, gas, self.starts_supply)


def readings_of(read: AnyRead) -> tuple[Readings, ...]:
    if read.reading is not None and read.previous_reading is not None:
        return ((read.previous_reading, read.reading, read.meter_id),)
    return tuple([(m.previous_reading, m.reading, m.meter_id) for m in read.registers]) if read.registers else ()


class _Line(msgspec.Struct, array_like=True, gc=False, kw_only=True):
    """The stored form. `party` is a place in the account's list of them; defaults at the end are left off."""

    start: date
    end: date
    read_revision: int
    bill_revision: int
    digest: str
    source_id: str
    party: int | None
    billing_month: str
    total_yen: int
    special_measure_yen: str  # a decimal, which the checks need not parse
    usage: int | None
    readings: tuple[Readings, ...] = ()
    max_demand_kw: int | None = None
    contract_power_kw: int | None = None
    voided: bool = False
    estimated: bool = False
    starts_supply: bool = False


_decode, _encode = msgspec.json.Decoder(_Line).decode, msgspec.json.Encoder().encode
_NOT_BILLED = Billed("", "", "gas", "", "", 0, NO_YEN, None, None)


def _without_defaults(line: bytes) -> bytes:
    """msgspec writes all of an array's fields."""
    return line[:-1].removesuffix(b",null,null,false,false,false").removesuffix(b",[]") + b"]"


@lru_cache(maxsize=4096)
def _opening(day: date) -> bytes:
    """How the line of a period from this day begins. Lines sort as their dates do."""
    return b'["%s' % day.isoformat().encode()


@lru_cache(maxsize=4096)
def _reach_of(day: date) -> tuple[bytes, bytes]:
    """The opening of the earliest live period that could last until this day, and the day as a line has it."""
    return _opening(day - MAX_PERIOD_DAYS * DAY), day.isoformat().encode()


class Periods(msgspec.Struct, frozen=True, gc=False):
    """In order of their starts. A change gives a new value, so a draft that fails leaves no trace.

    `latest` has the last two lines or more, if there are so many. `older` has a line break before each of the rest.
    """

    older: bytes = b""
    latest: list[bytes] = []
    parties: list[Party] = []

    def with_two_latest(self) -> "Periods":
        return Periods(b"\n".join([self.older, *self.latest[:-2]]), self.latest[-2:], self.parties)

    def __len__(self) -> int:
        return self.older.count(b"\n") + len(self.latest)

    def __bool__(self) -> bool:
        return bool(self.latest)

    def __iter__(self) -> Iterator[PeriodEntry]:
        return map(self._entry, self._forwards())

    def plainly_end_by(self, day: date) -> bool:
        """True if the last two lines show that a period from this day is none of these, and overlaps no live one."""
        if not (latest := self.latest):
            return True
        too_early, latest_end = _reach_of(day)
        return latest[-1][_END] <= latest_end and (len(latest) == 1 or latest[-2] < too_early)

    def at(self, start: date) -> PeriodEntry | None:
        lines = self._lines()
        index = bisect_left(lines, _opening(start))
        return self._entry(lines[index]) if index < len(lines) and lines[index].startswith(_opening(start)) else None

    def since(self, day: date) -> Iterator[PeriodEntry]:
        lines = self._lines()
        return map(self._entry, lines[bisect_left(lines, _opening(day)) :])

    def before(self, day: date) -> Iterator[PeriodEntry]:
        """Those that start before the day, the latest first."""
        lines = self._lines()
        return map(self._entry, reversed(lines[: bisect_left(lines, _opening(day))]))

    def usage_if_all(self, test: UsageTest, *, customer_id: str, since: date, before: date) -> list[tuple[int, int]]:
        """The usage and days of a customer's live periods that start between two days, the latest first.

        It is empty unless each passes the test. Most often the first fails, and no other is looked at.
        """
        found: list[tuple[int, int]] = []
        for are_older in (False, True):
            for text in reversed(self.older.split(b"\n")[1:] if are_older else self.latest):
                line = _decode(text)
                if line.start < since:
                    return found
                if line.start >= before or line.usage is None or line.party is None or line.voided:
                    continue
                customer, _, supply, _ = self.parties[line.party]
                if customer == customer_id:
                    days = (line.end - line.start).days + (line.starts_supply and supply == "gas")
                    if not test(line.usage, days):
                        return []
                    found.append((line.usage, days))
        return found

    def live_between(self, start: date, end: date) -> list[PeriodEntry]:
        """Those that have a day in common with a period between these reading days."""
        lines, (earliest, day) = self._lines(), _reach_of(start)
        near = lines[bisect_left(lines, earliest) : bisect_left(lines, _opening(end))]
        return [entry for line in near if line[_END] > day and (entry := self._entry(line)).live]

    def ended_by(self, day: date) -> list[PeriodEntry]:
        opening, ended = _opening(day), []
        if self.latest and (self.older[_FIRST_OPENING] or self.latest[0]) < opening:
            for line in self._forwards():
                if line >= opening:
                    break
                if line[_END] <= opening[2:]:
                    ended.append(self._entry(line))
        return ended

    def with_entry(self, entry: PeriodEntry) -> "Periods":
        """`entry` takes the place of any that starts on the same day."""
        billed, parties, place = entry.billed or _NOT_BILLED, self.parties, None
        if party := entry.party:
            parties = parties if party in parties else [*parties, party]
            place = parties.index(party)
        fields = _Line(
            start=entry.start,
            end=entry.end,
            read_revision=entry.read_revision,
            bill_revision=entry.bill_revision,
            digest=entry.digest,
            source_id=entry.source_id,
            party=place,
            billing_month=billed.billing_month,
            total_yen=billed.total_yen,
            special_measure_yen=str(billed.special_measure_yen),
            usage=entry.usage,
            readings=entry.readings,
            max_demand_kw=billed.max_demand_kw,
            contract_power_kw=billed.contract_power_kw,
        )
        fields.voided, fields.estimated, fields.starts_supply = not entry.live, entry.estimated, entry.starts_supply
        line, opening = _without_defaults(_encode(fields)), _opening(entry.start)
        if not self.latest or self.latest[-1] < opening:
            return Periods(self.older, [*self.latest, line], parties)
        lines = self._lines()
        index = bisect_left(lines, opening)
        replaced = self._entry(lines.pop(index)) if lines[index].startswith(opening) else entry
        lines.insert(index, line)
        changed = Periods(b"", lines, parties)
        return changed if replaced.party == entry.party else changed._with_only_its_parties()

    def without(self, entries: Sequence[PeriodEntry]) -> "Periods":
        rest = self
        for entry in entries:
            rest = rest._without(_opening(entry.start))
        if rest and len(self.parties) < 2:
            return rest
        first = next(iter(rest), None)
        if first and all(entry.party == first.party for entry in entries):
            return rest
        return rest._with_only_its_parties()

    def _with_only_its_parties(self) -> "Periods":
        """A customer who has left goes with their last period."""
        return reduce(Periods.with_entry, self, Periods())

    def _without(self, opening: bytes) -> "Periods":
        if self.older.startswith(opening, 1):
            following = self.older.find(b"\n", 1)
            return Periods(self.older[following:] if following > 0 else b"", self.latest, self.parties)
        return Periods(b"", [line for line in self._lines() if not line.startswith(opening)], self.parties)

    def _lines(self) -> list[bytes]:
        return self.older.split(b"\n")[1:] + self.latest

    def _forwards(self) -> Iterator[bytes]:
        """The older lines are split only as far as a caller gets."""
        older, start = self.older, 0
        while (end := older.find(b"\n", start + 1)) > 0:
            yield older[start + 1 : end]
            start = end
        if older:
            yield older[start + 1 :]
        yield from self.latest

    def _entry(self, text: bytes) -> PeriodEntry:
        line, billed = _decode(text), None
        if line.party is not None:
            customer_id, plan, supply, region = self.parties[line.party]
            billed = Billed(
                customer_id=customer_id,
                plan=plan,
                supply=supply,
                region=region,
                billing_month=line.billing_month,
                total_yen=line.total_yen,
                special_measure_yen=Decimal(line.special_measure_yen),
                max_demand_kw=line.max_demand_kw,
                contract_power_kw=line.contract_power_kw,
            )
        return PeriodEntry(
            start=line.start,
            end=line.end,
            read_revision=line.read_revision,
            bill_revision=line.bill_revision,
            digest=line.digest,
            source_id=line.source_id,
            live=not line.voided,
            billed=billed,
            usage=line.usage,
            readings=line.readings,
            estimated=line.estimated,
            starts_supply=line.starts_supply,
        )
