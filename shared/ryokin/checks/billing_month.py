"""Dates that do not tell the billing month (月分)."""

from ryokin.checks.check import Case, Check, Doubt
from ryokin.months import month_of
from ryokin.rating.moves import implied_moves, month_would_be_unknown
from ryokin_messages.message import Message


def billing_month(case: Case) -> Doubt | None:
    read, last = case.read, case.contracts[-1]
    if read.billing_month or read.cycle_end:
        return None
    start, end = read.previous_read_date, read.read_date
    if (moves := implied_moves(read, case.all_versions)) and month_would_be_unknown(read, moves):
        cause = Message("billing_month.starts_and_ends")
    elif start.month == end.month and not read.supply_starts and not read.supply_ends:
        cause = Message("billing_month.one_month", start=start, end=end, month=month_of(end))
    else:
        return None
    if last.kw is not None and case.catalog.plan(last.plan).supply in ("high_voltage", "extra_high_voltage"):
        return None
    figures: dict[str, object] = {"previous_read_date": start, "read_date": end}
    return Doubt(Message("billing_month.unclear", cause=cause), figures)


CHECK = Check("billing_month", billing_month, rank=30, while_off="warns")
