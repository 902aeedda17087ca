"""What a billing month needs from the catalog, and the unit prices that it gives."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import product
from typing import NamedTuple, cast

from ryokin.catalog.catalog import Catalog, prices_for
from ryokin.catalog.plans import ElectricityPlan, ElectricityPrices, GasPlan, Plan
from ryokin.charges.adjustments.calculation import published_result
from ryokin.charges.adjustments.fuel import FuelAdjustment, published_unit
from ryokin.charges.adjustments.procurement import ProcurementAdjustment
from ryokin.charges.charge import Scope
from ryokin.charges.market_price import MarketEnergy
from ryokin.charges.minimum_block import BlockCharge
from ryokin.charges.options import OptionPrices, workings_of
from ryokin.charges.special_measure import MeasureCharge
from ryokin.charges.usage_months import usage_months
from ryokin.errors import Rejected
from ryokin.model.period import Period, period_between
from ryokin.months import day_in, shift
from ryokin.provenance.workings import Note, Workings
from ryokin.rates.formulas import IndexKey
from ryokin.rating.gas import gas_tariff_for
from ryokin.rating.tariff import Tariff, tariff_for
from ryokin.rounding import ZERO
from ryokin_messages.message import Message

_SIZE_UNITS = {"amperes": "A", "kva": "kVA", "kw": "kW"}


class UnitPrice(NamedTuple):
    """A row of the month's table. `net` is price + adjustment − measure, before the levy.

    A 最低料金 block's figures are for all its kWh. A charge by size or by contract has only `basic`.
    """

    plan: str
    item: str
    basic: Decimal | None = None
    price: Decimal | None = None
    adjustment: Decimal | None = None
    measure: Decimal | None = None
    net: Decimal | None = None
    levy: Decimal | None = None


@dataclass
class PlanMonth:
    plan: str
    unit_prices: list[UnitPrice] = field(default_factory=list)
    problems: list[Message] = field(default_factory=list)
    missing_rows: set[IndexKey] = field(default_factory=set)
    placeholders: set[str] = field(default_factory=set)
    notes: list[Note] = field(default_factory=list)


def plans_in(catalog: Catalog, month: str, only: Collection[str] = ()) -> list[PlanMonth]:
    """Every plan, unless `only` names some."""
    results = [PlanMonth(name, problems=[Message("catalog.lacks_plan")]) for name in only if name not in catalog.plans]
    for plan_id in (name for name in catalog.plans if name in only or not only):
        plan, result = catalog.plans[plan_id], PlanMonth(plan_id)
        for agreed_demand, period in _usual_periods(plan, month):
            try:
                result.missing_rows |= set(_rows_needed(catalog, plan_id, month, period)) - catalog.indices.keys()
                if isinstance(plan, GasPlan):
                    _add_gas(result, catalog, month, period)
                else:
                    _add_electricity(result, catalog, plan, month, agreed_demand, period)
            except Rejected as error:
                result.problems += [] if error.detail in result.problems else [error.detail]
        results.append(result)
    return results


def _usual_periods(plan: Plan, month: str) -> Iterator[tuple[bool, Period]]:
    """A period between mid-month readings; and for agreed demand, the calendar month."""
    size = plan.size if isinstance(plan, ElectricityPlan) and plan.has_demand else None
    if size is None or size.optional:
        yield (False, period_between(day_in(shift(month, -1), 15), day_in(month, 15), plan.supply == "gas", False))
    if size:
        yield True, period_between(day_in(month), day_in(shift(month, 1)), False, False)


def _rows_needed(catalog: Catalog, plan_id: str, month: str, period: Period) -> Iterator[IndexKey]:
    plan, document = catalog.plans[plan_id], catalog.document
    if isinstance(plan, GasPlan):
        gas = document.gas_formulas[prices_for(month, period.first_day, plan.prices, plan_id).raw_material]
        if not published_result(catalog, gas, month):
            yield from gas.inputs(month)
        return
    prices = prices_for(month, period.first_day, plan.prices, plan_id)
    rate_months = [month, shift(month, 1)] if any(map(plan.goes_by_calendar_month, plan.regions)) else [month]
    for name, rate_month in product(prices.fuel_names(document.fuel_formulas), rate_months):
        formula = document.fuel_formulas[name]
        if not published_unit(catalog, formula, rate_month, capped=bool(prices.capped)):
            for each in (name, *formula.plus):
                yield from document.fuel_formulas[each].inputs(rate_month)
        elif prices.minimum_block and formula.published_block:
            yield formula.published_block, rate_month


def _add_notes(result: PlanMonth, scope: Scope) -> None:
    result.notes += scope.why.notes
    for option in cast(OptionPrices, scope.prices).options.values():
        result.notes += workings_of(option, scope).notes


def _add_gas(result: PlanMonth, catalog: Catalog, month: str, period: Period) -> None:
    tariff = gas_tariff_for(catalog, result.plan, catalog.plans[result.plan].regions[0], month, period, False)
    result.placeholders.update(tariff.placeholders)
    _add_notes(result, tariff.scope)
    for t in tariff.tables.tables:
        net = t.price + t.adjustment - tariff.measure
        row = UnitPrice(result.plan, t.label, t.basic, t.price, t.adjustment, tariff.measure, net)
        result.unit_prices.append(row)
        result.placeholders.update(t.placeholders)


def _add_electricity(
    result: PlanMonth, catalog: Catalog, plan: ElectricityPlan, month: str, agreed_demand: bool, period: Period
) -> None:
    for region in {plan.goes_by_calendar_month(region): region for region in plan.regions}.values():
        tariff = tariff_for(catalog, result.plan, region, month, agreed_demand, period, range(period.days))
        result.placeholders.update(tariff.placeholders)
        _add_notes(result, tariff.scope)
        prices = prices_for(month, period.first_day, plan.prices, result.plan)
        rows = [*_basic_rows(result.plan, prices, plan), *_energy_rows(tariff, prices)]
        rows += _added_rows(tariff, prices, plan)
        result.unit_prices += [row for row in rows if row not in result.unit_prices]


def _basic_rows(plan_id: str, prices: ElectricityPrices, plan: ElectricityPlan) -> Iterator[UnitPrice]:
    """The sizes that are not priced by the unit."""
    unit = _SIZE_UNITS[plan.size.unit] if plan.size else ""
    if block := prices.basic_block:
        up_to = block.up_to * 10 if unit == "A" else block.up_to
        yield UnitPrice(plan_id, f"基本料金 {up_to}{unit}まで", basic=block.price.value)
    for step in prices.basic_steps:
        yield UnitPrice(plan_id, f"基本料金 {step.up_to}{unit}まで", basic=step.price.value)
    for size, figure in prices.basic_by_size.items():
        yield UnitPrice(plan_id, f"基本料金 {size}{unit}", basic=figure.value)


def _energy_rows(tariff: Tariff, prices: ElectricityPrices) -> Iterator[UnitPrice]:
    scope, charges, levy = tariff.scope, tariff.of_a_part, tariff.levy.price
    basic = prices.basic.value if prices.basic else None
    energy = [(label, figure.value) for label, figure in prices.energy_figures()]
    procurement = sum((charge.unit for charge in charges if isinstance(charge, ProcurementAdjustment)), ZERO)
    for month in usage_months(replace(scope, why=Workings())):
        fuels = [charge for charge in charges if isinstance(charge, FuelAdjustment) and charge.month == month]
        measure = sum((c.unit for c in charges if isinstance(c, MeasureCharge) and c.month == month), ZERO)
        suffix = month.suffix + (" 協議制" if scope.agreed_demand else "")
        for block in (charge for charge in charges if isinstance(charge, BlockCharge)):
            fuel = sum((charge.block_yen or ZERO for charge in fuels), ZERO)
            kwh = scope.block_kwh
            fuel += procurement * kwh
            net = block.yen + fuel - measure * kwh
            yield UnitPrice(scope.plan_id, block.label + suffix, None, block.yen, fuel, measure * kwh, net, levy * kwh)
        fuel = sum((charge.unit for charge in fuels), procurement)
        for label, price in energy or [("1契約につき" if prices.levy_kwh else "1kWhにつき", ZERO)]:
            yield UnitPrice(scope.plan_id, label + suffix, basic, price, fuel, measure, price + fuel - measure, levy)


def _added_rows(tariff: Tariff, prices: ElectricityPrices, plan: ElectricityPlan) -> Iterator[UnitPrice]:
    """What is paid on top of the energy rows."""
    plan_id, period = tariff.scope.plan_id, tariff.scope.period
    for charge in tariff.of_a_part:
        if isinstance(charge, MarketEnergy) and prices.market_price:
            days = "〜".join(f"{day.month}/{day.day}" for day in (period.first_day, period.last_day))
            mean = charge.mean_price()
            yield UnitPrice(plan_id, f"{prices.market_price.label} {days}の平均を加算", price=mean, net=mean)
    size = _SIZE_UNITS[plan.size.unit] if plan.size else "契約"
    for surcharge in prices.surcharges:
        yen = surcharge.price.value
        if surcharge.per == "kwh":
            yield UnitPrice(plan_id, f"{surcharge.label} 1kWhにつき加算", price=yen, net=yen)
        else:
            each = "1契約" if surcharge.per == "contract" else "10A" if size == "A" else f"1{size}"
            yield UnitPrice(plan_id, f"{surcharge.label} {each}につき加算", basic=yen)
