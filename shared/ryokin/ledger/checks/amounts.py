"""`high_usage`, `low_usage` and `high_total`: amounts far from what is usual."""

from calendar import monthrange
from collections.abc import Callable
from datetime import date
from fractions import Fraction
from functools import lru_cache

from ryokin.catalog.catalog import Catalog
from ryokin.ledger.checks.case import Case, Doubt
from ryokin.months import day_in, month_of, shift

_MONTHS_COMPARED = 13


def high_usage(case: Case) -> Doubt | None:
    limit, usage = case.catalog.checks.high_usage, case.usage
    if limit is None or usage is None or usage <= limit.above or not case.periods:
        return None
    earlier = _earlier_usage_if_all(case, lambda other, days: usage * days > limit.times * (other * case.period.days))
    return _doubt(case, f"over {limit.times} times the highest", max(earlier, key=_a_day)) if earlier else None


def low_usage(case: Case) -> Doubt | None:
    """A home that has never used little suddenly does, as when a meter has stopped. A move may well."""
    limit, usage = case.catalog.checks.low_usage, case.usage
    if limit is None or usage is None or usage >= limit.below or case.read.supply_starts or case.read.supply_ends:
        return None
    earlier = _earlier_usage_if_all(
        case, lambda other, days: other >= limit.below and usage * days * limit.times < other * case.period.days
    )
    return _doubt(case, f"under 1/{limit.times} of the lowest", min(earlier, key=_a_day)) if earlier else None


def high_total(case: Case) -> Doubt | None:
    plan_id, total_yen = case.contracts[-1].plan, case.bill.total_yen if case.bill else 0
    if (most := _most_yen(case.catalog, plan_id)) is None or total_yen <= most:
        return None
    cause = f"usage: the bill would be ¥{total_yen:,}, above the limit of ¥{most:,} for {plan_id}"
    return Doubt(cause, {"total_yen": total_yen, "limit": most})


@lru_cache(maxsize=1024)
def _most_yen(catalog: Catalog, plan_id: str) -> int | None:
    limits = catalog.checks.high_total or {}
    return limits.get(plan_id) or limits.get(catalog.plans[plan_id].supply)


def _earlier_usage_if_all(case: Case, test: Callable[[int, int], bool]) -> list[tuple[int, int]]:
    """The usage and days of the customer's periods in the months compared. It is empty unless each passes the test."""
    start, customer_id = case.read.previous_read_date, case.contracts[0].customer_id
    since, found = _window_start(start), []
    for entry in case.periods.latest_first():
        if entry.start < since:
            break
        if entry.start < start and entry.usage is not None and entry.billed and entry.billed.customer_id == customer_id:
            if not test(entry.usage, days := entry.period.days):
                return []
            found.append((entry.usage, days))
    return found


@lru_cache(maxsize=1024)
def _window_start(start: date) -> date:
    first = day_in(shift(month_of(start), -_MONTHS_COMPARED))
    return first.replace(day=min(start.day, monthrange(first.year, first.month)[1]))


def _a_day(period: tuple[int, int]) -> Fraction:
    return Fraction(*period)


def _doubt(case: Case, how: str, compared: tuple[int, int]) -> Doubt:
    usage, days = compared
    cause = f"usage: {case.usage:,} {case.unit} in {case.period.days} days is, by the day, {how}"
    cause += f" of the last {_MONTHS_COMPARED} months, {usage:,} {case.unit} in {days} days"
    return Doubt(cause, {"usage": case.usage, "days": case.period.days, "usual_usage": usage, "usual_days": days})
