"""One revision of a period's bill (料金). It is written as the bill-calculated event, which `events.bill` describes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

import msgspec
from msgspec import Meta
from msgspec.structs import replace

from ryokin.errors import Unusable, shortened
from ryokin.model.contract import Contract
from ryokin.model.period import Period
from ryokin.months import day_text
from ryokin_messages.message import Message

Supply = Literal["low_voltage", "unmetered", "high_voltage", "extra_high_voltage", "gas"]
Cause = Literal["read", "void", "customer_change", "demand", "rebill"]
CANCELLING = ("void", "customer_change")
MAX_YEN = 2**62
_Name = Annotated[str, Meta(pattern=r"\A[^\x00-\x1f]{1,200}\Z")]
_Yen = Annotated[int, Meta(ge=0, le=MAX_YEN)]


class Factor(msgspec.Struct, frozen=True, gc=False):
    """A fraction that a line's quantity times its unit price is multiplied by: power_factor, no_use or proration."""

    kind: str
    numerator: Decimal
    denominator: Decimal

    def __str__(self) -> str:
        return f"{self.numerator}/{self.denominator}"


class Line(msgspec.Struct, omit_defaults=True, gc=False):
    code: str
    label: str
    quantity: Decimal
    unit_price: Decimal
    amount: Decimal
    month: str | None = None
    factors: tuple[Factor, ...] = ()
    measure: str | None = None


class Adjustment(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    label: str
    yen: int | None = None
    percent_off_basic: Decimal | None = None
    days: int = 1
    customer_id: str
    reason: str
    by: str
    at: str
    waiver: bool = False


class Release(msgspec.Struct, frozen=True):
    checks: list[str]
    reason: str
    by: str
    at: str


class Inputs(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """The read stays as it was written, as it is large and seldom needed. `events.read.read_in` opens it."""

    read_json: msgspec.Raw = msgspec.field(name="read")
    contracts: Sequence[Contract]
    earlier_demand_kw: dict[str, int]
    inferred: tuple[str, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()


class Bill(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """The limits are checked when one is decoded, so that an entry which no worker wrote is not taken for a bill."""

    type: Literal["bill-calculated"]
    schema_version: Literal[1]
    bill_id: _Name
    revision: Annotated[int, Meta(ge=1, lt=2**31)]
    cause: Cause
    note: str | None
    event_id: str
    supply_point_id: Annotated[str, Meta(pattern=r"\A([0-9]{17}|[0-9]{22})\Z")]
    customer_id: _Name
    plan: _Name
    plan_name: str
    supply: Supply
    region: str
    billing_month: Annotated[str, Meta(pattern=r"\A[0-9]{4}-(0[1-9]|1[0-2])\Z")]
    period_start: date
    period_end: date
    usage: Decimal | None
    max_demand_kw: int | None
    contract_power_kw: int | None
    lines: list[Line]
    total_yen: _Yen
    tax_yen: _Yen
    tax_percent: int
    special_measure_yen: Decimal
    delta_yen: Annotated[int, Meta(ge=-MAX_YEN, le=MAX_YEN)]
    placeholders: tuple[str, ...]
    catalog_hash: _Name
    engine_version: str
    inputs: Inputs
    release: Release | None = None

    @property
    def period(self) -> Period:
        return Period(self.period_start, self.period_end, (self.period_end - self.period_start).days + 1)

    @property
    def cancelled(self) -> bool:
        """Whether this revision credits the one before it in full."""
        return self.cause in CANCELLING

    @property
    def customer_name(self) -> str | None:
        own = [version for version in self.inputs.contracts if version.customer_id == self.customer_id]
        return own[-1].customer_name if own else None

    @property
    def unused_credit_yen(self) -> int:
        """What the adjustments would have taken below zero."""
        unused = 0
        for line in reversed(self.lines):
            if line.code not in ("adjustment", "zero_floor"):
                break
            unused += int(line.amount) if line.code == "zero_floor" else 0
        return unused

    @property
    def named_measures(self) -> dict[str, Decimal]:
        """The yen that each has taken off, by its name."""
        found: dict[str, Decimal] = {}
        for line in self.lines:
            if line.measure:
                found[line.measure] = found.get(line.measure, 0) - line.amount
        return found

    def fields(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}

    def as_revision(
        self, revision: int, previous_yen: int, cause: Cause, note: str | None, release: Release | None = None
    ) -> Self:
        delta_yen = self.total_yen - previous_yen
        return replace(self, revision=revision, delta_yen=delta_yen, cause=cause, note=note, release=release)

    def to_json(self) -> bytes:
        """The same inputs give the same bytes."""
        return _encode(self)


_encode = msgspec.json.Encoder().encode
# Raises `ValueError`.
stored_bill = msgspec.json.Decoder(Bill).decode


def bill_id_of(supply_point_id: str, previous_read_date: date) -> str:
    return f"{supply_point_id}-{day_text(previous_read_date).replace('-', '')}"


def point_of(bill_id: str) -> str:
    return bill_id.partition("-")[0]


def parts_of_bill_id(bill_id: str) -> tuple[str, date]:
    """The supply point and `previous_read_date`."""
    if shape := re.fullmatch("([0-9]{17}|[0-9]{22})-([0-9]{8})", bill_id):
        with suppress(ValueError):
            return shape[1], date.fromisoformat(shape[2])
    raise Unusable(Message("bill.bad_id", bill_id=shortened(bill_id)))
