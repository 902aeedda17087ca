"""An electricity plan's charges for some days of one billing month, resolved once and shared by its bills."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import cast

from ryokin.catalog.catalog import Catalog, prices_for
from ryokin.catalog.plans import ElectricityPlan, ElectricityPrices
from ryokin.charges.adjustments.fuel import FuelAdjustment
from ryokin.charges.adjustments.procurement import ProcurementAdjustment
from ryokin.charges.basic import BasicCharge
from ryokin.charges.charge import Charge, Part, Scope
from ryokin.charges.discounts import FixedDiscounts
from ryokin.charges.energy import energy_charges
from ryokin.charges.levy import LevyCharge, LevyRelief
from ryokin.charges.market_price import MarketEnergy
from ryokin.charges.minimum_block import BlockCharge
from ryokin.charges.minimum_charge import MinimumCharge
from ryokin.charges.named_measure import named_measures
from ryokin.charges.options import Fees, OptionDiscounts
from ryokin.charges.special_measure import MeasureCharge, measure_unit, note_case
from ryokin.charges.surcharges import SurchargeLine
from ryokin.charges.total import tax_percent
from ryokin.charges.usage_months import UsageMonth, usage_months
from ryokin.model.period import Period
from ryokin.provenance.workings import Workings
from ryokin_messages.message import Message


@dataclass(frozen=True, slots=True, kw_only=True)
class Tariff:
    """Each part of a period pays its own `of_a_part`. The rest go by the last part's tariff."""

    scope: Scope
    time_bands: str | None
    of_a_part: Sequence[Charge[Part]]
    of_the_bill: Sequence[Charge[Sequence[Part]]]
    levy: LevyCharge
    after_the_cuts: Sequence[Charge[Part]]
    tax_percent: int
    placeholders: tuple[str, ...]


def _tariff(plan: ElectricityPlan, prices: ElectricityPrices, scope: Scope) -> Tariff:
    """The charges, in the order of the bill."""
    # Every rate comes before any index, so that a month beyond the catalog says missing_rate.
    tax = tax_percent(scope.rates, scope.month, scope.why)
    levy = LevyCharge(prices, scope)
    with scope.why.on("special_measure"):
        months = {month: _measure(month, scope) for month in usage_months(scope)}
    of_a_part = [
        BasicCharge(prices, scope) if prices.has_basic_charge else None,
        BlockCharge(prices.minimum_block, scope) if prices.minimum_block else None,
        *energy_charges(prices, scope),
        MarketEnergy(prices.market_price, scope) if prices.market_price else None,
        ProcurementAdjustment(prices.procurement, scope) if prices.procurement else None,
        *(charge for month, measure in months.items() for charge in _of_a_month(prices, month, measure, scope)),
        *(charge for month in months for charge in named_measures(month, scope)),
        MinimumCharge(prices.minimum, scope) if prices.minimum else None,
        *(SurchargeLine(surcharge, scope) for surcharge in prices.surcharges),
    ]
    of_options = [OptionDiscounts(prices, scope)] if plan.options else []
    return Tariff(
        scope=scope,
        time_bands=prices.time_bands,
        of_a_part=[charge for charge in of_a_part if charge],
        of_the_bill=[*of_options, FixedDiscounts(prices, scope)],
        levy=levy,
        after_the_cuts=[LevyRelief(), Fees(prices)],
        tax_percent=tax,
        placeholders=scope.why.placeholders,
    )


def _measure(month: UsageMonth, scope: Scope) -> Decimal:
    return measure_unit(scope.rates, "low_voltage" if scope.deemed_kwh else scope.supply, month.month, scope.why)


def _of_a_month(prices: ElectricityPrices, month: UsageMonth, measure: Decimal, scope: Scope) -> list[Charge[Part]]:
    names = prices.fuel_names(scope.rates.document.fuel_formulas)
    fuels = [FuelAdjustment(name, bool(prices.capped), month, scope) for name in names]
    if measure and len(fuels) == 1 and scope.follows_the_terms and not scope.has_demand:
        with scope.why.on("special_measure"):
            note_case(scope.rates, month.month, fuels[0].unit, measure, scope.why)
    return [*fuels, MeasureCharge(month, measure)] if measure else [*fuels]


@lru_cache(maxsize=2048)
def tariff_for(
    catalog: Catalog, plan_id: str, region: str, month: str, agreed_demand: bool, period: Period, days: range
) -> Tariff:
    plan = cast(ElectricityPlan, catalog.plans[plan_id])
    why = Workings()
    prices = prices_for(month, period.first_day, plan.prices, plan_id)
    why.state(Message("step.prices", plan=plan_id), prices.months, prices, f"plan {plan_id}")
    scope = Scope(
        rates=catalog,
        plan_id=plan_id,
        supply=plan.supply,
        region=region,
        size_unit=plan.size.unit if plan.size else None,
        by_calendar_month=plan.goes_by_calendar_month(region),
        follows_the_terms=plan.goes_by_calendar_month(region) == plan.by_calendar_month_in_the_terms(region),
        agreed_demand=agreed_demand,
        block_kwh=prices.minimum_block.kwh if prices.minimum_block else 0,
        deemed_kwh=prices.deemed_kwh.value if prices.deemed_kwh else None,
        month=month,
        period=period,
        days=days,
        prices=prices,
        why=why,
    )
    return _tariff(plan, prices, scope)
