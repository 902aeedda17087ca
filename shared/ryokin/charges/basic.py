"""The basic charge (基本料金)."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.lines import lump, priced, prorated
from ryokin.errors import BadValue, Invalid
from ryokin.events.fields import Count, Percent, Positive
from ryokin.model.bill import Factor, Line
from ryokin.provenance.figures import Data, Figure
from ryokin.provenance.workings import Workings
from ryokin.rounding import ONE, ZERO
from ryokin_messages.message import Message

LABEL = "基本料金"
_TEN = Decimal(10)
NO_USE = Factor("no_use", ONE, Decimal(2))


class BasicBlock(Data):
    """One charge for any size up to this one."""

    up_to: Count
    price: Figure


class PowerFactorRule(Data):
    """Low voltage: `percent` comes off above the `base` percent, and goes on below it."""

    base: Percent
    percent: Figure


class BasicPrices(Prices):
    """`basic` is for each 10 A, kVA or kW, as the plan's size goes, and otherwise for the contract.

    `basic_by_size` gives the whole charge of the sizes that it lists. `basic_steps` do so up to each size, and
    `basic` then prices what is above the last.
    """

    basic: Figure | None = None
    basic_block: BasicBlock | None = None
    basic_steps: list[BasicBlock] = Field(default_factory=list)
    basic_by_size: dict[Positive, Figure] = Field(default_factory=dict)
    power_factor: PowerFactorRule | None = None

    @property
    def has_basic_charge(self) -> bool:
        return bool(self.basic or self.basic_steps or self.basic_by_size)

    def prices_size(self, size: Decimal | None) -> bool:
        """None stands for a size without limit."""
        is_in_steps = size is not None and any(size <= step.up_to for step in self.basic_steps)
        return bool(self.basic) or size in self.basic_by_size or is_in_steps

    @model_validator(mode="after")
    def _steps_ascend(self) -> Self:
        if any(lower.up_to >= higher.up_to for lower, higher in pairwise(self.basic_steps)):
            raise BadValue(Message("plan.steps_order"))
        if self.basic_block and (self.basic_steps or not self.basic):
            raise BadValue(Message("plan.basic_block"))
        return self


def units_of(part: Part) -> Decimal:
    """Tens of amperes, kVA, kW, or one contract."""
    if (size := part.size) is None:
        return Decimal(part.demand.power_kw) if part.demand and part.demand.power_kw is not None else ONE
    return size / _TEN if part.scope.size_unit == "amperes" else Decimal(size)


def halved_with_no_use(line: Line, part: Part) -> Line:
    if not part.used:
        line.amount, line.factors = line.amount / 2, (*line.factors, NO_USE)
    return line


class BasicCharge(Charge[Part]):
    code = "basic"

    def __init__(self, prices: BasicPrices, scope: Scope) -> None:
        super().__init__(scope)
        self._prices = prices
        for step in filter(None, (prices.basic_block, *prices.basic_steps)):
            scope.cite(Message("step.basic_up_to", up_to=step.up_to), step.price)
        for size, figure in prices.basic_by_size.items():
            scope.cite(Message("step.basic_for_size", size=size), figure)
        self._price = scope.cite(Message("step.basic"), prices.basic) if prices.basic else ZERO
        self._goes_by_units = not (prices.basic_block or prices.basic_steps or prices.basic_by_size)
        if rule := prices.power_factor:
            scope.cite(Message("step.power_factor_percent", base=rule.base), rule.percent)
        self._power_factor = rule

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        whole = None if self._goes_by_units else self._whole_charge(part)
        line = priced(self.code, LABEL, units_of(part), self._price) if whole is None else lump(self.code, LABEL, whole)
        if part.demand:
            line.amount, line.factors = line.amount * part.demand.multiple, part.demand.factors
        elif self._power_factor and (percent := _percent_paid(self._power_factor, part)) != 100:
            line.amount = line.amount * percent / 100
            line.factors = (Factor("power_factor", percent, Decimal(100)),)
        return (prorated(halved_with_no_use(line, part), part.share),)

    def explain(self, part: Part, _: Sequence[Line], why: Workings) -> None:
        if not self._goes_by_units and (whole := self._whole_charge(part)) is not None:
            working = Message("working.for_size", size=part.size or units_of(part))
            why.note(Message("step.basic_for_month"), whole, working, self._prices)
        if rule := self._power_factor:
            if part.used:
                working = Message("working.power_factor", power_factor=part.read.power_factor, base=rule.base)
            else:
                working = Message("working.no_use_power_factor", base=rule.base)
            why.note(Message("step.percent_paid"), _percent_paid(rule, part), working, self._prices)

    def _whole_charge(self, part: Part) -> Decimal | None:
        prices, size = self._prices, Decimal(part.size or units_of(part))
        if listed := prices.basic_by_size.get(size):
            return listed.value
        if block := prices.basic_block:
            return block.price.value + max(ZERO, units_of(part) - block.up_to) * self._price
        if not prices.basic_steps:
            return None
        step = next((step for step in prices.basic_steps if size <= step.up_to), prices.basic_steps[-1])
        above = max(ZERO, size - step.up_to) / (_TEN if part.scope.size_unit == "amperes" else ONE)
        return step.price.value + above * self._price


def _percent_paid(rule: PowerFactorRule, part: Part) -> Decimal:
    if (factor := part.read.power_factor if part.used else rule.base) is None:
        raise Invalid({"power_factor": Message("read.power_factor_of_plan.missing", plan=part.contract.plan)})
    return 100 + rule.percent.value * ((factor < rule.base) - (factor > rule.base))
