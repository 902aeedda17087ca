"""`billing_month`, `gas_terms` and `future`: doubts about a period's dates."""

from ryokin.ledger.checks.case import Case, Doubt
from ryokin.months import month_of
from ryokin.rating.moves import implied_moves, month_would_be_unknown
from ryokin.regions import is_gas


def billing_month(case: Case) -> Doubt | None:
    read, last = case.read, case.contracts[-1]
    if read.billing_month or read.cycle_end:
        return None
    start, end = read.previous_read_date, read.read_date
    if (moves := implied_moves(read, case.all_versions)) and month_would_be_unknown(read, moves):
        cause = "by the contracts, supply both starts and ends in this period"
    elif start.month == end.month and not read.supply_starts and not read.supply_ends:
        cause = f"{start} and {end} are both in {month_of(end)}"
    else:
        return None
    if last.kw is not None and case.catalog.plan(last.plan).supply in ("high_voltage", "extra_high_voltage"):
        return None
    lacks = "give it, or cycle_start and cycle_end, or a move's flags"
    figures: dict[str, object] = {"previous_read_date": start, "read_date": end}
    return Doubt(f"billing_month: {cause}, so the dates do not tell the month ({lacks})", figures)


def gas_terms(case: Case) -> Doubt | None:
    if len(case.contracts) == 1 or not is_gas(case.read.supply_point_id):
        return None
    first = case.contracts[0]
    for later in case.contracts[1:]:
        if later.customer_id == first.customer_id and (later.plan, later.meters) != (first.plan, first.meters):
            what = "plan" if later.plan != first.plan else f"number of meters, from {first.meters} to {later.meters},"
            cause = f"read_date: the {what} changes on {later.valid_from}, inside the period"
            cause += " (send a closing read with its cycle; a bill goes by the first day's terms)"
            return Doubt(cause, {"changes_on": later.valid_from})
    return None


def future(case: Case) -> Doubt | None:
    if case.arrived is None or case.read.read_date <= case.arrived:
        return None
    cause = f"read_date: {case.read.read_date} had not come when the read arrived, on {case.arrived}"
    return Doubt(cause, {"read_date": case.read.read_date, "arrived": case.arrived})
