"""The stored form of a catalog: all layers merged into one JSON document."""

from typing import Any, Final, Literal

from pydantic import Field

from ryokin.catalog.plans import Plan
from ryokin.events.fields import Flag
from ryokin.provenance.figures import Data, Name
from ryokin.rates.rates import RateDocument, RateSections

FORMAT: Final = "2"


class Retailer(Data):
    """`refuse_doubts` keeps a script from publishing what looks like a slip."""

    refuse_doubts: Flag = False
    plans_sold: list[Name] = Field(default_factory=list)


class Sections(RateSections):
    """What both a YAML file and a stored catalog hold."""

    format: Literal["1", "2"] = FORMAT
    plans: dict[Name, Plan] = Field(default_factory=dict)
    retailer: Retailer = Field(default_factory=Retailer)


NAMED_SECTIONS = ("plans", "fuel_formulas", "gas_formulas", "time_bands", "rules")
DATED_SECTIONS = ("special_measures", "renewable_levy", "consumption_tax", "market_coefficients")


class Document(Sections, RateDocument):
    """The YAML sections of all layers, with their index values, spot prices and the national holidays."""

    # The checks that are on, as JSON. `ryokin.checks.settings` knows their shapes.
    checks: dict[str, Any] = Field(default_factory=dict)
