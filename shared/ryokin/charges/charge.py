"""What a kind of charge is given, and what it gives.

A plan's prices are resolved once for a `Scope`, into charges that all its bills share. Each charge then gives
its lines for a `Part`, or for all of a bill's parts.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import ClassVar, Generic, Self, TypeVar

import msgspec

from ryokin.charges.demand import Demand
from ryokin.charges.lines import Share
from ryokin.charges.usage import Spread
from ryokin.events.fields import Day
from ryokin.model.bill import Line, Supply
from ryokin.model.contract import Contract
from ryokin.model.period import Period
from ryokin.model.read import Read
from ryokin.provenance.figures import Dated, Figure
from ryokin.provenance.workings import Workings
from ryokin.rates.rates import Rates
from ryokin.rounding import CUT_SEN, HALF_UP_1, ZERO
from ryokin_messages.message import Message, Words


class Prices(Dated):
    """An entry of a plan's prices, dated by billing month and optionally by the period's first day as well."""

    periods_from: Day | None = None
    periods_to: Day | None = None

    @property
    def first_days(self) -> tuple[date, date]:
        return self.periods_from or date.min, self.periods_to or date.max

    def applies(self, month: str, first_day: date) -> bool:
        return self.covers(month) and self.first_days[0] <= first_day <= self.first_days[1]

    def overlaps(self, other: Self) -> bool:
        starts, ends = zip(self.first_days, other.first_days, strict=True)
        return super().overlaps(other) and max(starts) <= min(ends)


Subject = TypeVar("Subject")


@dataclass(frozen=True, slots=True, kw_only=True)
class Scope:
    """Some days of a period, on one plan. `why` takes the source of each price as it is resolved."""

    rates: Rates
    plan_id: str
    supply: Supply
    region: str
    size_unit: str | None = None
    by_calendar_month: bool = False
    agreed_demand: bool = False
    # Whether the months go as in Miraiz's terms, which can then be cited for them.
    follows_the_terms: bool = True
    block_kwh: int = 0
    deemed_kwh: Decimal | None = None
    month: str
    period: Period
    days: range
    prices: Prices
    why: Workings

    @property
    def has_demand(self) -> bool:
        return self.supply in ("high_voltage", "extra_high_voltage")

    def cite(self, what: Words, figure: Figure) -> Decimal:
        of_the_plan = Message("step.of", owner=self.plan_id, what=what)
        return self.why.cite(of_the_plan, figure, self.prices, f"plan {self.plan_id}")


class Part(msgspec.Struct, gc=False, kw_only=True):
    """Those days of one read. `share` is None when nothing is prorated, and `used` goes by the whole period."""

    read: Read
    contract: Contract
    scope: Scope
    share: Share | None
    spreads: dict[str, Spread]
    usage: Decimal
    used: bool = True
    demand: Demand | None = None

    @property
    def size(self) -> Decimal | int | None:
        return getattr(self.contract, unit) if (unit := self.scope.size_unit) else None

    @property
    def block_kwh(self) -> Decimal:
        """What a 最低料金 block covers in these days."""
        return HALF_UP_1.share(self.scope.block_kwh, self.share.value) if self.share else Decimal(self.scope.block_kwh)

    def usage_between(self, start: int, stop: int) -> Decimal:
        usage = ZERO
        for spread in self.spreads.values():
            usage += spread.between(start, stop)
        return usage


class Charge(Generic[Subject]):
    """`code` is that of its lines."""

    code: ClassVar[str]

    def __init__(self, scope: Scope | None = None) -> None:
        """The steps from here to the next charge are this one's."""
        if scope:
            scope.why.about = self.code

    def lines(self, subject: Subject, earlier: Sequence[Line], /) -> Sequence[Line]:
        raise NotImplementedError

    def explain(self, subject: Subject, earlier: Sequence[Line], why: Workings, /) -> None:
        """Only for what a line's quantity, unit price and factors do not show."""


def add_lines(
    lines: list[Line], charges: Iterable[Charge[Subject]], subject: Subject, scope: Scope, why: Workings | None
) -> None:
    for charge in charges:
        new = charge.lines(subject, lines)
        if why:
            with why.on(charge.code):
                charge.explain(subject, lines, why)
                explain_factors(new, scope, why)
        lines += new


def explain_factors(lines: Iterable[Line], scope: Scope, why: Workings) -> None:
    for line in lines:
        kinds = [factor.kind for factor in line.factors]
        working = " × ".join(map(str, (line.quantity, line.unit_price, *line.factors)))
        if "no_use" in kinds:
            why.note(Message("step.no_use", label=line.label), Message("value.half"), "", scope.rates.rules["no_use"])
        if "proration" in kinds:
            rule = scope.rates.rules["gas_proration" if scope.supply == "gas" else "proration"]
            why.note(Message("step.prorated", label=line.label), line.amount, working, rule, CUT_SEN)
