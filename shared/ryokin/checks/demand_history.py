"""Contract power (契約電力) that goes by twelve months' demand, of which some are unknown."""

from collections.abc import Iterator, Sequence
from datetime import date

from ryokin.charges.demand import within_window
from ryokin.checks.check import Case, Check, Doubt
from ryokin.model.contract import Contract
from ryokin.model.history import Timeline
from ryokin.model.period import DAY
from ryokin.model.period_entries import DEMAND_MONTHS, Billed
from ryokin.months import month_of, shift
from ryokin_messages.message import Message


def demand_history(case: Case) -> Doubt | None:
    if case.bill is None or case.bill.contract_power_kw is None:
        return None
    months = unknown_demand(case.read.previous_read_date, Billed.of(case.bill), case.periods, case.all_versions)
    if months is None:
        return None
    cause = Message("demand_history.unknown", months=Message("range", first=months[0], last=months[1]))
    return Doubt(cause, {"first_month": months[0], "last_month": months[1]})


def unknown_demand(
    start: date, billed: Billed, periods: Timeline, versions: Sequence[Contract]
) -> tuple[str, str] | None:
    """The first and last of the twelve months in which the customer was supplied, and whose demand is not known.

    A contract that gives any demand for the twelve is taken to give the highest.
    """
    own = _supply_up_to(start, billed.customer_id, versions)
    if billed.contract_power_kw is None or not own:
        return None
    if any(within_window(month, billed.billing_month) for month in own[-1].demand_history or ()):
        return None
    supplied_from, unknown = own[0].valid_from, list[str]()
    first_start, first_month = start, billed.billing_month
    for entry in periods.before(start):
        other = entry.standing_bill
        if other and other.customer_id == billed.customer_id and other.max_demand_kw is not None:
            if supplied_from < entry.end < first_start:
                unknown += _months_from(shift(other.billing_month, 1), before=first_month)
            first_start, first_month = entry.start, other.billing_month
    if supplied_from < first_start:
        window_starts = shift(billed.billing_month, 1 - DEMAND_MONTHS)
        first = min(max(window_starts, month_of(supplied_from)), shift(first_month, -1))
        unknown += _months_from(first, before=first_month)
    unknown = [month for month in unknown if within_window(month, billed.billing_month)]
    return (min(unknown), max(unknown)) if unknown else None


def _months_from(month: str, *, before: str) -> Iterator[str]:
    while month < before:
        yield month
        month = shift(month, 1)


def _supply_up_to(day: date, customer_id: str, versions: Sequence[Contract]) -> list[Contract]:
    """The customer's versions that lead up to the day without a break."""
    run: list[Contract] = []
    for version in versions:
        if version.valid_from <= day:
            had_ended = run and run[-1].valid_to is not None and run[-1].valid_to + DAY < version.valid_from
            run = [] if had_ended or version.supply_starts else run
            run = [*run, version] if version.customer_id == customer_id else []
    return run


CHECK = Check("demand_history", demand_history, rank=60, while_off="warns")
