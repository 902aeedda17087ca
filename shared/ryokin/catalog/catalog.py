"""An immutable catalog: all layers merged into one JSON document, and named by its hash."""

import json
from collections.abc import Callable, Sequence
from datetime import date
from hashlib import sha256
from typing import Any, Final, Literal, Self, TypeVar

from pydantic import Field, ValidationError

from ryokin.catalog.plans import Plan
from ryokin.charges.charge import Prices
from ryokin.errors import Rejected, Unusable, shortened, suggestion
from ryokin.events.fields import Flag
from ryokin.provenance.figures import Data, Name, missing_rate
from ryokin.rates.rates import RateDocument, Rates, RateSections
from ryokin_messages.message import Message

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


AnyPrices = TypeVar("AnyPrices", bound=Prices)


class Catalog(Rates):
    """Everything that rating needs besides the read and the contract. Get one from `load_catalog`."""

    document: Document

    def __init__(self, stored: bytes, beside: Callable[[str], bytes | None] | None = None) -> None:
        self.stored, self.hash = stored, sha256(stored).hexdigest()
        try:
            document = Document.model_validate_json(stored)
        except ValidationError:
            raise Unusable(Message("catalog.damaged", hash=self.hash)) from None
        super().__init__(document, beside)
        self.plans = document.plans

    @classmethod
    def of(cls, document: Document, beside: Callable[[str], bytes | None] | None = None) -> Self:
        content = document.model_dump(mode="json", exclude_defaults=True) | {"format": document.format}
        return cls(json.dumps(content, ensure_ascii=False, sort_keys=True, separators=(",", ":")).encode(), beside)

    def plan(self, plan_id: str) -> Plan:
        if plan_id not in self.plans:
            mend = suggestion(plan_id, self.plans)
            raise Rejected("unknown_plan", Message("catalog.unknown_plan", plan_id=shortened(plan_id), mend=mend))
        return self.plans[plan_id]


def prices_for(month: str, first_day: date, entries: Sequence[AnyPrices], plan_id: str) -> AnyPrices:
    for entry in entries:
        if entry.applies(month, first_day):
            return entry
    raise missing_rate(month, entries, f"plans.{plan_id}.prices")
