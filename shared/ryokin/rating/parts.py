"""Cuts an electricity period where its plan or size changes, and finds each part's share (日割)."""

from collections.abc import Sequence
from typing import cast

from ryokin.catalog.catalog import Catalog
from ryokin.catalog.plans import ElectricityPlan
from ryokin.charges.charge import Part
from ryokin.charges.demand import demand_of
from ryokin.charges.lines import Share, share_of
from ryokin.charges.market_price import needs_half_hours
from ryokin.charges.usage import Spread, spreads_of
from ryokin.errors import Invalid, Rejected
from ryokin.model.contract import Contract
from ryokin.model.period import Period
from ryokin.model.read import Read
from ryokin.months import days_in, month_of
from ryokin.provenance.workings import Workings
from ryokin.rates.rates import Rates
from ryokin.rating.tariff import Tariff, tariff_for
from ryokin.rating.terms import billing_month_of, plan_of, size_of
from ryokin.rounding import HALF_UP_1, ZERO
from ryokin_messages.message import Message


def parts_of(
    read: Read, period: Period, versions: Sequence[Contract], catalog: Catalog, engine_version: str
) -> tuple[list[Part], list[Tariff]]:
    parts: list[Part] = []
    tariffs: list[Tariff] = []
    for contract, tariff, share in _stretches_of(read, period, versions, catalog):
        scope = tariff.scope
        if scope.supply == "unmetered":
            spreads = _no_usage(read, contract)
        elif parts and tariffs[-1].time_bands == tariff.time_bands:
            spreads = parts[-1].spreads  # one running total, so that the change neither adds nor drops a kWh
        else:
            spreads = spreads_of(read, period, catalog, tariff.time_bands, scope.days.start, engine_version)
        part = Part(read=read, contract=contract, scope=scope, share=share, spreads=spreads, usage=ZERO)
        part.usage = part.usage_between(scope.days.start, scope.days.stop)
        parts.append(part)
        tariffs.append(tariff)
    return parts, tariffs


def _stretches_of(
    read: Read, period: Period, versions: Sequence[Contract], catalog: Catalog
) -> list[tuple[Contract, Tariff, Share | None]]:
    """The parts, before any usage."""
    terms = _distinct_terms(versions, period, catalog)
    last, last_plan, _ = terms[-1]
    agreed_demand = last.kw is not None and last_plan.has_demand
    month = billing_month_of(read, period, agreed_demand)[0]
    share = _period_share(read, period, catalog)
    stretches = []
    for contract, plan, days in terms:
        try:
            tariff = tariff_for(catalog, contract.plan, contract.supply_region, month, agreed_demand, period, days)
        except Rejected:
            _check_form(read, period, contract, plan, catalog)
            raise
        own_share = share if len(terms) == 1 else share_of(len(days), period.days, share)
        stretches.append((contract, tariff, own_share))
    return stretches


def _distinct_terms(
    versions: Sequence[Contract], period: Period, catalog: Catalog
) -> list[tuple[Contract, ElectricityPlan, range]]:
    terms: list[tuple[Contract, ElectricityPlan, range]] = []
    for version in versions:
        plan, start = cast(ElectricityPlan, plan_of(version, catalog)), 0
        if terms:
            before, before_plan, days = terms.pop()
            if before.plan == version.plan and size_of(before, plan) == size_of(version, plan):
                start = days.start
            elif (before_plan.supply == "unmetered") != (plan.supply == "unmetered"):
                raise Rejected("unknown_contract", Message("contract.metering_changes", valid_from=version.valid_from))
            else:
                start = (version.valid_from - period.first_day).days
                terms.append((before, before_plan, range(days.start, start)))
        terms.append((version, plan, range(start, period.days)))
    return terms


def _whole_days(read: Read, period: Period) -> int:
    if (read.supply_starts or read.supply_ends) and read.cycle_start and read.cycle_end:
        return (read.cycle_end - read.cycle_start).days
    return days_in(month_of(period.first_day))


def _period_share(read: Read, period: Period, rates: Rates) -> Share | None:
    whole_days = _whole_days(read, period)
    is_odd = abs(period.days - whole_days) > rates.rules["proration"].values["tolerance_days"]
    return share_of(period.days, whole_days) if is_odd or read.supply_starts or read.supply_ends else None


def explain_period(part: Part, why: Workings) -> None:
    read, rates, period = part.read, part.scope.rates, part.scope.period
    month, rule = billing_month_of(read, period, part.scope.agreed_demand)
    why.note(Message("step.billing_month"), month, rule, rates.rules["billing_month"])
    working = Message("working.days_of_whole", days=period.days, whole_days=_whole_days(read, period))
    share = _period_share(read, period, rates) or Message("value.none")
    why.note(Message("step.proration"), share, working, rates.rules["proration"])


def explain_part(part: Part, why: Workings) -> None:
    scope, rules = part.scope, part.scope.rates.rules
    if len(scope.days) < scope.period.days:
        working = Message(
            "working.days_on_plan", count=len(scope.days), days=scope.period.days, plan=part.contract.plan
        )
        why.note(Message("step.share_of_part", dates=dates_of(part)), part.share, working, rules["contract_change"])
    if part.spreads:
        bands = [f"{b} {s.between(scope.days.start, scope.days.stop)}" for b, s in part.spreads.items() if b]
        why.note(Message("step.usage_kwh"), part.usage, " + ".join(bands), rules["usage"], HALF_UP_1)
    why.extend(scope.why)
    if part.demand:
        with why.on("basic"):
            part.demand.explain(part.read, scope.rates, why)


def dates_of(part: Part) -> str:
    first, last = (part.scope.period.day(day) for day in (part.scope.days[0], part.scope.days[-1]))
    return f" ({first.month}/{first.day}〜{last.month}/{last.day})"


def _check_form(read: Read, period: Period, contract: Contract, plan: ElectricityPlan, catalog: Catalog) -> None:
    """A read that no price would make billable is turned away now. Held, it would block its mended copy."""
    if plan.supply == "unmetered":
        _no_usage(read, contract)
        return
    if read.half_hours is None and all(prices.market_price for prices in plan.prices):
        raise needs_half_hours(contract.plan)
    calendars = {prices.time_bands for prices in plan.prices}
    spreads = spreads_of(read, period, catalog, calendars.pop() if len(calendars) == 1 else None, 0)
    if plan.has_demand:
        demand_of(read, catalog, used=any(spread.between(0, period.days) for spread in spreads.values()))


def _no_usage(read: Read, contract: Contract) -> dict[str, Spread]:
    if form := read.usage_form:
        raise Invalid({form: Message("read.unmetered", plan=contract.plan)})
    return {}
