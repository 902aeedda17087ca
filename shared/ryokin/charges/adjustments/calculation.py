"""A formula's arithmetic, from trade statistics and market prices."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ryokin.errors import Rejected
from ryokin.provenance.figures import Figure, IndexRow, entry_for
from ryokin.provenance.workings import Workings
from ryokin.rates.formulas import Formula, FuelFormula, HenryHubPart, MarketPart
from ryokin.rates.rates import Rates
from ryokin.rounding import HALF_UP_SEN, ZERO, Rounding
from ryokin_messages.message import Message, Words


def published_result(rates: Rates, formula: Formula, month: str) -> IndexRow | None:
    """The announced result, unless later layers give every input of the formula."""
    row = rates.indices.get((formula.published_series(month) or "", month))
    inputs = [rates.indices.get(key) for key in formula.inputs(month)]
    return None if row is None or all(given and given.layer > row.layer for given in inputs) else row


class Calculation:
    """One formula applied to one rate month."""

    def __init__(self, rates: Rates, name: str, formula: Formula, month: str, why: Workings) -> None:
        self.rates, self.name, self.formula, self.month, self.why = rates, name, formula, month, why

    def cite(self, what: Words, figure: Figure) -> Decimal:
        return self.why.cite(what, figure, self.formula, f"formula {self.name}")

    def require_inputs(self) -> None:
        if absent := [key for key in self.formula.inputs(self.month) if key not in self.rates.indices]:
            rows = [" ".join(key) for key in absent]
            series = [name] if (name := self.formula.published_series(self.month)) else []
            if series and isinstance(self.formula, FuelFormula) and self.formula.published_block:
                series.append(self.formula.published_block)
            instead = Message("catalog.or_published", series=list(series), month=self.month) if series else ""
            raise Rejected("missing_index", Message("catalog.lacks_indices", rows=list(rows), instead=instead))

    def average(self, what: Words, each_price: Rounding, result: Rounding) -> Decimal:
        period = self.formula.window.period(self.month)
        self.why.state(Message("step.months_averaged"), period, self.formula, f"formula {self.name}")
        return self._weighted(what, self.formula.weights, period, each_price, result)

    def _weighted(
        self, what: Words, weights: Mapping[Any, Figure], period: str, each_price: Rounding, result: Rounding
    ) -> Decimal:
        terms = []
        for series, weight in weights.items():
            price = self.why.index(self.rates.indices[series, period], each_price)
            terms.append((price, self.cite(Message("step.weight", series=series), weight)))
        working = " + ".join(f"{price} × {weight}" for price, weight in terms)
        total = sum((price * weight for price, weight in terms), ZERO)
        # The high-voltage terms give the constants, but not how to round.
        high_voltage = isinstance(self.formula, FuelFormula) and self.formula.market
        basis = self.rates.rules["market_rounding"] if high_voltage else self.formula
        return self.why.rounded(what, total, working, basis, result)

    def fuel_part(self, average: Decimal, block_unit: Figure | None = None) -> tuple[Decimal, str]:
        base = self.cite(Message("step.base_fuel_price"), self.formula.base)
        what = Message("step.base_unit_of_block") if block_unit else Message("step.base_unit")
        unit = self.cite(what, block_unit or self.formula.unit)
        return (average - base) * unit / 1000, f"({average} − {base}) × {unit} / 1000"

    def coefficient(self, market: MarketPart) -> Decimal:
        what = Message("step.market_coefficient")
        if market.coefficient:
            return self.cite(what, market.coefficient)
        entry = entry_for(self.month, self.rates.document.market_coefficients, "market_coefficients")
        figure = getattr(entry, str(market.monthly_coefficient))
        return self.why.cite(what, figure, entry, f"market_coefficients {entry.span}")

    def market_part(self, market: MarketPart, coefficient: Decimal) -> Fraction:
        period = market.window.period(self.month)
        price = self._weighted(Message("step.market_price"), market.weights, period, HALF_UP_SEN, HALF_UP_SEN)
        base = self.cite(Message("step.base_market_price"), market.base)
        part = Fraction((price - base) * coefficient)
        self.why.note(Message("step.market_part"), part, f"({price} − {base}) × {coefficient}", self.formula)
        return part

    def henry_hub_part(self, hub: HenryHubPart) -> Fraction:
        period = hub.window.period(self.month)
        price, usd_jpy = (self.why.index(self.rates.indices[s, period]) for s in ("henry_hub", "usd_jpy"))
        a = self.why.cite(Message("step.henry_hub_unit"), Figure(value=hub.gas_unit), hub, f"formula {self.name}")
        b = hub.transport_unit
        in_dollars = Fraction(a * price) / Fraction(hub.base_price) + Fraction(b)
        part = in_dollars * Fraction(usd_jpy) / Fraction(hub.base_usd_jpy) - Fraction(a + b)
        working = f"({a} × {price} / {hub.base_price} + {b}) × {usd_jpy} / {hub.base_usd_jpy} − {a + b}"
        self.why.note(Message("step.henry_hub_part"), part, working, hub)
        return part
