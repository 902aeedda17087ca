"""The charge for demand above an agreed contract power (契約超過金)."""

from collections.abc import Iterator, Sequence
from typing import cast

from ryokin.charges.basic import BasicPrices
from ryokin.charges.charge import Charge, Part
from ryokin.charges.demand import peak_kw
from ryokin.charges.lines import priced
from ryokin.model.bill import Line
from ryokin.model.period import slots_of
from ryokin.provenance.figures import Figure
from ryokin.provenance.workings import Workings
from ryokin_messages.message import Message


class ExcessDemand(Charge[Sequence[Part]]):
    """Charged once. Without half hours to place the peak, the last part's terms hold."""

    code = "excess_demand"

    def lines(self, parts: Sequence[Part], _: Sequence[Line]) -> Sequence[Line]:
        lines = [line for line, _ in _excesses(parts)]
        return [max(lines, key=lambda line: line.amount)] if lines else []

    def explain(self, parts: Sequence[Part], _: Sequence[Line], why: Workings) -> None:
        for line, working in _excesses(parts):
            why.note(Message("step.excess_demand"), line.amount, working, parts[-1].scope.rates.rules["excess_demand"])


def _excesses(parts: Sequence[Part]) -> Iterator[tuple[Line, str]]:
    read = parts[-1].read
    series = read.half_hours if len(parts) > 1 and read.max_demand_kw is None else None
    for part in parts if series else parts[-1:]:
        if part.demand and (agreed_kw := part.contract.kw) is not None:
            kw = peak_kw(series, slots_of(part.scope.days)) if series else part.demand.max_kw
            basic = cast(Figure, cast(BasicPrices, part.scope.prices).basic).value
            factor = part.demand.multiple
            multiple = part.scope.rates.rules["excess_demand"].values["multiple"]
            if kw > agreed_kw:
                line = priced("excess_demand", "契約超過金", kw - agreed_kw, basic * factor * multiple)
                yield line, f"({kw} − {agreed_kw}) × {basic} × {factor} × {multiple}"
