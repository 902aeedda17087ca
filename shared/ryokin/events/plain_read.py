"""The commonest reads, as the worker holds them: several times quicker than the model to parse, look at and write."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from ryokin.events.digest import digest_of_text, spelt
from ryokin.events.fields import to_day, to_quantity, to_supply_point, to_text
from ryokin.events.half_hours import HalfHours
from ryokin.events.read import Read, parse_read, stored_read
from ryokin.events.register import Register
from ryokin.months import day_text
from ryokin.period import MAX_PERIOD_DAYS, SLOTS_A_DAY, Period, period_between
from ryokin.regions import is_gas
from ryokin.rounding import ONE


class PlainRead(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """A `Read` that gives its names, its dates and at most one of `usage` and `half_hours`, and nothing else."""

    event_id: str
    supply_point_id: str
    previous_read_date: date
    read_date: date
    usage: Decimal | None = None
    half_hours: HalfHours | None = None
    # The rest are never given.
    previous_reading: None = None
    reading: None = None
    multiplier: Decimal = ONE
    meter_id: None = None
    registers: None = None
    usage_by_band: None = None
    max_demand_kw: None = None
    power_factor: None = None
    supply_starts: bool = False
    supply_ends: bool = False
    cycle_start: None = None
    cycle_end: None = None
    billing_month: None = None
    revision: int = 1
    voided: bool = False
    estimated: bool = False
    meters: tuple[Register, ...] = ()

    @property
    def period(self) -> Period:
        return period_between(self.previous_read_date, self.read_date, is_gas(self.supply_point_id), False)

    @property
    def usage_form(self) -> str | None:
        return "half_hours" if self.half_hours else None if self.usage is None else "usage"

    @property
    def series(self) -> HalfHours | None:
        return self.half_hours

    def digest(self) -> str:
        text = f"read_date={day_text(self.read_date)}"
        if self.half_hours is not None:
            return digest_of_text(f"half_hours={self.half_hours.spelt()};{text}")
        return digest_of_text(text if self.usage is None else f"{text};usage={spelt(self.usage)}")

    def to_json(self) -> bytes:
        return _encode(self)


AnyRead = Read | PlainRead
_encode = msgspec.json.Encoder(enc_hook=lambda series: msgspec.Raw(series.to_json())).encode


def _lifted(values: object) -> HalfHours:
    if not isinstance(values, HalfHours):
        raise ValueError
    return values


# All that the model does to each value.
_CONVERT: dict[str, Callable[[Any], Any]] = {
    "event_id": to_text,
    "supply_point_id": to_supply_point,
    "previous_read_date": to_day,
    "read_date": to_day,
    "usage": to_quantity,
    "half_hours": _lifted,
}


def parse_any_read(fields: Mapping[str, Any]) -> AnyRead:
    """From decoded JSON. Whatever is not plain and sound goes to the model, which may raise `Rejected`."""
    given = {}
    try:
        for name, value in fields.items():
            given[name] = _CONVERT[name](value)
        read = PlainRead(**given)
    except (KeyError, TypeError, ValueError):
        return parse_read(fields)
    days = (read.read_date - read.previous_read_date).days
    is_sound = 0 < days <= MAX_PERIOD_DAYS
    if read.half_hours is not None:
        is_sound &= (
            len(read.half_hours) == days * SLOTS_A_DAY and read.usage is None and not is_gas(read.supply_point_id)
        )
    return read if is_sound else parse_read(fields)


def as_model(read: AnyRead) -> Read:
    return read if isinstance(read, Read) else stored_read(read.to_json())
