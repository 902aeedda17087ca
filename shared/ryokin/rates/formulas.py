"""The constants of the fuel adjustment (燃料費調整) and the raw-material adjustment (原料費調整)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ryokin.errors import BadValue
from ryokin.events.fields import Count, Day, Flag, Month, Positive
from ryokin.model.period import DAY
from ryokin.months import day_in, shift
from ryokin.provenance.figures import Data, Dated, Figure, Name, PartlyOfficial, Prose, Sourced
from ryokin_messages.message import Message

Fuel = Literal["crude", "lng", "coal", "lpg"]
MarketMean = Literal["jepx_all_day", "jepx_daytime"]
MonthsBefore = Annotated[Count, Field(le=24)]
IndexKey = tuple[str, str]  # series, period


class Window(Data):
    """Months before the rate month. With `from_day: 21`, from the 21st of one to the 20th of the other."""

    first: MonthsBefore = Field(alias="from")
    last: MonthsBefore = Field(alias="to")
    from_day: Annotated[Count, Field(le=28)] | None = None

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.first < self.last + bool(self.from_day):
            raise BadValue(Message("plan.window_order"))
        return self

    def period(self, month: str) -> str:
        first, last = shift(month, -self.first), shift(month, -self.last)
        if self.from_day:
            return f"{day_in(first, self.from_day)}/{day_in(last, self.from_day) - DAY}"
        return first if first == last else f"{first}/{last}"


class MarketPart(Data):
    window: Window
    weights: dict[MarketMean, Figure] = Field(min_length=1)
    base: Figure
    coefficient: Figure | None = None
    monthly_coefficient: Literal["high_voltage", "extra_high_voltage"] | None = None
    ceiling: Figure | None = None

    @model_validator(mode="after")
    def _has_one_coefficient(self) -> Self:
        if bool(self.coefficient) == bool(self.monthly_coefficient):
            raise BadValue(Message("plan.one_coefficient"))
        return self


class HenryHubPart(Sourced):
    window: Window
    base_price: Positive
    base_usd_jpy: Positive
    gas_unit: Positive
    transport_unit: Positive


class Formula(PartlyOfficial):
    """As it stands, the formula for gas. `published` names the series that holds announced results.

    Where a revised formula takes the series over, `published_to` is the last month in which it is this one's.
    """

    published: Name | None = None
    published_to: Month | None = None
    window: Window
    weights: dict[Fuel, Figure] = Field(min_length=1)
    base: Figure
    unit: Figure
    cap: Figure | None = None

    def published_series(self, month: str) -> str | None:
        return self.published if month <= (self.published_to or month) else None

    def inputs(self, month: str) -> list[IndexKey]:
        return [(fuel, self.window.period(month)) for fuel in self.weights]


class FuelFormula(Formula):
    """`plus` names formulas whose results are added, each under its own cap; a published result has them in it.

    `block_unit` is the `unit` for a whole 最低料金 block, and `published_block` the series of those results.
    """

    label: Prose | None = None
    plus: list[Name] = Field(default_factory=list)
    published_is_capped: Flag = False
    block_unit: Figure | None = None
    published_block: Name | None = None
    market: MarketPart | None = None
    henry_hub: HenryHubPart | None = None
    discount: Figure | None = None
    discount_periods_from: Day | None = None

    def inputs(self, month: str) -> list[IndexKey]:
        keys = super().inputs(month)
        if self.market:
            keys += [(series, self.market.window.period(month)) for series in self.market.weights]
        if self.henry_hub:
            keys += [(series, self.henry_hub.window.period(month)) for series in ("henry_hub", "usd_jpy")]
        return keys


class MarketCoefficients(Dated):
    high_voltage: Figure
    extra_high_voltage: Figure
