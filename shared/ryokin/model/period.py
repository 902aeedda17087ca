"""The days that a read covers (料金算定期間)."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from ryokin_messages.message import Message

DAY = timedelta(days=1)
SLOTS_A_DAY = 48
MAX_PERIOD_DAYS = 45
_SHORTEST_MONTH_DAYS, _LONGEST_MONTH_DAYS = 25, 35


class Period(NamedTuple):
    """Both ends count."""

    first_day: date
    last_day: date
    days: int

    def day(self, offset: int) -> date:
        return self.first_day + offset * DAY

    def each_day(self) -> Iterator[date]:
        return map(self.day, range(self.days))


@lru_cache(maxsize=4096)
def period_between(previous_read_date: date, read_date: date, gas: bool, supply_starts: bool) -> Period:
    """Electricity counts the earlier reading day; gas counts the later one."""
    first_day = previous_read_date + DAY if gas and not supply_starts else previous_read_date
    last_day = read_date if gas else read_date - DAY
    return Period(first_day, last_day, (last_day - first_day).days + 1)


def slots_of(days: range) -> slice:
    return slice(days.start * SLOTS_A_DAY, days.stop * SLOTS_A_DAY)


def half_hour_at(first_day: date, index: int) -> Message:
    """As people name it: `2026-02-09 00:30 (slot 2)`."""
    return Message("half_hour", start=start_of_slot(first_day, index), number=index % SLOTS_A_DAY + 1)


def start_of_slot(first_day: date, index: int) -> str:
    day, slot = divmod(index, SLOTS_A_DAY)
    return f"{first_day + day * DAY} {slot // 2:02}:{slot % 2 * 30:02}"


def are_parts_of_one_period(start: date, on: date, end: date) -> bool:
    """For two stretches that meet on a day. If either could be a month by itself, both together must be about one."""
    longer_days = max(on - start, end - on).days
    return (end - start).days <= (_LONGEST_MONTH_DAYS if longer_days >= _SHORTEST_MONTH_DAYS else MAX_PERIOD_DAYS)
