"""A multiplier (乗率) that may or may not be in the values beside it."""

from ryokin.checks.check import Case, Check, Doubt
from ryokin.rounding import ONE


def multiplier(case: Case) -> Doubt | None:
    read = case.read
    if read.multiplier == ONE or (form := read.usage_form) not in ("half_hours", "usage_by_band"):
        return None
    cause = f"multiplier: {read.multiplier} stands beside {form}, and may or may not be in them already"
    return Doubt(f"{cause} (a bill takes it to be in them)", {"multiplier": read.multiplier})


CHECK = Check("multiplier", multiplier, rank=50, while_off="warns")
