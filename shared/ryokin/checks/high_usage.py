"""Usage far above this customer's usual."""

from typing import Annotated

from pydantic import Field

from ryokin.checks.check import Case, Check, Doubt
from ryokin.checks.usual_usage import by_the_day, earlier_usage_if_all, unusual
from ryokin.events.fields import Positive, Quantity
from ryokin.provenance.figures import Data
from ryokin_messages.message import Message


class HighUsage(Data):
    times: Annotated[Positive, Field(gt=1)]
    above: Quantity


def high_usage(limit: HighUsage, case: Case) -> Doubt | None:
    if (usage := case.usage) is None or usage <= limit.above or not case.periods:
        return None
    earlier = earlier_usage_if_all(case, lambda other, days: usage * days > limit.times * (other * case.period.days))
    if not earlier:
        return None
    return unusual(case, Message("high_usage.times", times=limit.times), max(earlier, key=by_the_day))


CHECK = Check("high_usage", high_usage, rank=80, limits=HighUsage, starter="{times: 4, above: 300}")
