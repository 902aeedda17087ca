"""One period's metering at one supply point (検針)."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal, localcontext
from itertools import compress
from operator import attrgetter, is_not
from typing import Any, Self

import msgspec
from msgspec.structs import astuple

from ryokin.model.digest import digest_of
from ryokin.model.half_hours import HalfHours
from ryokin.model.period import Period, period_between
from ryokin.model.register import Register
from ryokin.regions import is_gas
from ryokin.rounding import EXACT, ZERO

MOVE_FLAGS = ("supply_starts", "supply_ends")
# The forms that usage can take, the finest first, and the fields of each.
USAGE_FORMS = {
    "half_hours": ("half_hours",),
    "usage_by_band": ("usage_by_band",),
    "registers": ("registers",),
    "reading": ("previous_reading", "reading", "multiplier", "register_digits"),
    "usage": ("usage",),
}


class Read(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """`events.read` describes each field but the last two, which keep the rest of what the producer said.

    `stated` names the fields that were given with their default value, and `others` is the JSON of unknown fields.
    A default is told by identity, so each is a value that pickling keeps: None, False or 1.
    """

    event_id: str
    supply_point_id: str
    previous_read_date: date
    read_date: date
    usage: Decimal | None = None
    previous_reading: Decimal | None = None
    reading: Decimal | None = None
    multiplier: Decimal | int = 1
    register_digits: int | None = None
    meter_id: str | None = None
    registers: list[Register] | None = None
    half_hours: HalfHours | None = None
    usage_by_band: dict[str, Decimal] | None = None
    max_demand_kw: Decimal | None = None
    power_factor: int | None = None
    supply_starts: bool = False
    supply_ends: bool = False
    cycle_start: date | None = None
    cycle_end: date | None = None
    billing_month: str | None = None
    revision: int = 1
    voided: bool = False
    estimated: bool = False
    stated: tuple[str, ...] = ()
    others: bytes | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], others: bytes | None = None) -> Self:
        """From values that have been checked."""
        stated = tuple(name for name, default in _DEFAULTS.items() if name in given and given[name] == default)
        return cls(**{name: value for name, value in given.items() if name not in stated}, stated=stated, others=others)

    @property
    def period(self) -> Period:
        return period_between(self.previous_read_date, self.read_date, is_gas(self.supply_point_id), self.supply_starts)

    @property
    def usage_form(self) -> str | None:
        return next((form for form in USAGE_FORMS if getattr(self, form) is not None), None)

    @property
    def meters(self) -> list[Register]:
        """The registers, in whichever form they came."""
        if self.reading is None or self.previous_reading is None:
            return self.registers or []
        return [Register(self.previous_reading, self.reading, self.multiplier, self.register_digits, self.meter_id)]

    @property
    def ids(self) -> dict[str, str]:
        """What a rejection calls it by."""
        return {"event_id": self.event_id, "supply_point_id": self.supply_point_id}

    def total(self, form: str) -> Decimal:
        """The usage that one form gives, before the last rounding."""
        with localcontext(EXACT):
            if form == "half_hours":
                return self.half_hours.total().normalize() + ZERO if self.half_hours else ZERO
            if form == "usage_by_band":
                return sum((self.usage_by_band or {}).values(), ZERO)
            if form == "usage":
                return self.usage or ZERO
            registers = (self.registers or []) if form == "registers" else self.meters
            return sum((register.usage(gas=is_gas(self.supply_point_id)) for register in registers), ZERO)

    def values(self) -> dict[str, Any]:
        """The fields that are not at their default."""
        fields = zip(READ_FIELDS, astuple(self), _DEFAULTS.values(), strict=False)
        return {name: value for name, value, default in fields if value is not default}

    def given(self) -> dict[str, Any]:
        """Those too that the producer gave with their default value."""
        values = self.values()
        return {name: getattr(self, name) for name in READ_FIELDS if name in values or name in self.stated}

    def unknown_fields(self) -> dict[str, Any]:
        return _decode_object(self.others) if self.others else {}

    def as_revision(self, revision: int) -> Self:
        return self.of(self.given() | {"revision": revision}, self.others)

    def digest(self) -> str:
        """Equal for reads of a period that say the same, whatever their event, revision or spelling."""
        values = _content_of(self)
        return digest_of(compress(zip(_CONTENT, values, strict=True), map(is_not, values, _CONTENT.values())))

    def to_json(self) -> bytes:
        """Without defaults; but a move's flag given as false stays, since that keeps it from being inferred."""
        if not self.stated and not self.others:
            return _encode(self)
        no_move = {flag: False for flag in MOVE_FLAGS if flag in self.stated}
        return _as_one_object(_encode(self.values()), self.others, _encode(no_move))

    def to_event(self) -> bytes:
        """With every field that was given. Dropping a default could leave an unknown field looking like a slip."""
        return _as_one_object(_encode(self.given()), self.others)


_DEFAULTS = {field.name: field.default for field in msgspec.structs.fields(Read)[:-2]}
READ_FIELDS = tuple(_DEFAULTS)
_NOT_CONTENT = frozenset({"event_id", "supply_point_id", "previous_read_date", "revision", "meter_id"})
_CONTENT = {name: _DEFAULTS[name] for name in sorted(_DEFAULTS.keys() - _NOT_CONTENT)}
_content_of = attrgetter(*_CONTENT)
_decode_object = msgspec.json.Decoder(dict[str, Any]).decode
_encode = msgspec.json.Encoder(enc_hook=lambda series: msgspec.Raw(series.to_json())).encode


def _as_one_object(*objects: bytes | None) -> bytes:
    return b"{%s}" % b",".join(body[1:-1] for body in objects if body and body != b"{}")


def all_but_the_usage(read: Read) -> dict[str, Any]:
    """The fields from which to make the period's read again, with another usage."""
    kept = {"supply_point_id", "previous_read_date", "read_date", "cycle_start", "cycle_end", "billing_month"}
    kept |= {*MOVE_FLAGS, "max_demand_kw", "power_factor"}
    return {name: value for name, value in read.given().items() if name in kept}
