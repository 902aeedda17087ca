"""A short name for a read's content. Ledgers store it, so what it gives for a read must never change."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from hashlib import blake2b
from typing import Any

from ryokin.events.half_hours import HalfHours
from ryokin.events.register import Register
from ryokin.months import day_text
from ryokin.rounding import EXACT


def digest_of(values: Mapping[str, Any], names: Iterable[str], defaults: Mapping[str, Any]) -> str:
    """Of the named values that differ from their defaults."""
    stated = []
    for name in sorted(names):
        value, default = values[name], defaults[name]
        # Comparing a decimal with None is slow.
        if value is not default and (default is None or value != default):
            stated.append(f"{name}={spelt(value)}")
    return blake2b(";".join(stated).encode(), digest_size=8).hexdigest()


def spelt(value: object) -> str:
    """One spelling for equal values: 260 and 260.0 agree, and so do meters in another order."""
    if isinstance(value, Decimal):
        return text if (text := str(value)).isdigit() else f"{value.normalize(EXACT):f}"
    if isinstance(value, date):
        return day_text(value)
    if isinstance(value, HalfHours):
        return value.spelt()
    if isinstance(value, dict):
        return repr(sorted((key, spelt(item)) for key, item in value.items()))
    if isinstance(value, Register):
        return spelt(value.model_dump(exclude={"meter_id"}))
    if isinstance(value, list) and value and isinstance(value[0], Register):
        return ",".join(sorted(map(spelt, value)))
    if isinstance(value, list):
        return HalfHours.of(value).spelt()
    return str(value)
