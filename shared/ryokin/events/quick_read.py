"""Most reads give only their names, dates and usage. This takes those without pydantic, in a fraction of the time."""

from collections.abc import Callable, Mapping
from typing import Any

from ryokin.events.read_rules import agreeing, check_dates
from ryokin.model.half_hours import HalfHours
from ryokin.model.read import Read
from ryokin.values import to_day, to_quantity, to_supply_point, to_text


def _decoded_already(values: object) -> HalfHours:
    if not isinstance(values, HalfHours):
        raise ValueError
    return values


# All that `events.read` does to each of these values.
_CONVERT: dict[str, Callable[[Any], Any]] = {
    "event_id": to_text,
    "supply_point_id": to_supply_point,
    "previous_read_date": to_day,
    "read_date": to_day,
    "usage": to_quantity,
    "half_hours": _decoded_already,
}


def quick_read(fields: Mapping[str, Any]) -> Read | None:
    """None if a field is another one, is missing or is wrong. Raises `Invalid` if they do not agree."""
    try:
        read = Read(**{name: _CONVERT[name](value) for name, value in fields.items()})
    except (KeyError, TypeError, ValueError):
        return None
    if read.half_hours is not None:
        return agreeing(read)
    check_dates(read)
    return read
