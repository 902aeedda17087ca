"""A read date that had not come when the read arrived."""

from ryokin.checks.check import Case, Check, Doubt
from ryokin_messages.message import Message


def future(case: Case) -> Doubt | None:
    if case.arrived is None or case.read.read_date <= case.arrived:
        return None
    cause = Message("future.not_yet", read_date=case.read.read_date, arrived=case.arrived)
    return Doubt(cause, {"read_date": case.read.read_date, "arrived": case.arrived})


CHECK = Check("future", future, rank=70)
