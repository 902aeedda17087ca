"""What a layer turns on: checks on reads, and care in publishing."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ryokin.events.fields import Count, Flag, Positive, Quantity
from ryokin.provenance.figures import Data, Name
from ryokin.values import to_flag

# While one of these is off, a read that it doubts is billed with a warning.
WARNING_CHECKS = ("continuity", "billing_month", "gas_terms", "multiplier", "demand_history")


def _off_if_false(given: Any) -> Any:
    if isinstance(given, str | bool) and to_flag(given):
        raise ValueError("needs its limits; `ryokin catalog init` writes an example")
    return None if isinstance(given, str | bool) else given


class HighUsage(Data):
    times: Annotated[Positive, Field(gt=1)]
    above: Quantity


class LowUsage(Data):
    times: Annotated[Positive, Field(gt=1)]
    below: Quantity


class Checks(Data):
    """Each of these can hold a true read, so it is off until a layer turns it on."""

    continuity: Flag = False
    billing_month: Flag = False
    gas_terms: Flag = False
    multiplier: Flag = False
    demand_history: Flag = False
    future: Flag = False
    high_usage: Annotated[HighUsage | None, BeforeValidator(_off_if_false)] = None
    low_usage: Annotated[LowUsage | None, BeforeValidator(_off_if_false)] = None
    # Yen, by plan or else by kind of supply.
    high_total: Annotated[dict[Name, Count] | None, BeforeValidator(_off_if_false)] = None

    @property
    def off(self) -> list[str]:
        return [name for name in type(self).model_fields if not getattr(self, name)]


class Retailer(Data):
    """`refuse_doubts` keeps a script from publishing what looks like a slip."""

    refuse_doubts: Flag = False
    plans_sold: list[Name] = Field(default_factory=list)
