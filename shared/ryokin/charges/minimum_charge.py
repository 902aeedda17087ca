"""The minimum monthly charge (最低月額料金)."""

from collections.abc import Sequence

from ryokin.charges.charge import Charge, Part, Prices, Scope, explain_factors
from ryokin.charges.lines import lump, prorated, sum_of
from ryokin.model.bill import Line
from ryokin.provenance.figures import Figure
from ryokin.provenance.workings import Workings
from ryokin.rounding import ZERO
from ryokin_messages.message import Message


class MinimumPrices(Prices):
    minimum: Figure | None = None


class MinimumCharge(Charge[Part]):
    """It raises the lines before it."""

    code = "minimum_charge"

    def __init__(self, minimum: Figure, scope: Scope) -> None:
        super().__init__(scope)
        self._yen = scope.cite(Message("step.minimum_charge"), minimum)

    def lines(self, part: Part, earlier: Sequence[Line]) -> Sequence[Line]:
        shortfall = (self._minimum(part).amount if part.share else self._yen) - sum_of(earlier)
        return (lump(self.code, "最低月額料金との差額", shortfall),) if shortfall > ZERO else ()

    def explain(self, part: Part, _: Sequence[Line], why: Workings) -> None:
        explain_factors([self._minimum(part)], part.scope, why)

    def _minimum(self, part: Part) -> Line:
        return prorated(lump("", "最低月額料金", self._yen), part.share)
