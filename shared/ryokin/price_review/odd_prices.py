"""Prices of a plan that could be meant, but are more often a slip."""

from collections.abc import Iterator, Sequence
from typing import Any

from ryokin.catalog.catalog import Catalog
from ryokin.catalog.formula_uses import Use, uses_by, uses_in
from ryokin.catalog.plans import ElectricityPlan, ElectricityPrices, GasPrices
from ryokin.layers.load import load_catalog
from ryokin.months import shift
from ryokin.provenance.figures import Dated, Figure
from ryokin_messages.message import Message, Words

# A base unit (基準単価) for a kWh is about 0.2 yen, and that for a late-night contract about 20.
_MOST_UNIT_A_KWH = 1
_NOT_A_PRICE = {"first", "last", "periods_from", "periods_to", "standing", "source"}


def odd_prices_in(catalog: Catalog) -> Iterator[Message]:
    built_in = uses_in(load_catalog().document)
    for plan_id, plan in catalog.plans.items():
        entries: Sequence[ElectricityPrices | GasPrices] = plan.prices
        for prices in entries:
            doubts = [*_odd_percents(prices), *_lines_left_out(catalog, prices)]
            if isinstance(plan, ElectricityPlan) and isinstance(prices, ElectricityPrices):
                own = list(uses_by(plan_id, plan, prices, catalog.document.fuel_formulas))
                doubts += _odd_formulas(catalog, own, built_in)
            yield from (doubt.at(f"plans.{plan_id}.prices[{prices.span}]") for doubt in doubts)


def _odd_percents(prices: ElectricityPrices | GasPrices) -> Iterator[Message]:
    percents: dict[Words, Figure | None] = {
        Message("doubt.option", name=name): option.percent for name, option in prices.options.items()
    }
    if isinstance(prices, ElectricityPrices) and prices.power_factor:
        percents["power_factor"] = prices.power_factor.percent
    for what, percent in percents.items():
        if percent and 0 < percent.value < 1:
            meant = f"{(percent.value * 100).normalize():f}"
            yield Message("doubt.small_percent", what=what, percent=percent.value, meant=meant)


def _lines_left_out(catalog: Catalog, prices: ElectricityPrices | GasPrices) -> Iterator[Message]:
    """A price sheet's 基本料金 or 電力量料金 often takes in a charge that has a line of its own here."""
    goes_with = {"minimum_block": {"basic", "energy"}, "market_energy": {"energy"}}
    if isinstance(prices, GasPrices):
        goes_with = {"fuel_adjustment": {"energy"}}
    for name, option in prices.options.items():
        if isinstance(option.of, list):
            for code in prices.line_codes(catalog.document.fuel_formulas):
                if code not in option.of and goes_with.get(code, set()).intersection(option.of):
                    yield Message("doubt.line_left_out", name=name, code=code)


def _odd_formulas(catalog: Catalog, own: list[Use], built_in: list[Use]) -> Iterator[Message]:
    if not own:
        return
    formulas = catalog.document.fuel_formulas
    main = max(own, key=lambda use: formulas[use.formula].unit.value)
    unit = formulas[main.formula].unit.value
    if main.per_contract != (unit > _MOST_UNIT_A_KWH):
        each = Message("per.contract") if main.per_contract else "kWh"
        yield Message("doubt.odd_unit", formula=main.formula, unit=unit, each=each)
    usual = next((use for use in built_in if use.shares_results_with(main)), main)
    if usual.supply != main.supply and (usual.high_voltage or main.high_voltage):
        yield Message("doubt.formula_of_other_supply", formula=main.formula, plan_id=usual.plan_id, supply=usual.supply)


def prices_that_outlast_a_tax_rate(catalog: Catalog, plan_ids: Sequence[str]) -> Iterator[Message]:
    """Prices include the tax, so they should change when its rate does."""
    rates = catalog.document.consumption_tax
    for month in sorted({entry.first for entry in rates} | {shift(entry.last, 1) for entry in rates if entry.last}):
        before, after = (
            next((entry.percent for entry in rates if entry.covers(m)), None) for m in (shift(month, -1), month)
        )
        if before is None or after is None or before == after:
            continue
        for plan_id in plan_ids:
            prices: Sequence[Dated] = catalog.plans[plan_id].prices if plan_id in catalog.plans else []
            if (figures := _figures_in(prices, month)) and figures == _figures_in(prices, shift(month, -1)):
                yield Message("doubt.tax_changes", plan=plan_id, month=month, before=before, after=after)


def _figures_in(prices: Sequence[Dated], month: str) -> dict[str, Any] | None:
    return next((entry.model_dump(exclude=_NOT_A_PRICE) for entry in prices if entry.covers(month)), None)
