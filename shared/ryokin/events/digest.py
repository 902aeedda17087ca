"""A short name for a read's content. Ledgers store it, so what it gives for a read must never change."""

from collections.abc import Mapping
from decimal import Decimal
from hashlib import blake2b
from typing import Any

from ryokin.events.half_hours import HalfHours
from ryokin.events.register import Register
from ryokin.rounding import EXACT


def digest_of(content: Mapping[str, Any]) -> str:
    return digest_of_text(";".join([f"{name}={spelt(content[name])}" for name in sorted(content)]))


def digest_of_text(text: str) -> str:
    return blake2b(text.encode(), digest_size=8).hexdigest()


def spelt(value: object) -> str:
    """One spelling for equal values: 260 and 260.0 agree, and so do meters in another order."""
    if isinstance(value, Decimal):
        return text if (text := str(value)).isdigit() else f"{value.normalize(EXACT):f}"
    if isinstance(value, dict):
        return repr(sorted((key, spelt(item)) for key, item in value.items()))
    if isinstance(value, Register):
        return spelt(value.model_dump(exclude={"meter_id"}))
    if isinstance(value, list) and value and isinstance(value[0], Register):
        return ",".join(sorted(map(spelt, value)))
    if isinstance(value, list | HalfHours):
        return HalfHours.of(value).spelt()
    return str(value)
