"""A read's usage (使用量), and how it falls over days and time bands."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import groupby

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Invalid
from ryokin.events.read import Read
from ryokin.period import SLOTS_A_DAY, Period
from ryokin.rounding import CUT_1, HALF_UP_1, ZERO

Runs = tuple[slice, ...]


def metered(read: Read, *, gas: bool) -> Decimal:
    """The one figure that the read gives, or that its registers give, before the last rounding."""
    if read.usage is not None:
        return read.usage
    if read.reading is None or read.previous_reading is None:
        raise Invalid({"usage": "is missing; give it, or previous_reading and reading"})
    previous, current = read.previous_reading, read.reading
    rollover = 10 ** (read.register_digits or 0) if current < previous else 0
    if gas:
        previous, current = CUT_1(previous), CUT_1(current)
    return (current + rollover - previous) * read.multiplier


class Spread:
    """Whole kWh over a period's days, evenly. Parts are differences of running totals, so they add up."""

    __slots__ = ("_days", "_total")

    def __init__(self, total: Decimal, days: int) -> None:
        self._total, self._days = HALF_UP_1(total), days

    def between(self, start: int, stop: int) -> Decimal:
        return self._before(stop) - self._before(start) if start else self._before(stop)

    def _before(self, day: int) -> Decimal:
        return self._total if day == self._days else HALF_UP_1.share(self._total, Fraction(day, self._days))


class HalfHourSpread(Spread):
    """The same, from the half hours in `runs`."""

    __slots__ = ("_runs", "_totals", "_values")

    def __init__(self, values: Sequence[Decimal], runs: Runs) -> None:
        self._values, self._runs = values, runs
        self._totals: dict[int, Decimal] = {}

    def _before(self, day: int) -> Decimal:
        if day not in self._totals:
            values = (
                self._values[: day * SLOTS_A_DAY] if day * SLOTS_A_DAY < len(self._values) else self._values
            )
            total = ZERO
            for run in self._runs:
                total = sum(values[run], total)
            self._totals[day] = HALF_UP_1(total)
        return self._totals[day]


def spreads_of(
    read: Read, period: Period, catalog: Catalog, time_bands: str | None, since: int
) -> dict[str, Spread]:
    """Usage by band; a plan without bands has the one band "". Band totals run from the day `since`."""
    if read.half_hours is not None:
        runs = _band_runs(catalog, time_bands, period, since) if time_bands else {"": (slice(None),)}
        return {band: HalfHourSpread(read.half_hours, slices) for band, slices in runs.items()}
    if read.usage_by_band is not None:
        return {band: Spread(usage, period.days) for band, usage in read.usage_by_band.items()}
    if time_bands:
        raise Invalid({"usage": "the plan prices time bands; give half_hours or usage_by_band"})
    return {"": Spread(metered(read, gas=False), period.days)}


@lru_cache(maxsize=512)
def _band_runs(catalog: Catalog, time_bands: str, period: Period, since: int) -> dict[str, Runs]:
    """Each band's unbroken runs of half hours, as slices of the read's series."""
    calendar = catalog.document.time_bands[time_bands]
    days = list(period.each_day())[since:]
    bands = [band for day in days for band in calendar.bands_on(day, catalog.is_national_holiday(day))]
    runs: dict[str, Runs] = {}
    start = since * SLOTS_A_DAY
    for band, slots in groupby(bands):
        stop = start + len(list(slots))
        runs[band] = (*runs.get(band, ()), slice(start, stop))
        start = stop
    return runs
