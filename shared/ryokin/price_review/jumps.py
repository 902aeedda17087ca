"""Figures that are far from the month before's, as a slipped point or sign would leave them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Rejected
from ryokin.layers.indices import INPUT_SERIES
from ryokin.months import shift
from ryokin.price_review.diff import flatten
from ryokin.price_review.odd_figures import formulas_publishing
from ryokin.provenance.figures import Dated, IndexRow
from ryokin.provenance.workings import Workings
from ryokin.rates.formulas import Formula, FuelFormula
from ryokin_messages.message import Message

_MONTHS_BACK = 6
_FAR_RATIO = Decimal("1.5")
_FAR_RATIO_IN_MARKETS = Decimal("2.5")
_MARKETS = ("jepx", "henry_hub")
# Yen: of the average fuel price, or of a unit price that follows the spot market.
_FAR_FUEL_PRICE = 10_000
_FAR_MARKET_UNIT = Decimal(4)


def jumps_in(catalog: Catalog) -> Iterator[Message]:
    document = catalog.document
    for row in catalog.indices.values():
        yield from _input_jump(catalog, row) if row.series in INPUT_SERIES else _result_jump(catalog, row)
    for plan_id, plan in document.plans.items():
        yield from _dated_jumps(f"plans.{plan_id}.prices", plan.prices)
    for section in ("renewable_levy", "consumption_tax", "market_coefficients"):
        yield from _dated_jumps(section, getattr(document, section))
    yield from _measures_out_of_range(catalog.national_measures)


def _is_far(value: Decimal, other: Decimal, ratio: Decimal = _FAR_RATIO) -> bool:
    return value > other * ratio or value * ratio < other


def _input_jump(catalog: Catalog, row: IndexRow) -> Iterator[Message]:
    since = shift(row.period[:7], -_MONTHS_BACK)
    earlier = [r for r in catalog.indices.values() if r.series == row.series and since <= r.period < row.period]
    ratio = _FAR_RATIO_IN_MARKETS if row.series.startswith(_MARKETS) else _FAR_RATIO
    if earlier and _is_far(row.value, earlier[-1].value, ratio):
        yield Message(
            "doubt.input_jump",
            series=row.series,
            period=row.period,
            value=row.value,
            earlier=earlier[-1].value,
            earlier_period=earlier[-1].period,
        )


def _result_jump(catalog: Catalog, row: IndexRow) -> Iterator[Message]:
    """The month before may have a published result, or inputs that give one."""
    for month in (shift(row.period, -back) for back in range(1, _MONTHS_BACK + 1)):
        for name, formula, calculate in formulas_publishing(catalog, row.series, month):
            with suppress(Rejected):
                published = catalog.indices.get((row.series, month))
                before = published.value if published else calculate(catalog, name, month, Workings())
                if abs(row.value - before) > _far_result(formula, row.series):
                    yield Message(
                        "doubt.result_jump",
                        series=row.series,
                        period=row.period,
                        value=row.value,
                        before=before,
                        month=month,
                    )
                return


def _far_result(formula: Formula, series: str) -> Decimal:
    if not isinstance(formula, FuelFormula):
        return Decimal(_FAR_FUEL_PRICE)
    unit = formula.block_unit if formula.block_unit and series == formula.published_block else formula.unit
    return _FAR_MARKET_UNIT if formula.market else unit.value * _FAR_FUEL_PRICE / 1000


def _dated_jumps(section: str, entries: Sequence[Dated]) -> Iterator[Message]:
    for entry in entries:
        before = next((other for other in entries if other.covers(shift(entry.first, -1))), None)
        if before and before.standing != "placeholder":
            earlier = _numbers(before)
            for place, value in _numbers(entry).items():
                if earlier.get(place) and _is_far(value, earlier[place]):
                    name = f"{section}[{entry.span}]{place}"
                    yield Message("doubt.price_jump", name=name, value=value, earlier=earlier[place])


def _measures_out_of_range(entries: Sequence[Dated]) -> Iterator[Message]:
    """Measures come and go by the month, so each is set against all the others."""
    numbers = list(map(_numbers, entries))
    for entry, own in zip(entries, numbers, strict=True):
        for place, value in own.items():
            others = [other[place] for other in numbers if other is not own and other.get(place)]
            if value and others and not min(others) / 2 <= value <= max(others) * 2:
                name = f"special_measures[{entry.span}]{place}"
                yield Message("doubt.odd_measure", name=name, value=value)


def _numbers(entry: Dated) -> dict[str, Decimal]:
    numbers = {}
    for place, text in flatten(entry.model_dump(mode="json", exclude_defaults=True), ""):
        with suppress(InvalidOperation):
            if not place.endswith(("source", "label", "name")):
                numbers[place] = Decimal(text)
    return {place: value for place, value in numbers.items() if value.is_finite()}
