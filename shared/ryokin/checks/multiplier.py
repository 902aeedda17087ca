"""A multiplier (乗率) that may or may not be in the values beside it."""

from ryokin.checks.check import Case, Check, Doubt
from ryokin.rounding import ONE
from ryokin_messages.message import Message


def multiplier(case: Case) -> Doubt | None:
    read = case.read
    if read.multiplier == ONE or (form := read.usage_form) not in ("half_hours", "usage_by_band"):
        return None
    return Doubt(Message("multiplier.unclear", multiplier=read.multiplier, form=form), {"multiplier": read.multiplier})


CHECK = Check("multiplier", multiplier, rank=50, while_off="warns")
