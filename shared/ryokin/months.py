"""Months, written `2026-02`. As text they sort in calendar order."""

from calendar import monthrange
from datetime import date
from functools import lru_cache


@lru_cache(maxsize=4096)
def day_text(day: date) -> str:
    """`isoformat` goes through printf, and a bill needs it several times."""
    return day.isoformat()


@lru_cache(maxsize=4096)
def month_of(day: date) -> str:
    return f"{day.year:04}-{day.month:02}"


@lru_cache(maxsize=4096)
def shift(month: str, months: int) -> str:
    year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + months, 12)
    return f"{year:04}-{index + 1:02}"


def day_in(month: str, day: int = 1) -> date:
    return date(int(month[:4]), int(month[5:]), day)


@lru_cache(maxsize=4096)
def days_in(month: str) -> int:
    return monthrange(int(month[:4]), int(month[5:]))[1]
