"""Dates that do not tell the billing month (月分)."""

from ryokin.checks.check import Case, Check, Doubt
from ryokin.months import month_of
from ryokin.rating.moves import implied_moves, month_would_be_unknown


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


CHECK = Check("billing_month", billing_month, rank=30, while_off="warns")
