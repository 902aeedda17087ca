"""What governments set: the special measures, the renewable levy and the consumption tax."""

from typing import Self

from pydantic import model_validator

from ryokin.errors import BadValue
from ryokin.events.fields import Count, Flag, SupplyPoint
from ryokin.provenance.figures import Dated, Figure, Name, Prose, Regions
from ryokin_messages.message import Message

# What reports call the measure that has no name.
NATIONAL = "national"


class SpecialMeasure(Dated):
    """Yen off for each kWh, m³ or unmetered contract, by usage month.

    With no `name` it is the national 電気・ガス料金支援, and a month that no such entry covers is unknown, not zero.
    A named one, as a prefecture grants, is for its `regions`; and there for its `supply_points`, if it lists any.
    """

    name: Name | None = None
    label: Prose | None = None
    regions: Regions | None = None
    supply_points: list[SupplyPoint] | None = None
    none: Flag = False
    low_voltage: Figure | None = None
    unmetered: Figure | None = None
    high_voltage: Figure | None = None
    extra_high_voltage: Figure | None = None
    gas: Figure | None = None

    @model_validator(mode="after")
    def _has_amounts_or_says_none(self) -> Self:
        if self.none == any((self.low_voltage, self.unmetered, self.high_voltage, self.extra_high_voltage, self.gas)):
            raise BadValue(Message("plan.measure_amounts"))
        if self.name is None and (
            self.label or self.regions or self.extra_high_voltage or self.supply_points is not None
        ):
            raise BadValue(Message("plan.measure_needs_a_name"))
        if self.name in (NATIONAL, "special") or (self.name and not self.none and not (self.label and self.regions)):
            raise BadValue(Message("plan.named_measure_keys"))
        return self

    def overlaps(self, other: Self) -> bool:
        return self.name == other.name and super().overlaps(other)


class Levy(Dated):
    price: Figure


class Tax(Dated):
    percent: Count
