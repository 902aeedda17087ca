"""What a contract may choose (オプション): discounts and fees."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.lines import lump, sum_of
from ryokin.errors import BadValue, Rejected, shortened, suggestion
from ryokin.events.fields import Flag
from ryokin.model.bill import Line
from ryokin.provenance.figures import Data, Figure, Name, Prose, Sourced
from ryokin.provenance.workings import ASSUMED, Basis, Workings
from ryokin.rounding import CUT_1, CUT_SEN, ZERO, Rounding
from ryokin_messages.message import Message, Words

Base = Literal[
    "basic", "minimum_block", "energy", "market_energy", "fuel_adjustment", "procurement_adjustment", "surcharge"
]


class Option(Data):
    """A `fee`; a `discount` in yen; or a `percent` off, taken `of` some lines or of all the charges cut to the yen.

    One that `requires` another supply is rated all the same. It is the close that looks for that contract.
    """

    label: Prose
    fee: Figure | None = None
    discount: Figure | None = None
    percent: Figure | None = None
    of: list[Base] | Literal["charges"] | None = None
    cut_to: Literal["sen", "yen"] | None = None
    at_most: Figure | None = None
    with_no_use: Flag = True
    requires: Literal["electricity", "gas"] | None = None

    @field_validator("of", mode="before")
    @classmethod
    def _names_lines(cls, given: object) -> object:
        """One plain error, in place of one for each form that it can take."""
        if isinstance(given, list):
            for code in given:
                if code not in get_args(Base):
                    mend = suggestion(str(code), get_args(Base))
                    raise BadValue(Message("plan.unknown_line_code", code=shortened(code), mend=mend))
        elif given not in (None, "charges"):
            raise BadValue(Message("plan.option_base"))
        return given

    @model_validator(mode="after")
    def _is_a_fee_or_a_discount(self) -> Self:
        in_yen, by_percent = self.fee or self.discount, self.percent or self.of or self.cut_to or self.at_most
        if in_yen and (by_percent or (self.fee and self.discount) or in_yen.value % 1):
            raise BadValue(Message("plan.fee_keys"))
        if not in_yen and not (self.percent and self.of and self.cut_to and self.percent.value <= 100):
            raise BadValue(Message("plan.fee_or_percent"))
        return self

    def applies_to(self, part: Part) -> bool:
        return self.with_no_use or part.used


class OptionPrices(Prices):
    options: dict[Name, Option] = Field(default_factory=dict)


def workings_of(option: Option, scope: Scope) -> Workings:
    """The source of each of its figures."""
    why = Workings(about="fee" if option.fee else "discount")
    for what, figure in (
        (Message("step.fee"), option.fee),
        (Message("step.discount"), option.discount),
        (Message("step.percent"), option.percent),
        (Message("step.at_most"), option.at_most),
    ):
        if figure:
            step = Message("step.of_an_option", plan=scope.plan_id, label=option.label, what=what)
            why.cite(step, figure, scope.prices, f"plan {scope.plan_id}")
    return why


class OptionDiscounts(Charge[Sequence[Part]]):
    """Once a bill, by the last part's terms, and never prorated. Each is taken from the charges before any of them."""

    code = "discount"

    def __init__(self, prices: OptionPrices, scope: Scope) -> None:
        super().__init__(scope)
        self._prices = prices
        for option in prices.options.values():
            # Only a chosen option is explained, but a stand-in anywhere in the prices marks all of the plan's bills.
            if prices.standing != "placeholder" and (why := workings_of(option, scope)).placeholders:
                scope.why.extend(why)

    def lines(self, parts: Sequence[Part], earlier: Sequence[Line]) -> Sequence[Line]:
        discounts = [(option, _discount(option, parts[-1], earlier)[0]) for option in self._chosen(parts[-1])]
        return [lump(self.code, option.label, -yen) for option, yen in discounts if yen]

    def explain(self, parts: Sequence[Part], earlier: Sequence[Line], why: Workings) -> None:
        last = parts[-1]
        for option in self._chosen(last):
            why.extend(workings_of(option, last.scope))
            basis: Basis | Sourced = ASSUMED if len(parts) > 1 or (last.share and option.at_most) else self._prices
            why.note(option.label, *_discount(option, last, earlier), basis, _rounding(option))

    def _chosen(self, part: Part) -> list[Option]:
        offered = self._prices.options
        if absent := [name for name in part.contract.options if name not in offered]:
            lack = Message("catalog.lacks_option", plan=part.contract.plan, month=part.scope.month, absent=absent[0])
            raise Rejected("missing_rate", lack)
        return [offered[name] for name in part.contract.options if not offered[name].fee]


def _rounding(option: Option) -> Rounding:
    return CUT_1 if option.cut_to == "yen" else CUT_SEN


def _discount(option: Option, part: Part, lines: Sequence[Line]) -> tuple[Decimal, Words]:
    """The yen, and its working."""
    if option.discount and option.applies_to(part):
        charges = CUT_1(max(sum_of(lines), ZERO))
        yen = option.discount.value
        return min(yen, charges), Message("working.at_most", working=yen, at_most=charges)
    if not option.percent or not option.applies_to(part):
        return ZERO, Message("working.nothing_with_no_use")
    if option.of == "charges":
        base = CUT_1(sum_of(line for line in lines if line.code != "excess_demand"))
    else:
        base = sum_of(line for line in lines if line.code in (option.of or ()))
    cut, percent = _rounding(option), option.percent.value
    yen = cut(max(base, ZERO) * percent / 100)
    working = f"{base} × {percent} / 100"
    if option.at_most:
        return min(yen, option.at_most.value), Message("working.at_most", working=working, at_most=option.at_most.value)
    return yen, working


class Fees(Charge[Part]):
    """Once a bill, after the final cuts, and never prorated."""

    code = "fee"

    def __init__(self, prices: OptionPrices) -> None:
        self._options = prices.options

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        chosen = [self._options[name] for name in part.contract.options]
        return [
            lump(self.code, option.label, option.fee.value)
            for option in chosen
            if option.fee and option.applies_to(part)
        ]

    def explain(self, part: Part, _: Sequence[Line], why: Workings) -> None:
        for name in part.contract.options:
            if self._options[name].fee:
                why.extend(workings_of(self._options[name], part.scope))
