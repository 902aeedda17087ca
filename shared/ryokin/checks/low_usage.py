"""Usage far below this customer's usual."""

from typing import Annotated

from pydantic import Field

from ryokin.checks.check import Case, Check, Doubt
from ryokin.checks.usual_usage import by_the_day, earlier_usage_if_all, unusual
from ryokin.events.fields import Positive, Quantity
from ryokin.provenance.figures import Data
from ryokin_messages.message import Message


class LowUsage(Data):
    times: Annotated[Positive, Field(gt=1)]
    below: Quantity


def low_usage(limit: LowUsage, case: Case) -> Doubt | None:
    """A home that has never used little suddenly does, as when a meter has stopped. A move may well."""
    if (usage := case.usage) is None or usage >= limit.below or case.read.supply_starts or case.read.supply_ends:
        return None
    earlier = earlier_usage_if_all(
        case, lambda other, days: other >= limit.below and usage * days * limit.times < other * case.period.days
    )
    if not earlier:
        return None
    return unusual(case, Message("low_usage.times", times=limit.times), min(earlier, key=by_the_day))


CHECK = Check("low_usage", low_usage, rank=90, limits=LowUsage, starter="{times: 10, below: 20}")
