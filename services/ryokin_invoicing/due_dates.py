"""The due date (お支払期日). The rule is assumed."""

from datetime import date

from holidays import country_holidays

from ryokin.model.period import DAY

_SATURDAY = 5
_YEAR_END = ((12, 31), (1, 1), (1, 2), (1, 3))


def due_date_of(issue_date: date, days: int) -> date:
    """So many days on, and then the first day on which banks are open."""
    day, holidays = issue_date + days * DAY, country_holidays("JP")
    while day.weekday() >= _SATURDAY or day in holidays or (day.month, day.day) in _YEAR_END:
        day += DAY
    return day
