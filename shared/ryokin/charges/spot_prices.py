"""What the charges that follow the spot market have in common."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import Self

from pydantic import model_validator

from ryokin.charges.charge import Scope
from ryokin.charges.total import tax_percent
from ryokin.errors import BadValue, Rejected
from ryokin.model.period import SLOTS_A_DAY
from ryokin.months import month_of
from ryokin.provenance.figures import Data, Figure
from ryokin.provenance.workings import Workings
from ryokin.rates.rates import Rates
from ryokin.rates.spot import Area
from ryokin_messages.message import Message


class FromSpot(Data):
    """`loss_percent` is what the grid loses on the way (損失率)."""

    area: Area
    loss_percent: Figure

    @model_validator(mode="after")
    def _loss_is_a_percent(self) -> Self:
        if self.loss_percent.value and not 1 <= self.loss_percent.value <= 50:
            raise BadValue(Message("plan.loss_percent"))
        return self

    def mark_up(self, scope: Scope) -> tuple[Fraction, str]:
        """What takes a spot price to the customer's, with tax; and its working."""
        loss = scope.cite(Message("step.loss_percent"), self.loss_percent)
        tax = tax_percent(scope.rates, scope.month, scope.why)
        return Fraction(100 + tax) / Fraction(100 - loss), f"{Decimal(100 + tax) / 100} / (1 − {loss / 100})"


def spot_prices(rates: Rates, area: str, days: Iterable[date], why: Workings) -> list[Decimal]:
    prices: list[Decimal] = []
    for month, own_days in groupby(days, month_of):
        found = rates.spot_month(area, month)
        if found:
            digest = rates.document.spot_prices[found.name]
            why.state(Message("step.spot_prices"), f"{found.name}, {digest}", found, f"spot {found.name}")
        for day in own_days:
            first = (day.day - 1) * SLOTS_A_DAY
            known = [price for price in found.prices[first : first + SLOTS_A_DAY] if price is not None] if found else []
            if len(known) < SLOTS_A_DAY:
                raise Rejected("missing_index", Message("catalog.lacks_spot_prices", area=area, day=day))
            prices += known
    return prices
