"""A city-gas bill."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import cast

from msgspec.structs import replace

from ryokin.catalog.catalog import Catalog, prices_for
from ryokin.catalog.plans import GasPlan
from ryokin.charges.charge import Charge, Part, Scope, add_lines
from ryokin.charges.gas_tables import DAYS_A_MONTH, GasTables
from ryokin.charges.lines import share_of, sum_of
from ryokin.charges.named_measure import named_measures
from ryokin.charges.options import Fees, OptionDiscounts
from ryokin.charges.special_measure import MeasureCharge, gas_measure_unit
from ryokin.charges.total import close, tax_percent
from ryokin.charges.usage import metered
from ryokin.charges.usage_months import UsageMonth
from ryokin.model.bill import Bill, Line
from ryokin.model.contract import Contract
from ryokin.model.period import Period
from ryokin.model.read import Read
from ryokin.months import month_of, shift
from ryokin.provenance.workings import Workings
from ryokin.rating.first_revision import first_revision
from ryokin.rating.terms import billing_month_of, plan_of
from ryokin.rounding import CUT_1, ZERO
from ryokin_messages.message import Message


@dataclass(frozen=True, slots=True, kw_only=True)
class GasTariff:
    scope: Scope
    tables: GasTables
    charges: Sequence[Charge[Part]]
    discounts: OptionDiscounts
    fees: Fees
    measure: Decimal
    tax_percent: int
    placeholders: tuple[str, ...]


@lru_cache(maxsize=512)
def gas_tariff_for(
    catalog: Catalog, plan_id: str, region: str, month: str, period: Period, large_volume: bool
) -> GasTariff:
    prices = prices_for(month, period.first_day, cast(GasPlan, catalog.plans[plan_id]).prices, plan_id)
    why = Workings()
    why.state(Message("step.prices", plan=plan_id), prices.months, prices, f"plan {plan_id}")
    scope = Scope(
        rates=catalog,
        plan_id=plan_id,
        supply="gas",
        region=region,
        month=month,
        period=period,
        days=range(period.days),
        prices=prices,
        why=why,
    )
    tax = tax_percent(catalog, month, why)
    price_month = month_of(period.last_day)
    if large_volume:
        rule = catalog.rules["measure_gas"].for_months(month, price_month)
        why.note(Message("step.special_measure"), 0, Message("working.large_volume"), rule)
    with why.on("special_measure"):
        measure = ZERO if large_volume else gas_measure_unit(catalog, month, price_month, why)
    tables = GasTables(prices, scope, tax, measure)
    usage_month = UsageMonth(shift(price_month, -1), price_month, None, "")
    # In the order of the bill.
    national = [MeasureCharge(usage_month, measure)] if measure else []
    charges = [tables, *national, *named_measures(usage_month, scope)]
    return GasTariff(
        scope=scope,
        tables=tables,
        charges=charges,
        discounts=OptionDiscounts(prices, scope),
        fees=Fees(prices),
        measure=measure,
        tax_percent=tax,
        placeholders=why.placeholders,
    )


def rate_gas(read: Read, period: Period, versions: Sequence[Contract], catalog: Catalog, why: Workings | None) -> Bill:
    contract = versions[0]
    plan_of(contract, catalog)  # holds the read if the contract does not suit its plan
    usage_m3 = CUT_1(metered(read))
    month = billing_month_of(read, period, agreed_demand=False)[0]
    tariff = gas_tariff_for(catalog, contract.plan, contract.supply_region, month, period, contract.large_volume)
    share = share_of(period.days, DAYS_A_MONTH) if is_prorated(read, period, catalog) else None
    scope, used = tariff.scope, bool(usage_m3)
    part = Part(read=read, contract=contract, scope=scope, share=share, spreads={}, usage=usage_m3, used=used)
    if why:
        _explain_terms(part, versions, why)
    lines: list[Line] = []
    add_lines(lines, tariff.charges, part, tariff.scope, why)
    last = part if len(versions) == 1 else replace(part, contract=_last_on_the_plan(versions, catalog))
    if last.contract.options:
        add_lines(lines, (tariff.discounts,), (last,), tariff.scope, why)
    total = close(lines, (), catalog, why)
    if last.contract.options:
        add_lines(lines, (tariff.fees,), last, tariff.scope, why)
        total = sum_of(lines)
    of_the_table = tariff.tables.table_for(part).placeholders
    return first_revision(
        part,
        versions,
        lines,
        total,
        usage=usage_m3,
        tax_percent=tariff.tax_percent,
        placeholders=tuple(sorted({*tariff.placeholders, *of_the_table})) if of_the_table else tariff.placeholders,
        catalog=catalog,
    )


def _last_on_the_plan(versions: Sequence[Contract], catalog: Catalog) -> Contract:
    """The version whose options hold. The bill is the first day's customer's, on the first day's plan."""
    first = versions[0]
    *_, last = (own for own in versions if (own.customer_id, own.plan) == (first.customer_id, first.plan))
    if last.options:
        plan_of(last, catalog)  # holds the read if the plan does not offer one
    return last


def is_prorated(read: Read, period: Period, catalog: Catalog) -> bool:
    days = catalog.rules["gas_proration_days"].values
    short = days["short_when_supply_starts_or_ends" if read.supply_starts or read.supply_ends else "short"]
    return not short < period.days < days["long"]


def _explain_terms(part: Part, versions: Sequence[Contract], why: Workings) -> None:
    contract, period, rules = part.contract, part.scope.period, part.scope.rates.rules
    month, rule = billing_month_of(part.read, period, agreed_demand=False)
    why.note(Message("step.billing_month"), month, rule, rules["billing_month"])
    if any((version.plan, version.meters) != (contract.plan, contract.meters) for version in versions):
        working = Message("working.first_days_terms")
        terms = Message("value.gas_terms", plan=contract.plan, meters=contract.meters)
        why.note(Message("step.terms"), terms, working, rules["contract_change"])
    why.note(Message("step.usage_m3"), part.usage, "", rules["usage"], CUT_1)
    days = Message("value.days", days=period.days)
    why.note(Message("step.proration"), part.share or Message("value.none"), days, rules["gas_proration_days"])
    why.extend(part.scope.why)
