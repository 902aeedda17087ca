"""Charges on lines of their own, such as the capacity contribution (容量拠出金)."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from ryokin.charges.basic import halved_with_no_use, units_of
from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.lines import priced, prorated
from ryokin.events.fields import Flag
from ryokin.model.bill import Line
from ryokin.provenance.figures import Data, Figure, Prose
from ryokin.rounding import ONE, ZERO
from ryokin_messages.message import Message


class Surcharge(Data):
    """`per: size` is for each 10 A, kVA or kW, as the basic charge is."""

    label: Prose
    per: Literal["contract", "size", "kwh"]
    price: Figure
    halved_with_no_use: Flag = False


class SurchargePrices(Prices):
    surcharges: list[Surcharge] = Field(default_factory=list)


class SurchargeLine(Charge[Part]):
    code = "surcharge"

    def __init__(self, surcharge: Surcharge, scope: Scope) -> None:
        super().__init__(scope)
        what = Message("step.surcharge", label=surcharge.label, per=Message(f"per.{surcharge.per}"))
        self._shape = surcharge
        self._price = scope.cite(what, surcharge.price)

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        shape, deemed_kwh = self._shape, part.scope.deemed_kwh
        if shape.per == "kwh" and deemed_kwh is None:
            return (priced(self.code, shape.label, part.usage, self._price),)
        quantity = {"contract": ONE, "size": units_of(part), "kwh": deemed_kwh or ZERO}[shape.per]
        line = priced(self.code, shape.label, quantity, self._price)
        return (prorated(halved_with_no_use(line, part) if shape.halved_with_no_use else line, part.share),)
