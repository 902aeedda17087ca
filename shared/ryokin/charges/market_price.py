"""Energy at each half hour's spot price (市場連動)."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.lines import lump
from ryokin.charges.spot_prices import FromSpot, spot_prices
from ryokin.errors import Invalid, Rejected
from ryokin.model.bill import Line
from ryokin.model.half_hours import MAX_WEIGHT
from ryokin.model.period import SLOTS_A_DAY, slots_of
from ryokin.provenance.figures import Prose
from ryokin.provenance.workings import Workings
from ryokin.rounding import CUT_SEN, HALF_UP_SEN
from ryokin_messages.message import Message


class MarketPrice(FromSpot):
    label: Prose = "電力量料金（市場連動分）"


class MarketPrices(Prices):
    market_price: MarketPrice | None = None


def needs_half_hours(plan_id: str) -> Invalid:
    return Invalid({"half_hours": Message("read.half_hours.missing", plan_id=plan_id)})


class MarketEnergy(Charge[Part]):
    """Each price is cut to a whole sen, and so is the sum of price × unrounded kWh."""

    code = "market_energy"

    def __init__(self, shape: MarketPrice, scope: Scope) -> None:
        super().__init__(scope)
        mark_up, working = shape.mark_up(scope)
        spot = spot_prices(scope.rates, shape.area, map(scope.period.day, scope.days), scope.why)
        sen = {price: int(CUT_SEN.share(price, mark_up) * 100) for price in set(spot)}
        if max(sen.values()) > MAX_WEIGHT:
            raise Rejected("missing_index", Message("catalog.spot_price_too_high", area=shape.area, spot=max(spot)))
        self._label = shape.label
        self._sen = np.zeros(scope.period.days * SLOTS_A_DAY, np.int64)
        self._sen[slots_of(scope.days)] = [sen[price] for price in spot]
        span = Message("range", first=Decimal(min(sen.values())) / 100, last=Decimal(max(sen.values())) / 100)
        from_spot = Message("working.spot_price", working=working)
        scope.why.note(Message("step.half_hour_prices"), span, from_spot, scope.prices, CUT_SEN)

    def mean_price(self) -> Decimal:
        """Of the period's half hours, for a price list. No bill uses it."""
        return HALF_UP_SEN.ratio(Fraction(int(self._sen.sum()), 100 * len(self._sen)))

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        return (lump(self.code, self._label, CUT_SEN(self._exact_yen(part))),)

    def explain(self, part: Part, _: Sequence[Line], why: Workings) -> None:
        working = Message("working.sum_over_half_hours", count=len(part.scope.days) * SLOTS_A_DAY)
        why.rounded(self._label, self._exact_yen(part), working, part.scope.prices, CUT_SEN)

    def _exact_yen(self, part: Part) -> Decimal:
        if (series := part.read.half_hours) is None:
            raise needs_half_hours(part.contract.plan)
        return series.total(weights=self._sen) / 100
