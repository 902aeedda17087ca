"""The renewable energy levy (再エネ賦課金)."""

from collections.abc import Sequence
from decimal import Decimal
from typing import cast

from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.lines import lump, priced, prorated, sum_of
from ryokin.model.bill import Line
from ryokin.provenance.figures import Figure, entry_for
from ryokin.provenance.workings import ASSUMED, Workings
from ryokin.rounding import CUT_1, ZERO
from ryokin_messages.message import Message

LABEL = "再エネ賦課金"


class LevyPrices(Prices):
    """An unmetered plan has one of these.

    With `levy_kwh`, as for late-night A, its fuel adjustment and measure are amounts for the contract. With
    `deemed_kwh` they too go by the kWh.
    """

    levy_kwh: Figure | None = None
    deemed_kwh: Figure | None = None


class LevyCharge(Charge[Sequence[Part]]):
    code = "renewable_levy"

    def __init__(self, prices: LevyPrices, scope: Scope) -> None:
        super().__init__(scope)
        if prices.levy_kwh:
            scope.cite(Message("step.levy_kwh"), prices.levy_kwh)
        if prices.deemed_kwh:
            scope.cite(Message("step.deemed_kwh"), prices.deemed_kwh)
        entry = entry_for(scope.month, scope.rates.document.renewable_levy, "renewable_levy")
        self.price = scope.why.cite(Message("step.levy_price"), entry.price, entry, f"renewable_levy {entry.span}")

    def lines(self, parts: Sequence[Part], _: Sequence[Line]) -> Sequence[Line]:
        lines, usage_kwh = [], ZERO
        for part in parts:
            usage_kwh += max(part.usage, part.block_kwh) if part.scope.block_kwh else part.usage
            if part.spreads:
                continue
            prices = cast(LevyPrices, part.scope.prices)
            if kwh := prices.levy_kwh or prices.deemed_kwh:
                lines.append(prorated(priced(self.code, LABEL, kwh.value, self.price), part.share))
        return lines or (priced(self.code, LABEL, usage_kwh, self.price),)


class LevyRelief(Charge[Part]):
    """賦課金減免. It comes after the final cuts."""

    code = "levy_relief"

    def lines(self, part: Part, earlier: Sequence[Line]) -> Sequence[Line]:
        if not (percent := part.contract.levy_relief_percent):
            return ()
        return (lump(self.code, f"{LABEL} 減免額（{percent}%）", -CUT_1(_levied(earlier) * percent / 100) + ZERO),)

    def explain(self, part: Part, earlier: Sequence[Line], why: Workings) -> None:
        for line in self.lines(part, earlier):
            working = f"{_levied(earlier)} × {part.contract.levy_relief_percent} / 100"
            why.note(Message("step.levy_relief"), -line.amount, working, ASSUMED, CUT_1)


def _levied(lines: Sequence[Line]) -> Decimal:
    return CUT_1(sum_of(line for line in lines if line.code == "renewable_levy"))
