"""The meter-read-completed event (検針)."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal, localcontext
from typing import Any, ClassVar, Self

import msgspec
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from ryokin.errors import Invalid, quoted
from ryokin.events.digest import digest_of
from ryokin.events.fields import Count, Day, Flag, Month, Percent, Positive, Quantity, SupplyPoint, Text, to_quantity
from ryokin.events.half_hours import HalfHours, Listed
from ryokin.events.register import Digits, MeterId, Register, parse_registers
from ryokin.events.validation import decode_object, decode_with_half_hours, validate
from ryokin.months import month_of, shift
from ryokin.period import MAX_PERIOD_DAYS, SLOTS_A_DAY, Period, period_between, slot_name
from ryokin.regions import is_gas
from ryokin.rounding import EXACT, ONE, ZERO

_BASIC_FIELDS = frozenset({"event_id", "supply_point_id", "previous_read_date", "read_date", "usage"})
MOVE_FLAGS = ("supply_starts", "supply_ends")
# The forms that usage can take, the finest first, and the fields of each.
USAGE_FORMS = {
    "half_hours": ("half_hours",),
    "usage_by_band": ("usage_by_band",),
    "registers": ("registers",),
    "reading": ("previous_reading", "reading", "multiplier", "register_digits"),
    "usage": ("usage",),
}


class Read(BaseModel):
    """One period's metering at one supply point. Unknown fields are kept and ignored."""

    model_config = ConfigDict(frozen=True, extra="allow")
    # Producers were free to send names close to these before they were fields.
    later_fields: ClassVar[frozenset[str]] = frozenset({"meter_id", "registers"})

    event_id: Text = Field(description="The producer's name for this event. It does not identify the period.")
    supply_point_id: SupplyPoint = Field(description="供給地点特定番号: 22 digits, or 17 for gas.")
    previous_read_date: Day = Field(description="前回検針日. With the supply point, it identifies the period.")
    read_date: Day = Field(description="今回検針日.")
    usage: Quantity | None = Field(None, description="使用量 in kWh or m³.")
    previous_reading: Quantity | None = Field(None, description="前回指針.")
    reading: Quantity | None = Field(None, description="今回指針.")
    multiplier: Positive = Field(ONE, description="乗率 of the register.")
    register_digits: Digits | None = Field(None, description="Allows a rollover.")
    meter_id: MeterId = Field(None, description="計器番号. A new one need not follow on from the last reading.")
    registers: list[Register] | None = Field(None, description="For an exchange, or meters side by side.")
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

    @property
    def usage_form(self) -> str | None:
        return next((form for form in USAGE_FORMS if getattr(self, form) is not None), None)

    @property
    def series(self) -> HalfHours | None:
        """The half hours as an array, in whichever form they are held."""
        return None if self.half_hours is None else HalfHours.of(self.half_hours)

    @property
    def meters(self) -> list[Register]:
        """The registers, in whichever form they came."""
        if self.reading is None or self.previous_reading is None:
            return self.registers or []
        return [Register.model_construct(**{name: getattr(self, name) for name in Register.model_fields})]

    def total(self, form: str) -> Decimal:
        """The usage that one form gives, before the last rounding."""
        with localcontext(EXACT):
            if form == "half_hours":
                return HalfHours.of(self.half_hours or ()).total().normalize() + ZERO
            if form == "usage_by_band":
                return sum((self.usage_by_band or {}).values(), ZERO)
            if form == "usage":
                return self.usage or ZERO
            registers = (self.registers or []) if form == "registers" else self.meters
            return sum((register.usage(gas=is_gas(self.supply_point_id)) for register in registers), ZERO)

    def digest(self) -> str:
        """Equal for reads of a period that say the same, whatever their event, revision or spelling."""
        values, given = vars(self), self.__pydantic_fields_set__ & _CONTENT_FIELDS
        return digest_of({name: values[name] for name in given if values[name] != _DEFAULTS[name]})

    def to_json(self) -> bytes:
        """Without defaults; but a move's flag given as false stays, since that keeps it from being inferred."""
        body = self._written(exclude_defaults=True)
        for flag in MOVE_FLAGS:
            if flag in self.__pydantic_fields_set__ and not getattr(self, flag):
                body = b'%s,"%s":false}' % (body[:-1], flag.encode())
        return body

    def to_event(self) -> bytes:
        """With every field that was given. Dropping a default could leave an unknown field looking like a slip."""
        return self._written(exclude_unset=True)

    def _written(self, **options: Any) -> bytes:
        if self.half_hours is None:
            return self.__pydantic_serializer__.to_json(self, **options)
        rest = self.__pydantic_serializer__.to_json(self.model_copy(update={"half_hours": []}), **options)
        return rest.replace(b'"half_hours":[]', b'"half_hours":' + HalfHours.of(self.half_hours).to_json(), 1)

    @field_validator("registers", mode="before")
    @classmethod
    def _each_meter_is_whole(cls, given: object, info: ValidationInfo) -> list[Register] | None:
        has_other_form = any((info.data or {}).get(name) is not None for name in ("usage", "reading"))
        is_meters = isinstance(given, list) and any(isinstance(item, dict) and "reading" in item for item in given)
        # Beside another form, anything else under this name is a producer's own field.
        return None if given is None or (has_other_form and not is_meters) else parse_registers(given)

    @field_validator("half_hours", mode="wrap")
    @classmethod
    def _each_slot_has_a_value(cls, values: object, _: object, info: ValidationInfo) -> object:
        """Inside ryokin the array serves alone. A program that gives a list gets one."""
        if values is None or isinstance(values, HalfHours):
            return values
        if not isinstance(values, list | tuple):
            raise ValueError(f"{quoted(values)} is not a list; give 48 values for each day")
        with suppress(ValueError):
            return Listed(HalfHours.of(values))
        raise ValueError(_first_bad_slot(values, (info.data or {}).get("previous_read_date")))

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
            self._check_registers(days)
            self._check_half_hours(days)
            self._keep_the_finest_form()
            self._check_cycle()
        return self

    def _keep_the_finest_form(self) -> None:
        """Any other form is a cross-check, and is dropped once it has agreed."""
        finest, *others = [form for form in USAGE_FORMS if getattr(self, form) is not None] or [""]
        if finest in ("half_hours", "usage_by_band") and is_gas(self.supply_point_id):
            raise Invalid({finest: "is for electricity; give usage or the two readings for gas"})
        if self.usage_by_band == {}:
            raise Invalid({"usage_by_band": "is empty; give each band's kWh"})
        for form in others:
            cross_check(form, self.total(form), finest, self.total(finest))
            for name in USAGE_FORMS[form]:
                vars(self)[name] = _DEFAULTS[name]
                self.__pydantic_fields_set__.discard(name)

    def _check_registers(self, days: int) -> None:
        if (self.reading is None) != (self.previous_reading is None):
            absent = "reading" if self.reading is None else "previous_reading"
            raise Invalid({absent: "is missing; give both previous_reading and reading"})
        if self.reading is not None:
            self.meters[0].check(days)
        elif self.registers and self.multiplier != ONE:
            raise Invalid({"multiplier": "stands beside registers; give it inside each meter that has one"})
        for index, register in enumerate(self.registers or ()):
            register.check(days, f"registers.{index}.")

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


