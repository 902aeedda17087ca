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

    def __str__(self) -> str:
        gives = " or ".join(f"{value} (formula {name})" for name, value in self.calculated.items())
        return f"{self.series} {self.month} is published as {self.published}, but its inputs give {gives}"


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
            yield (
                name,
                fuel,
                partial(calculated, capped=fuel.published_is_capped, of_block=series == fuel.published_block),
            )
    for name, gas in catalog.document.gas_formulas.items():
        if gas.published_series(month) == series and _is_in_use(catalog, name, month):
            yield name, gas, price_change_by_formula


def _is_in_use(catalog: Catalog, formula: str, month: str) -> bool:
    first_days, known = (day_in(shift(month, -1)), day_in(month)), catalog.document.fuel_formulas
    return any(
        formula in ([prices.raw_material] if isinstance(prices, GasPrices) else prices.fuel_names(known))
        and any(prices.applies(month, day) for day in first_days)
        for plan in catalog.plans.values()
        for prices in plan.prices
    )


def questions_about(catalog: Catalog) -> Iterator[tuple[str, str]]:
    """For each plan that is billed by a default which may not be its own."""
    for plan_id, plan in catalog.plans.items():
        if isinstance(plan, ElectricityPlan):
            if not plan.goes_by and any(map(plan.by_calendar_month_in_the_terms, plan.regions)):
                default = "Outside Chubu it now goes by calendar month, which is Miraiz's own rule"
                yield plan_id, f"does it go by the reading day? {default}; write goes_by: reading_day or calendar_month"
            if plan_id != "late-night-a" and any(prices.levy_kwh for prices in plan.prices):
                yield (
                    plan_id,
                    "is it late-night A? With levy_kwh it takes that plan's measure; any other has deemed_kwh",
                )


def odd_rows_in(catalog: Catalog) -> Iterator[str]:
    """Index rows that look like a slip: an odd size, a period that no formula asks for, or two meanings."""
    formulas = [*catalog.document.fuel_formulas.values(), *catalog.document.gas_formulas.values()]
    for key, row in catalog.indices.items():
        least, most = _USUAL_SIZES.get(row.series, (-Decimal("inf"), Decimal("inf")))
        if not least <= row.value <= most:
            yield f"{' '.join(key)} is {row.value}, outside the usual {least:,} to {most:,}; check its unit"
        months = [shift(row.period[:7], ahead) for ahead in range(25)]
        if row.series in INPUT_SERIES and not any(key in f.inputs(month) for f in formulas for month in months):
            yield f"{' '.join(key)} is used by no formula; check its period"
        sharing = list(formulas_publishing(catalog, row.series, row.period))
        if row.value % 100 and any(not isinstance(formula, FuelFormula) for _, formula, _ in sharing):
            yield f"{' '.join(key)} is {row.value}, but a price change is a multiple of 100; check it"
        for _, formula, _ in sharing:
            if isinstance(formula, FuelFormula) and formula.published_is_capped:
                highest = highest_result(catalog, formula, of_block=row.series == formula.published_block)
                if highest is not None and row.value > highest:
                    mend = "give the capped plans' figure, since they take it as it is"
                    yield f"{' '.join(key)} is {row.value}, above the {highest} that its cap allows; {mend}"
        if len({_arithmetic(formula) for _, formula, _ in sharing}) > 1:
            names = " and ".join(name for name, _, _ in sharing)
            mend = "give each its own `published` series, or end one with `published_to`"
            yield f"{' '.join(key)} stands for both {names}, which are different formulas; {mend}"


def _arithmetic(formula: Formula) -> frozenset[tuple[str, str]]:
    """A cap is left out, since it is applied to a published result too."""
    content = formula.model_dump(mode="json", exclude={"cap", "official_in", "published_to"}, exclude_defaults=True)
    return frozenset(item for item in flatten(content, "") if not item[0].endswith((".standing", ".source")))
