"""The meter-read-completed event (検針)."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar, Protocol, Self

import msgspec
from msgspec.structs import replace
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator
from pydantic_core import to_json

from ryokin.errors import BadValue, blaming, detail_of, shortened
from ryokin.events.fields import Count, Day, Flag, Month, Percent, Positive, Quantity, SupplyPoint, Text
from ryokin.events.quick_read import quick_read
from ryokin.events.read_rules import agreeing
from ryokin.events.register import Digits, MeterId, Register, parse_registers
from ryokin.events.validation import decode_object, validate
from ryokin.model import read as model
from ryokin.model.bill import Bill, Inputs
from ryokin.model.half_hours import HalfHours, decode_with_half_hours
from ryokin.model.period import Period, half_hour_at
from ryokin.model.read import READ_FIELDS, USAGE_FORMS
from ryokin.rounding import ONE
from ryokin.values import to_quantity
from ryokin_messages.message import Message, within

_decode_stored = msgspec.json.Decoder(dict[str, Any]).decode


class _Fields(BaseModel):
    """Checks each field by itself."""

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

    def plain(self) -> model.Read:
        """Raises `Invalid` unless the fields agree. A program may have changed its list of half hours."""
        given = {name: value for name, value in vars(self).items() if name in self.model_fields_set}
        if self.registers:
            given["registers"] = [register.plain() for register in self.registers]
        if self.half_hours is not None:
            with blaming("half_hours"):
                given["half_hours"] = _half_hours(self.half_hours, self.previous_read_date)
        others = to_json(self.model_extra, inf_nan_mode="null") if self.model_extra else None
        return agreeing(model.Read.of(given, others))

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
        return None if values is None else _half_hours(values, (info.data or {}).get("previous_read_date"))


class Read(_Fields):
    """One period's metering at one supply point. Unknown fields are kept and ignored."""

    @property
    def period(self) -> Period:
        return self.plain().period

    @property
    def usage_form(self) -> str | None:
        return self.plain().usage_form

    @property
    def series(self) -> HalfHours | None:
        return self.plain().half_hours

    @property
    def meters(self) -> list[Register]:
        return [Register.model_validate(meter, from_attributes=True) for meter in self.plain().meters]

    def total(self, form: str) -> Decimal:
        return self.plain().total(form)

    def digest(self) -> str:
        return self.plain().digest()

    def to_json(self) -> bytes:
        return self.plain().to_json()

    def to_event(self) -> bytes:
        return self.plain().to_event()

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        """A form of usage that was only a cross-check is dropped. A program finds its half hours as a list."""
        for name in self.model_fields_set.intersection(READ_FIELDS) - self.plain().given().keys():
            vars(self)[name] = Read.model_fields[name].default
            self.model_fields_set.discard(name)
        if self.half_hours is not None:
            vars(self)["half_hours"] = list(self.half_hours)
        return self


def parse_read(event: bytes | Mapping[str, Any]) -> Read:
    """A read from JSON bytes or from its fields. Raises `Rejected` with the reason `invalid_read`."""
    return validate(Read, decode_object(event) if isinstance(event, bytes) else event)


def checked_read(fields: Mapping[str, Any]) -> model.Read:
    """The same for ryokin's own use."""
    return quick_read(fields) or validate(_Fields, fields).plain()


def stored_read(body: bytes) -> model.Read:
    """One that was taken before. A name that would be refused today as a slip may stand in it."""
    fields = as_recorded(decode_with_half_hours(body, _decode_stored))
    return quick_read(fields) or _Fields.model_validate(fields).plain()


class _HasInputs(Protocol):
    """A bill, whether all of its fields have been decoded or only some."""

    @property
    def inputs(self) -> Inputs: ...


def read_in(bill: _HasInputs) -> model.Read:
    """As it was billed, with any flags that were inferred."""
    return stored_read(bytes(bill.inputs.read_json))


def read_as_sent(bill: Bill) -> model.Read:
    return replace(read_in(bill), **dict.fromkeys(bill.inputs.inferred, False))


def _half_hours(values: object, first_day: date | None) -> HalfHours:
    if not isinstance(values, list | tuple | HalfHours):
        raise BadValue(Message("read.half_hours_not_a_list", values=shortened(values)))
    with suppress(ValueError):
        return HalfHours.of(values)
    raise BadValue(_first_bad_slot(list(values), first_day))


def _first_bad_slot(values: Sequence[object], first_day: date | None) -> Message:
    for index, value in enumerate(values):
        try:
            to_quantity(value)
        except ValueError as error:
            problem = Message("half_hours.gap") if value in (None, "") else detail_of(error)
            field = f"half_hours[{index}]"
            return problem.at(within(field, half_hour_at(first_day, index)) if first_day else field)
    return Message("half_hours.gap")


def as_recorded(fields: Any) -> Any:
    """The fields of a read that has been stored.

    It has one form of usage. `registers` beside another was an unknown field in version 1, and decided nothing.
    """
    if isinstance(fields, dict) and "registers" in fields and sum(form in fields for form in USAGE_FORMS) > 1:
        return {name: value for name, value in fields.items() if name != "registers"}
    return fields
