"""The stored form of a catalog: all layers merged into one JSON document."""

from typing import Final, Literal

from pydantic import Field

from ryokin.catalog.checks import Checks, Retailer
from ryokin.catalog.plans import Plan
from ryokin.provenance.figures import Name
from ryokin.rates.rates import RateDocument, RateSections

FORMAT: Final = "2"


class Sections(RateSections):
    """What a YAML file can hold."""

    format: Literal["1", "2"] = FORMAT
    plans: dict[Name, Plan] = Field(default_factory=dict)
    checks: Checks = Field(default_factory=Checks)
    retailer: Retailer = Field(default_factory=Retailer)


SETTING_SECTIONS = ("checks", "retailer")
NAMED_SECTIONS = ("plans", "fuel_formulas", "gas_formulas", "time_bands", "rules")
DATED_SECTIONS = ("special_measures", "renewable_levy", "consumption_tax", "market_coefficients")


class Document(Sections, RateDocument):
    """The YAML sections of all layers, with their index values, spot prices and the national holidays."""
