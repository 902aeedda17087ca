"""Fixed discounts (割引), which go by the last day's terms and are never prorated."""

from collections.abc import Sequence

from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.lines import lump
from ryokin.model.bill import Line
from ryokin.provenance.figures import Figure
from ryokin_messages.message import Message


class DiscountPrices(Prices):
    discount: Figure | None = None
    direct_debit_discount: Figure | None = None


class FixedDiscounts(Charge[Sequence[Part]]):
    code = "discount"

    def __init__(self, prices: DiscountPrices, scope: Scope) -> None:
        super().__init__(scope)
        self._for_all = scope.cite(Message("step.discount"), prices.discount) if prices.discount else None
        debit = prices.direct_debit_discount
        self._for_direct_debit = scope.cite(Message("step.direct_debit_discount"), debit) if debit else None

    def lines(self, parts: Sequence[Part], _: Sequence[Line]) -> Sequence[Line]:
        lines = [] if self._for_all is None else [lump(self.code, "割引", -self._for_all)]
        if self._for_direct_debit is not None and parts[-1].contract.direct_debit:
            lines.append(lump(self.code, "口座振替割引", -self._for_direct_debit))
        return lines
