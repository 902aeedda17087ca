"""A read's usage (使用量), and how it falls over days and time bands."""

from decimal import Decimal
from functools import lru_cache

import msgspec
import numpy as np

from ryokin.errors import Invalid
from ryokin.model.half_hours import HalfHours, Weights
from ryokin.model.period import SLOTS_A_DAY, Period
from ryokin.model.read import Read
from ryokin.rates.rates import Rates
from ryokin.regions import is_gas
from ryokin.rounding import CUT_1, HALF_UP_1
from ryokin_messages.message import Message


def metered(read: Read) -> Decimal:
    """The read's usage as one figure, before the last rounding."""
    if read.usage is not None:
        return read.usage
    if (form := read.usage_form) is None:
        raise Invalid({"usage": Message("read.usage.missing")})
    return read.total(form)


def whole_usage(read: Read) -> Decimal | None:
    """As a plan without time bands would bill it; None for a read with no usage."""
    if read.usage_form is None:
        return None
    return (CUT_1 if is_gas(read.supply_point_id) else HALF_UP_1)(metered(read))


class Spread(msgspec.Struct, gc=False):
    """Whole kWh over a period's days. Parts are differences of running totals, so they add up."""

    def between(self, start: int, stop: int) -> Decimal:
        return self._before(stop) - self._before(start) if start else self._before(stop)

    def _before(self, day: int) -> Decimal:
        raise NotImplementedError


class _EvenSpread(Spread):
    whole_kwh: Decimal
    days: int

    def _before(self, day: int) -> Decimal:
        return self.whole_kwh if day == self.days else HALF_UP_1.quotient(int(self.whole_kwh) * day, self.days)


class _HalfHourSpread(Spread):
    """All the half hours, or those for which `in_band` is 1."""

    series: HalfHours
    in_band: Weights | None = None
    totals: dict[int, Decimal] = {}

    def _before(self, day: int) -> Decimal:
        if day not in self.totals:
            self.totals[day] = HALF_UP_1(self.series.total(slice(day * SLOTS_A_DAY), self.in_band))
        return self.totals[day]


def evenly(kwh: Decimal, days: int) -> Spread:
    return _EvenSpread(HALF_UP_1(kwh), days)


def spreads_of(
    read: Read, period: Period, rates: Rates, time_bands: str | None, since: int, engine_version: str = ""
) -> dict[str, Spread]:
    """Usage by band; a plan without bands has the one band "". Band totals run from the day `since`."""
    if (usage := read.usage) is not None and not time_bands:
        return {"": evenly(usage, period.days)}
    if (series := read.half_hours) is not None:
        if not time_bands:
            return {"": _HalfHourSpread(series)}
        bands = _slots_by_band(rates, time_bands, period, since)
        return {band: _HalfHourSpread(series, in_band) for band, in_band in bands.items()}
    if read.usage_by_band is not None and (time_bands or engine_version == "1"):
        return {band: evenly(kwh, period.days) for band, kwh in read.usage_by_band.items()}
    if time_bands:
        raise Invalid({"usage": Message("read.needs_bands")})
    return {"": evenly(metered(read), period.days)}


@lru_cache(maxsize=256)
def _slots_by_band(rates: Rates, time_bands: str, period: Period, since: int) -> dict[str, Weights]:
    """The calendar is worked out once for all the reads of a period."""
    calendar, bands = rates.document.time_bands[time_bands], [""] * since * SLOTS_A_DAY
    for day in list(period.each_day())[since:]:
        bands += calendar.bands_on(day, rates.is_national_holiday(day))
    return {band: np.array([own == band for own in bands], np.int64) for band in dict.fromkeys(bands) if band}
