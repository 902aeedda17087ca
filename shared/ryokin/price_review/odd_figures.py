"""Figures that deserve a second look: placeholders, odd values, and results that their inputs do not give."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from ryokin.catalog.catalog import Catalog
from ryokin.catalog.plans import ElectricityPlan, GasPrices
from ryokin.charges.adjustments.fuel import calculated, highest_result
from ryokin.charges.adjustments.raw_material import price_change_by_formula
from ryokin.errors import Rejected
from ryokin.layers.indices import INPUT_SERIES
from ryokin.months import day_in, shift
from ryokin.price_review.diff import figures_in, flatten
from ryokin.provenance.figures import IndexRow
from ryokin.provenance.workings import Workings
from ryokin.rates.formulas import Formula, FuelFormula
from ryokin_messages.message import Message

Calculate = Callable[[Catalog, str, str, Workings], Decimal]
_USUAL_SIZES: dict[str, tuple[int | Decimal, int | Decimal]] = {
    **dict.fromkeys(("crude", "lng", "coal", "lpg"), (5_000, 400_000)),
    **dict.fromkeys(("jepx_all_day", "jepx_daytime"), (1, 250)),
    **dict.fromkeys(("fuel_unit.chubu", "fuel_unit.tokyo", "fuel_unit.hv", "fuel_unit.ehv"), (-25, 25)),
    "henry_hub": (1, 30),
    "usd_jpy": (50, 400),
}


class Disagreement(NamedTuple):
    series: str
    month: str
    published: Decimal
    calculated: dict[str, Decimal]  # by formula

    @property
    def detail(self) -> Message:
        gives = [Message("doubt.by_formula", value=value, formula=name) for name, value in self.calculated.items()]
        return Message(
            "doubt.disagreement", series=self.series, month=self.month, published=self.published, gives=list(gives)
        )


def placeholders_in(catalog: Catalog) -> list[str]:
    standings = {place: value for place, value in figures_in(catalog).items() if place.endswith(".standing")}
    standings |= {f"indices[{row.series} {row.period}]": row.standing for row in catalog.indices.values()}
    return [place.removesuffix(".standing") for place, value in standings.items() if value == "placeholder"]


def disagreements_in(catalog: Catalog, month: str | None = None) -> Iterator[Disagreement]:
    """Two formulas can share a series across a revision. A result need agree with only one of them."""
    for row in catalog.indices.values():
        if month in (None, row.period):
            results = dict(_calculated(catalog, row))
            if results and row.value not in results.values():
                yield Disagreement(row.series, row.period, row.value, results)


def _calculated(catalog: Catalog, row: IndexRow) -> Iterator[tuple[str, Decimal]]:
    for name, _, calculate in formulas_publishing(catalog, row.series, row.period):
        with suppress(Rejected):  # without its inputs there is nothing to compare
            yield name, calculate(catalog, name, row.period, Workings())


def formulas_publishing(catalog: Catalog, series: str, month: str) -> Iterator[tuple[str, Formula, Calculate]]:
    """Those that some plan uses in that month, and that would take a row of the series."""
    for name, fuel in catalog.document.fuel_formulas.items():
        if series in (fuel.published_series(month), fuel.published_block) and _is_in_use(catalog, name, month):
            of_block = series == fuel.published_block
            yield name, fuel, partial(calculated, capped=fuel.published_is_capped, of_block=of_block)
    for name, gas in catalog.document.gas_formulas.items():
        if gas.published_series(month) == series and _is_in_use(catalog, name, month):
            yield name, gas, price_change_by_formula


def _is_in_use(catalog: Catalog, formula: str, month: str) -> bool:
    first_days = (day_in(shift(month, -1)), day_in(month))
    known = catalog.document.fuel_formulas
    return any(
        formula in ([prices.raw_material] if isinstance(prices, GasPrices) else prices.fuel_names(known))
        and any(prices.applies(month, day) for day in first_days)
        for plan in catalog.plans.values()
        for prices in plan.prices
    )


def questions_about(catalog: Catalog) -> Iterator[tuple[str, Message]]:
    """For each plan that is billed by a default which may not be its own."""
    for plan_id, plan in catalog.plans.items():
        if isinstance(plan, ElectricityPlan):
            if not plan.goes_by and any(map(plan.by_calendar_month_in_the_terms, plan.regions)):
                yield plan_id, Message("doubt.goes_by")
            if plan_id != "late-night-a" and any(prices.levy_kwh for prices in plan.prices):
                yield plan_id, Message("doubt.levy_kwh")


def odd_rows_in(catalog: Catalog) -> Iterator[Message]:
    """Index rows that look like a slip: an odd size, a period that no formula asks for, or two meanings."""
    formulas = [*catalog.document.fuel_formulas.values(), *catalog.document.gas_formulas.values()]
    for key, row in catalog.indices.items():
        name = " ".join(key)
        least, most = _USUAL_SIZES.get(row.series, (-Decimal("inf"), Decimal("inf")))
        if not least <= row.value <= most:
            yield Message("doubt.unusual_size", name=name, value=row.value, least=least, most=most)
        months = [shift(row.period[:7], ahead) for ahead in range(25)]
        if row.series in INPUT_SERIES and not any(key in f.inputs(month) for f in formulas for month in months):
            yield Message("doubt.unused_index", name=name)
        sharing = list(formulas_publishing(catalog, row.series, row.period))
        if row.value % 100 and any(not isinstance(formula, FuelFormula) for _, formula, _ in sharing):
            yield Message("doubt.not_hundreds", name=name, value=row.value)
        for _, formula, _ in sharing:
            if isinstance(formula, FuelFormula) and formula.published_is_capped:
                highest = highest_result(catalog, formula, of_block=row.series == formula.published_block)
                if highest is not None and row.value > highest:
                    yield Message("doubt.above_cap", name=name, value=row.value, highest=highest)
        if len({_arithmetic(formula) for _, formula, _ in sharing}) > 1:
            names = [formula for formula, _, _ in sharing]
            yield Message("doubt.shared_series", name=name, names=list(names))


def _arithmetic(formula: Formula) -> frozenset[tuple[str, str]]:
    """A cap is left out, since it is applied to a published result too."""
    content = formula.model_dump(mode="json", exclude={"cap", "official_in", "published_to"}, exclude_defaults=True)
    return frozenset(item for item in flatten(content, "") if not item[0].endswith((".standing", ".source")))
