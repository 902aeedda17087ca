"""A maximum demand (最大需要電力) that is lower than the read's own half hours show."""

from ryokin.charges.demand import max_demand_kw, peak_kw
from ryokin.checks.check import Case, Check, Doubt
from ryokin.model.period import half_hour_at
from ryokin_messages.message import Message

_ROUNDING_KW = 1


def max_demand(case: Case) -> Doubt | None:
    read, series = case.read, case.read.half_hours
    if read.max_demand_kw is None or not series or (case.bill and case.bill.max_demand_kw is None):
        return None
    stated_kw = max_demand_kw(read, used=True)
    shown_kw = peak_kw(series)
    if shown_kw <= stated_kw + _ROUNDING_KW:
        return None
    slot = half_hour_at(case.period.first_day, series.peak()[0])
    cause = Message("max_demand.below_a_half_hour", kw=stated_kw, shown_kw=shown_kw, slot=slot)
    return Doubt(cause, {"max_demand_kw": stated_kw, "half_hour_kw": shown_kw})


CHECK = Check("max_demand", max_demand, rank=55, while_off="warns")
