"""A total above the yen that a layer allows for its plan, or else for its kind of supply."""

from ryokin.checks.check import Case, Check, Doubt
from ryokin.events.fields import Count
from ryokin.provenance.figures import Name
from ryokin_messages.message import Message

_STARTER = """# yen, by plan or by kind of supply
    low_voltage: 1000000
    unmetered: 10000
    high_voltage: 50000000
    extra_high_voltage: 1000000000
    gas: 1000000"""


def high_total(limits: dict[str, int], case: Case) -> Doubt | None:
    plan_id = case.contracts[-1].plan
    total_yen = case.bill.total_yen if case.bill else 0
    most = limits.get(plan_id) or limits.get(case.catalog.plans[plan_id].supply)
    if most is None or total_yen <= most:
        return None
    cause = Message("high_total.above_limit", total_yen=total_yen, most=most, plan_id=plan_id)
    return Doubt(cause, {"total_yen": total_yen, "limit": most})


CHECK = Check("high_total", high_total, rank=100, limits=dict[Name, Count], starter=_STARTER)
