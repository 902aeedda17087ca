"""What a fuel formula is for. It does not say, but the plans that use it show."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ryokin.catalog.catalog import Document
from ryokin.catalog.plans import ElectricityPlan, ElectricityPrices
from ryokin.rates.formulas import FuelFormula
from ryokin_messages.message import Message


class Use(NamedTuple):
    plan_id: str
    supply: str
    formula: str
    series: str | None
    per_contract: bool
    high_voltage: bool

    def shares_results_with(self, other: "Use") -> bool:
        return self.formula == other.formula or (self.series is not None and self.series == other.series)


def uses_by(
    plan_id: str, plan: ElectricityPlan, prices: ElectricityPrices, formulas: Mapping[str, FuelFormula]
) -> Iterator[Use]:
    named = [name for name in prices.fuel_names(formulas) if name in formulas]
    added = [other for name in named for other in formulas[name].plus if other in formulas]
    for name in (*named, *added):
        yield Use(
            plan_id=plan_id,
            supply=plan.supply,
            formula=name,
            series=formulas[name].published,
            per_contract=bool(prices.levy_kwh),
            high_voltage=plan.has_demand,
        )


def uses_in(document: Document) -> list[Use]:
    return [
        use
        for plan_id, plan in document.plans.items()
        if isinstance(plan, ElectricityPlan)
        for prices in plan.prices
        for use in uses_by(plan_id, plan, prices, document.fuel_formulas)
    ]


def misuse(use: Use, settled: list[Use], every: list[Use]) -> Message | None:
    """`settled` are the uses beneath the layer. A layer's own formula may serve both voltages, as the islands' does."""
    earlier = [other for other in settled if other.shares_results_with(use)]
    others = earlier or [other for other in every if other.shares_results_with(use)]
    if clash := next((other for other in others if other.per_contract != use.per_contract), None):
        theirs, own = (Message("per.contract"), "kWh") if clash.per_contract else ("kWh", Message("per.contract"))
        return Message("plan.formula_unit", formula=use.formula, theirs=theirs, plan_id=clash.plan_id, own=own)
    if earlier and not use.high_voltage and all(other.high_voltage for other in earlier):
        return Message("plan.high_voltage_formula", formula=use.formula, plan_id=earlier[0].plan_id)
    return None
