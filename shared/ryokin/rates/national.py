"""What the government sets: the special measures, the renewable levy and the consumption tax."""

from typing import Self

from pydantic import model_validator

from ryokin.errors import BadValue
from ryokin.events.fields import Count, Flag
from ryokin.provenance.figures import Dated, Figure
from ryokin_messages.message import Message


class SpecialMeasure(Dated):
    """電気・ガス料金支援 by usage month. A month that no entry covers is unknown, not zero."""

    none: Flag = False
    low_voltage: Figure | None = None
    unmetered: Figure | None = None
    high_voltage: Figure | None = None
    gas: Figure | None = None

    @model_validator(mode="after")
    def _has_amounts_or_says_none(self) -> Self:
        if self.none == any((self.low_voltage, self.unmetered, self.high_voltage, self.gas)):
            raise BadValue(Message("plan.measure_amounts"))
        return self


class Levy(Dated):
    price: Figure


class Tax(Dated):
    percent: Count
