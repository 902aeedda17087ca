"""The procurement adjustment (電源調達調整費): a month's mean spot price, beyond a dead band."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.lines import priced
from ryokin.charges.spot_prices import FromSpot, spot_prices
from ryokin.errors import BadValue
from ryokin.model.bill import Line
from ryokin.months import day_in, days_in, shift
from ryokin.provenance.figures import Figure, Prose
from ryokin.rounding import HALF_UP_SEN
from ryokin.values import to_whole
from ryokin_messages.message import Message


class Procurement(FromSpot):
    """The mean is that of the calendar month `months_before` the billing month."""

    label: Prose = "電源調達調整費"
    months_before: Annotated[int, Field(ge=0, le=12), BeforeValidator(to_whole)]
    refund_below: Figure
    charge_above: Figure
    share_percent: Figure | None = None  # of the gap; without it, all

    @model_validator(mode="after")
    def _band_is_in_order(self) -> Self:
        if self.refund_below.value > self.charge_above.value:
            raise BadValue(Message("plan.dead_band_order"))
        if self.share_percent and not 1 <= self.share_percent.value <= 100:
            raise BadValue(Message("plan.share_percent"))
        return self


class ProcurementPrices(Prices):
    procurement: Procurement | None = None


class ProcurementAdjustment(Charge[Part]):
    code = "procurement_adjustment"

    def __init__(self, shape: Procurement, scope: Scope) -> None:
        super().__init__(scope)
        month, why = shift(scope.month, -shape.months_before), scope.why
        spot = spot_prices(scope.rates, shape.area, (day_in(month, n + 1) for n in range(days_in(month))), why)
        exact = sum(map(Fraction, spot), Fraction()) / len(spot)
        what = Message("step.mean_spot_price", month=month)
        counted = Message("working.half_hours", count=len(spot))
        mean = why.rounded(what, exact, counted, scope.prices, HALF_UP_SEN)
        lowest = scope.cite(Message("step.refund_below"), shape.refund_below)
        highest = scope.cite(Message("step.charge_above"), shape.charge_above)
        bound = min(max(mean, lowest), highest)
        mark_up, working = shape.mark_up(scope)
        working = f"({mean} − {bound}) × {working}"
        if shape.share_percent:
            percent = scope.cite(Message("step.share_percent"), shape.share_percent)
            mark_up = mark_up * Fraction(percent) / 100
            working = f"{working} × {percent} / 100"
        what = Message("step.per_kwh", label=shape.label)
        self.unit = why.rounded(what, Fraction(mean - bound) * mark_up, working, scope.prices, HALF_UP_SEN)
        self._label = shape.label

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        return (priced(self.code, self._label, part.usage, self.unit),)
