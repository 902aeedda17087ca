"""All that a charge may look up, besides its own plan's prices."""

from collections.abc import Callable
from datetime import date
from hashlib import sha256
from typing import Literal

from pydantic import Field

from ryokin.errors import Rejected
from ryokin.events.fields import Quantity
from ryokin.provenance.figures import Data, IndexRow, Name, PartlyOfficial
from ryokin.rates.formulas import Formula, FuelFormula, MarketCoefficients
from ryokin.rates.national import Levy, SpecialMeasure, Tax
from ryokin.rates.spot import SpotMonth
from ryokin.rates.time_bands import TimeBands
from ryokin_messages.message import Message


class Rule(PartlyOfficial):
    """The standing of a rule that the engine follows, and the numbers that it takes."""

    standing: Literal["official", "reported", "assumed"]
    values: dict[Name, Quantity] = Field(default_factory=dict)


class RateSections(Data):
    """In each dated list, the first entry that covers a month holds."""

    fuel_formulas: dict[Name, FuelFormula] = Field(default_factory=dict)
    gas_formulas: dict[Name, Formula] = Field(default_factory=dict)
    time_bands: dict[Name, TimeBands] = Field(default_factory=dict)
    rules: dict[Name, Rule] = Field(default_factory=dict)
    special_measures: list[SpecialMeasure] = Field(default_factory=list)
    renewable_levy: list[Levy] = Field(default_factory=list)
    consumption_tax: list[Tax] = Field(default_factory=list)
    market_coefficients: list[MarketCoefficients] = Field(default_factory=list)


class RateDocument(RateSections):
    """Those sections, and the figures that come from other files than YAML."""

    indices: list[IndexRow] = Field(default_factory=list)
    # By area and month, such as `chubu 2026-01`: the hash of a `SpotMonth`, which is stored beside the catalog.
    spot_prices: dict[str, str] = Field(default_factory=dict)
    # Copied in, so that a later version of the holiday library cannot change an old bill.
    national_holidays: list[date] = Field(default_factory=list)


class Rates:
    def __init__(self, document: RateDocument, beside: Callable[[str], bytes | None] | None) -> None:
        """`beside` finds a month of spot prices by its hash."""
        self.document, self.rules, self._beside = document, document.rules, beside
        self.indices = {(row.series, row.period): row for row in document.indices}
        self.national_measures = [entry for entry in document.special_measures if entry.name is None]
        self._spot_months: dict[str, SpotMonth] = {}
        self._holidays = frozenset(document.national_holidays)
        self._holiday_years = {day.year for day in self._holidays}

    def stored_beside(self, content_hash: str) -> bytes | None:
        """None if it is absent, or no longer has that hash."""
        stored = self._beside(content_hash) if self._beside else None
        return stored if stored and sha256(stored).hexdigest() == content_hash else None

    def spot_month(self, area: str, month: str) -> SpotMonth | None:
        if (content_hash := self.document.spot_prices.get(f"{area} {month}")) is None:
            return None
        if content_hash not in self._spot_months:
            if (stored := self.stored_beside(content_hash)) is None:
                damage = Message("catalog.spot_prices_damaged", area=area, month=month, content_hash=content_hash)
                raise Rejected("missing_index", damage)
            self._spot_months[content_hash] = SpotMonth.model_validate_json(stored)
        return self._spot_months[content_hash]

    def is_national_holiday(self, day: date) -> bool:
        if day.year not in self._holiday_years:
            raise Rejected("missing_rate", Message("catalog.lacks_holidays", year=day.year))
        return day in self._holidays
