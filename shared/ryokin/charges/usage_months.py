"""The usage months (使用月) by which the fuel adjustment and the special measure go."""

from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from ryokin.charges.charge import Part, Scope
from ryokin.charges.usage import evenly
from ryokin.months import month_of, shift
from ryokin_messages.message import Message


class UsageMonth(NamedTuple):
    """`days` is None where it has all of the part's. `rate_month` sets the fuel adjustment."""

    month: str
    rate_month: str
    days: range | None
    suffix: str

    def usage_of(self, part: Part) -> Decimal:
        return part.usage if self.days is None else part.usage_between(self.days.start, self.days.stop)

    def share_of(self, kwh: Decimal, part: Part) -> Decimal:
        """Evenly by day, for kWh that the meter does not place."""
        if self.days is None:
            return kwh
        first = part.scope.days.start
        return evenly(kwh, len(part.scope.days)).between(self.days.start - first, self.days.stop - first)


def usage_months(scope: Scope) -> list[UsageMonth]:
    if scope.by_calendar_month:
        runs = [(month, list(days)) for month, days in groupby(scope.days, lambda day: month_of(scope.period.day(day)))]
        rule = "measure_by_calendar_month"
        months = []
        for month, days in runs:
            own_days = range(days[0], days[-1] + 1) if len(runs) > 1 else None
            months.append(UsageMonth(month, shift(month, 1), own_days, f" {int(month[5:])}月使用分"))
    else:
        rule = "measure_high_voltage" if scope.has_demand else "measure_by_reading_day"
        months = [UsageMonth(scope.month if scope.agreed_demand else shift(scope.month, -1), scope.month, None, "")]
    names = [month.month for month in months]
    basis = scope.rates.rules[rule].for_months(*names) if scope.follows_the_terms else scope.prices
    working = Message("working.by_calendar_month") if scope.by_calendar_month else ""
    scope.why.note(Message("step.usage_month"), ", ".join(names), working, basis)
    return months
