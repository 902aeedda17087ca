"""The meter-read-completed event (検針)."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from ryokin.errors import Invalid, quoted
from ryokin.events.fields import Count, Day, Flag, Month, Percent, Positive, Quantity, SupplyPoint, Text, to_quantity
from ryokin.events.validation import decode_object, validate
from ryokin.months import month_of, shift
from ryokin.period import MAX_PERIOD_DAYS, SLOTS_A_DAY, Period, period_between, slot_name
from ryokin.regions import is_gas
from ryokin.rounding import ONE

_BASIC_FIELDS = frozenset({"event_id", "supply_point_id", "previous_read_date", "read_date", "usage"})


class Read(BaseModel):
    """One period's metering at one supply point. Unknown fields are kept and ignored."""

    model_config = ConfigDict(frozen=True, extra="allow")

    event_id: Text = Field(description="The producer's name for this event. It does not identify the period.")
    supply_point_id: SupplyPoint = Field(description="供給地点特定番号: 22 digits, or 17 for gas.")
    previous_read_date: Day = Field(description="前回検針日. With the supply point, it identifies the period.")
    read_date: Day = Field(description="今回検針日.")
    usage: Quantity | None = Field(None, description="使用量 in kWh or m³.")
    previous_reading: Quantity | None = Field(None, description="前回指針.")
    reading: Quantity | None = Field(None, description="今回指針.")
    multiplier: Positive = Field(ONE, description="乗率 of the register.")
    register_digits: Annotated[Count, Field(le=12)] | None = Field(None, description="Allows a rollover.")
    half_hours: list[Decimal] | None = Field(None, description="48 kWh values a day, from 00:00 on day one.")
    usage_by_band: dict[Text, Quantity] | None = Field(None, description="kWh by time band (時間帯).")
    max_demand_kw: Quantity | None = Field(None, description="最大需要電力.")
    power_factor: Percent | None = Field(None, description="力率 as a whole percent.")
    supply_starts: Flag = Field(False, description="Supply starts on previous_read_date.")
    supply_ends: Flag = Field(False, description="Supply ends on read_date.")
    cycle_start: Day | None = Field(None, description="The regular reading day before a part period.")
    cycle_end: Day | None = Field(None, description="The regular reading day after a part period.")
    billing_month: Month | None = Field(None, description="For a reading day that slipped across a month.")
    revision: Count = Field(1, description="A correction has a higher revision.")
    voided: Flag = Field(False, description="Cancels the period's bill.")
    estimated: Flag = Field(False, description="The meter was not read; the usage is an estimate.")

    @property
    def period(self) -> Period:
        gas = is_gas(self.supply_point_id)
        return period_between(self.previous_read_date, self.read_date, gas, self.supply_starts)

    def to_json(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, exclude_defaults=True)

    def to_event(self) -> bytes:
        """With every field that was given. Dropping a default could leave an unknown field looking like a slip."""
        return self.__pydantic_serializer__.to_json(self, exclude_unset=True)

    def has_content_of(self, other: "Read") -> bool:
        """Whether the known fields agree, `event_id` aside. 260 and "260.0" agree."""
        return all(getattr(self, name) == getattr(other, name) for name in _CONTENT_FIELDS)

    @field_validator("half_hours", mode="before")
    @classmethod
    def _each_slot_has_a_value(cls, values: object, info: ValidationInfo) -> list[Decimal] | None:
        if values is None:
            return None
        if not isinstance(values, list | tuple):
            raise ValueError(f"{quoted(values)} is not a list; give 48 values for each day")
        series: list[Decimal] = []
        try:
            for value in values:
                series.append(to_quantity(value))
        except ValueError as error:
            first_day: date | None = (info.data or {}).get("previous_read_date")
            slot = f"half_hours[{len(series)}]"
            slot += f", {slot_name(first_day, len(series))}" if first_day else ""
            cause = "has no value; fill the gap" if values[len(series)] in (None, "") else error
            raise ValueError(f"{slot}: {cause}") from None
        return series

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.read_date <= self.previous_read_date:
            cause = f"{self.read_date} is not after previous_read_date {self.previous_read_date}"
            raise Invalid({"read_date": f"{cause}; check both dates"})
        if self.voided:
            return self
        days = self.period.days
        if days > MAX_PERIOD_DAYS:
            cause = f"the period is {days} days, and at most {MAX_PERIOD_DAYS} can be billed as one"
            raise Invalid({"read_date": f"{cause}; send an estimated read for the skipped reading day"})
        if not self.__pydantic_fields_set__ <= _BASIC_FIELDS:
            self._check_usage_form()
            self._check_registers()
            self._check_half_hours(days)
            self._check_cycle()
        return self

    def _check_usage_form(self) -> None:
        forms = [n for n in ("usage", "reading", "half_hours", "usage_by_band") if getattr(self, n) is not None]
        if len(forms) > 1:
            raise Invalid({forms[0]: f"comes with {forms[1]}; give the usage in one form only"})
        if forms and forms[0] in ("half_hours", "usage_by_band") and is_gas(self.supply_point_id):
            raise Invalid({forms[0]: "is for electricity; give usage or the two readings for gas"})
        if self.usage_by_band == {}:
            raise Invalid({"usage_by_band": "is empty; give each band's kWh"})

    def _check_registers(self) -> None:
        if self.reading is None and self.previous_reading is None:
            return
        if self.reading is None or self.previous_reading is None:
            absent = "reading" if self.reading is None else "previous_reading"
            raise Invalid({absent: "is missing; give both previous_reading and reading"})
        if self.register_digits is None:
            if self.reading < self.previous_reading:
                cause = f"{self.reading} is below previous_reading {self.previous_reading}"
                raise Invalid({"reading": f"{cause}; correct it, or give register_digits if it rolled over"})
        elif (highest := max(self.reading, self.previous_reading)) >= 10**self.register_digits:
            raise Invalid({"register_digits": f"{highest} does not fit {self.register_digits}; check both"})

    def _check_half_hours(self, days: int) -> None:
        if self.half_hours is None or len(self.half_hours) == days * SLOTS_A_DAY:
            return
        given, needed = len(self.half_hours), days * SLOTS_A_DAY
        slot = slot_name(self.previous_read_date, min(given, needed))
        where = f"the first missing is {slot}" if given < needed else f"the first too many is {slot}"
        cause = f"has {given} values, but {days} days need {needed}: {where}"
        raise Invalid({"half_hours": f"{cause}; give 48 for each day up to the day before read_date"})

    def _check_cycle(self) -> None:
        start, end = self.cycle_start, self.cycle_end
        if start and end:
            touches = start <= self.read_date and self.previous_read_date <= end
            if not touches or not 0 < (end - start).days <= MAX_PERIOD_DAYS:
                cause = f"{start} to {end} is not one reading cycle around the period"
                raise Invalid({"cycle_end": f"{cause}; give the district's two regular reading days"})
        elif start or end:
            raise Invalid({"cycle_end" if start else "cycle_start": "is missing; give both ends of the cycle"})
        elif self.supply_starts and self.supply_ends and not self.billing_month:
            cause = "supply both starts and ends, so the dates do not tell the billing month"
            raise Invalid({"billing_month": f"{cause}; give it, or cycle_start and cycle_end"})
        earliest, latest = shift(month_of(self.previous_read_date), -1), shift(month_of(self.read_date), 1)
        if self.billing_month and not earliest <= self.billing_month <= latest:
            cause = f"{self.billing_month} is far from the read dates"
            raise Invalid({"billing_month": f"{cause}; give a month from {earliest} to {latest}"})


_CONTENT_FIELDS = tuple(name for name in Read.model_fields if name != "event_id")


def parse_read(event: bytes | Mapping[str, Any]) -> Read:
    """A read from JSON bytes or from its fields. Raises `Rejected` with the reason `invalid_read`."""
    return validate(Read, decode_object(event) if isinstance(event, bytes) else event)
