"""What `high_usage` and `low_usage` compare a read with."""

from calendar import monthrange
from collections.abc import Callable
from datetime import date
from fractions import Fraction
from functools import lru_cache

from ryokin.checks.check import Case, Doubt
from ryokin.months import day_in, month_of, shift
from ryokin_messages.message import Message

_MONTHS_COMPARED = 13


def earlier_usage_if_all(case: Case, test: Callable[[int, int], bool]) -> list[tuple[int, int]]:
    """The usage and days of the customer's periods in the months compared. It is empty unless each passes the test."""
    start, customer_id = case.read.previous_read_date, case.contracts[0].customer_id
    since, found = _window_start(start), []
    for entry in case.periods.latest_first():
        if entry.start < since:
            break
        billed = entry.standing_bill
        if entry.start < start and entry.usage is not None and billed and billed.customer_id == customer_id:
            days = entry.period.days
            if not test(entry.usage, days):
                return []
            found.append((entry.usage, days))
    return found


@lru_cache(maxsize=1024)
def _window_start(start: date) -> date:
    first = day_in(shift(month_of(start), -_MONTHS_COMPARED))
    return first.replace(day=min(start.day, monthrange(first.year, first.month)[1]))


def by_the_day(period: tuple[int, int]) -> Fraction:
    return Fraction(*period)


def unusual(case: Case, how: Message, compared: tuple[int, int]) -> Doubt:
    usage, days = compared
    cause = Message(
        "usual_usage.far",
        usage=case.usage,
        unit=case.unit,
        days=case.period.days,
        how=how,
        months=_MONTHS_COMPARED,
        usual_usage=usage,
        usual_days=days,
    )
    return Doubt(cause, {"usage": case.usage, "days": case.period.days, "usual_usage": usage, "usual_days": days})
