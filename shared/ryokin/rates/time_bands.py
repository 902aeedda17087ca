"""Which half hours belong to which time band (時間帯)."""

from datetime import date
from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from ryokin.errors import BadValue
from ryokin.events.fields import Day, Flag
from ryokin.model.period import SLOTS_A_DAY
from ryokin.provenance.figures import Data, DayOfYear, DaysOfYear, Name, Sourced, falls_in
from ryokin_messages.message import Message

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_TIME = r"(([01][0-9]|2[0-3]):[03]0|24:00)"


class ExtraDaysOff(Sourced):
    each_year: list[DayOfYear] = Field(default_factory=list)
    once: list[Day] = Field(default_factory=list)


class BandRule(Data):
    band: Name
    hours: Annotated[str, Field(pattern=f"^{_TIME}-{_TIME}$")] | None = None
    on: Literal["working_days", "days_off"] | None = None
    days: DaysOfYear | None = None

    def slots(self, day: date, day_off: bool) -> list[int]:
        if (self.on and day_off != (self.on == "days_off")) or (self.days and not falls_in(day, self.days)):
            return []
        start, stop = (int(t[:2]) * 2 + int(t[3:]) // 30 for t in (self.hours or "00:00-24:00").split("-"))
        return list(range(start, stop)) if start < stop else [*range(start, SLOTS_A_DAY), *range(stop)]


class TimeBands(Sourced):
    """The first rule that holds for a half hour gives its band."""

    weekdays_off: list[Weekday]
    national_holidays_off: Flag
    extra_days_off: ExtraDaysOff | None = None
    rules: list[BandRule] = Field(min_length=1)

    @field_validator("rules")
    @classmethod
    def _last_rule_takes_the_rest(cls, rules: list[BandRule]) -> list[BandRule]:
        if rules[-1].hours or rules[-1].on or rules[-1].days:
            raise BadValue(Message("plan.last_band_rule"))
        return rules

    def is_day_off(self, day: date, national_holiday: bool) -> bool:
        extra = self.extra_days_off
        return (
            get_args(Weekday)[day.weekday()] in self.weekdays_off
            or (national_holiday and self.national_holidays_off)
            or (extra is not None and (f"{day:%m-%d}" in extra.each_year or day in extra.once))
        )

    def bands_on(self, day: date, national_holiday: bool) -> list[str]:
        """The band of each of the day's 48 half hours."""
        day_off = self.is_day_off(day, national_holiday)
        bands = [""] * SLOTS_A_DAY
        for rule in reversed(self.rules):
            for slot in rule.slots(day, day_off):
                bands[slot] = rule.band
        return bands