_DEFAULTS = {name: field.default for name, field in Read.model_fields.items()}
_CONTENT_FIELDS = frozenset(_DEFAULTS) - {"event_id", "supply_point_id", "previous_read_date", "revision", "meter_id"}
_FORM_NAMES = {
    "half_hours": "the half hours",
    "usage_by_band": "the bands",
    "registers": "the registers",
    "reading": "the readings",
    "usage": "the usage figures",
}


def _first_bad_slot(values: Sequence[object], first_day: date | None) -> str:
    for index, value in enumerate(values):
        try:
            to_quantity(value)
        except ValueError as error:
            slot = f"half_hours[{index}]" + (f", {slot_name(first_day, index)}" if first_day else "")
            return f"{slot}: {'has no value; fill the gap' if value in (None, '') else error}"
    return ""


def cross_check(field: str, stated: Decimal, finer_form: str, finer: Decimal) -> None:
    """Two figures for one usage must be less than one unit apart."""
    if EXACT.subtract(stated, finer).copy_abs() >= 1:
        cause = f"gives {stated:f}, but {_FORM_NAMES[finer_form]} give {finer:f}"
        raise Invalid({field: f"{cause}; find which is wrong, and correct it"})


def as_recorded(fields: Any) -> Any:
    """The fields of a read that has been stored.

    It has one form of usage. `registers` beside another was an unknown field in version 1, and decided nothing.
    """
    if isinstance(fields, dict) and "registers" in fields and sum(form in fields for form in USAGE_FORMS) > 1:
        return {name: value for name, value in fields.items() if name != "registers"}
    return fields


def stored_read(body: bytes) -> Read:
    return Read.model_validate(as_recorded(decode_with_half_hours(body, msgspec.json.decode)))


def parse_read(event: bytes | Mapping[str, Any]) -> Read:
    """A read from JSON bytes or from its fields. Raises `Rejected` with the reason `invalid_read`."""
    return validate(Read, decode_object(event, lifts=False) if isinstance(event, bytes) else event)


def all_but_the_usage(read: Read) -> dict[str, Any]:
    """The fields from which to make the period's read again, with another usage."""
    kept = {"supply_point_id", "previous_read_date", "read_date", "cycle_start", "cycle_end", "billing_month"}
    return read.model_dump(include={*kept, *MOVE_FLAGS, "max_demand_kw", "power_factor"}, exclude_unset=True)
