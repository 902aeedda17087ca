"""Special measures that others than the state grant, such as a prefecture's. They stack on the national one."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from ryokin.charges.charge import Charge, Part, Scope
from ryokin.charges.special_measure import MeasureCharge
from ryokin.charges.usage_months import UsageMonth
from ryokin.model.bill import Line
from ryokin.provenance.figures import Figure
from ryokin.rates.national import SpecialMeasure


class NamedMeasureCharge(Charge[Part]):
    """Its quantity is the national measure's."""

    code = "named_measure"

    def __init__(self, entry: SpecialMeasure, figure: Figure, month: UsageMonth, scope: Scope) -> None:
        super().__init__(scope)
        label = entry.label or ""
        unit = scope.why.cite(label + month.suffix, figure, entry, f"special_measures {entry.name} {entry.span}")
        self._name = entry.name
        self._like_the_national = MeasureCharge(month, unit, label)
        self._points = None if entry.supply_points is None else frozenset(entry.supply_points)

    def lines(self, part: Part, earlier: Sequence[Line]) -> Sequence[Line]:
        if self._points is not None and part.read.supply_point_id not in self._points:
            return ()
        lines = self._like_the_national.lines(part, earlier)
        return [replace(line, code=self.code, measure=self._name) for line in lines]


def named_measures(month: UsageMonth, scope: Scope) -> Iterator[NamedMeasureCharge]:
    """Of each name's entries, the first that covers the month holds."""
    entries: dict[str, SpecialMeasure] = {}
    for entry in scope.rates.document.special_measures:
        if entry.name and entry.covers(month.month):
            entries.setdefault(entry.name, entry)
    for _, entry in sorted(entries.items()):
        figure = getattr(entry, "low_voltage" if scope.deemed_kwh else scope.supply)
        if figure and figure.value and scope.region in (entry.regions or ()):
            yield NamedMeasureCharge(entry, figure, month, scope)
