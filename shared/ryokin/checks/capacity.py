"""A read that cannot be true, since the supply cannot carry so much."""

from decimal import Decimal
from functools import lru_cache
from operator import attrgetter

from ryokin.catalog.catalog import Catalog
from ryokin.catalog.plans import ElectricityPlan
from ryokin.charges.demand import max_demand_kw
from ryokin.checks.check import Case, Check, Doubt
from ryokin.model.half_hours import HalfHours
from ryokin.model.period import half_hour_at, slots_of
from ryokin.rounding import ZERO
from ryokin_messages.message import Message

_Terms = tuple[str, int | None, Decimal | None, Decimal | None, bool]
_terms = attrgetter("plan", "amperes", "kva", "kw", "large_volume")
_TIMES_ITS_SHARE = 3
_TIMES_THE_AGREED_DEMAND = 3
_MOST_DEMAND_KW = 2000


def capacity(case: Case) -> Doubt | None:
    if case.usage is None:
        return None
    read, most = case.read, ZERO
    parts = case.days_on_each_contract() if len(case.contracts) > 1 else [(case.contracts[0], range(case.period.days))]
    for contract, days in parts:
        has_demand, an_hour = _can_draw(case.catalog, _terms(contract))
        if has_demand:
            demand_kw = max_demand_kw(read, used=bool(case.usage))
            if doubt := _demand_is_too_high(case, demand_kw):
                return doubt
            an_hour = Decimal(demand_kw + 1)
        if an_hour is None:
            return None
        if (series := read.half_hours) and (doubt := _half_hour_is_too_high(case, series, days, an_hour)):
            return doubt
        most += an_hour * (24 * len(days))
    if case.usage <= most:
        return None
    cause = Message("capacity.usage", usage=case.usage, unit=case.unit, most=_plain(most), days=case.period.days)
    if any(meter.reading < meter.previous_reading for meter in read.meters):
        cause = Message("capacity.rolled_over", cause=cause)
    return Doubt(cause, {"usage": case.usage, "limit": most, "days": case.period.days})


@lru_cache(maxsize=1024)
def _can_draw(catalog: Catalog, terms: _Terms) -> tuple[bool, Decimal | None]:
    """Whether the read's demand tells; and if not, the kW or m³ an hour, or None if nothing says."""
    plan_id, amperes, kva, kw, large_volume = terms
    plan = catalog.plan(plan_id)
    if isinstance(plan, ElectricityPlan) and plan.size:
        return plan.has_demand, {"amperes": Decimal(amperes or 0) / 10, "kva": kva, "kw": kw}[plan.size.unit]
    exempt = plan.supply == "gas" and large_volume
    return False, plan.can_draw.value if plan.can_draw and not exempt else None


def _demand_is_too_high(case: Case, demand_kw: int) -> Doubt | None:
    limits = [_TIMES_THE_AGREED_DEMAND * version.kw if version.kw else _MOST_DEMAND_KW for version in case.contracts]
    if demand_kw <= max(limits):
        return None
    cause = Message("capacity.demand", kw=demand_kw, limit=max(limits))
    if case.read.max_demand_kw is None and (series := case.read.half_hours):
        slot = half_hour_at(case.period.first_day, series.peak()[0])
        cause = Message("capacity.demand_of_a_half_hour", slot=slot, kw=demand_kw, limit=max(limits))
    return Doubt(cause, {"max_demand_kw": demand_kw, "limit": max(limits)})


def _half_hour_is_too_high(case: Case, series: HalfHours, days: range, an_hour: Decimal) -> Doubt | None:
    peak, highest = series.peak(slots_of(days))
    most = an_hour * _TIMES_ITS_SHARE / 2
    if highest <= most:
        return None
    slot = half_hour_at(case.period.first_day, peak)
    cause = Message("capacity.half_hour", slot=slot, highest=highest, most=_plain(most))
    return Doubt(cause, {"half_hour": highest, "limit": most, "slot": str(slot)})


def _plain(number: Decimal) -> str:
    return f"{number.normalize():,f}"


CHECK = Check("capacity", capacity, rank=10, while_off="never off")
