"""A short name for a read's content. Ledgers store it, so what it gives for a read must never change."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from hashlib import blake2b

import msgspec

from ryokin.model.half_hours import HalfHours
from ryokin.model.register import Register
from ryokin.months import day_text
from ryokin.rounding import EXACT


def digest_of(content: Iterable[tuple[str, object]]) -> str:
    """From the names and values of its fields, in the order of their names."""
    text = ";".join([f"{name}={spelt(value)}" for name, value in content])
    return blake2b(text.encode(), digest_size=8).hexdigest()


def spelt(value: object) -> str:
    """One spelling for equal values: 260 and 260.0 agree, and so do meters in another order."""
    if isinstance(value, Decimal):
        return text if (text := str(value)).isdigit() else f"{value.normalize(EXACT):f}"
    if isinstance(value, date):
        return day_text(value)
    if isinstance(value, dict):
        return repr(sorted((key, spelt(item)) for key, item in value.items()))
    if isinstance(value, Register):
        return spelt({name: item for name, item in msgspec.structs.asdict(value).items() if name != "meter_id"})
    if isinstance(value, list) and value and isinstance(value[0], Register):
        return ",".join(sorted(map(spelt, value)))
    if isinstance(value, HalfHours):
        return value.spelt()
    return str(value)
