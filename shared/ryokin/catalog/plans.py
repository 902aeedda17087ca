"""The shapes that a plan (契約種別) can take."""

from collections.abc import Container
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ryokin.charges.adjustments.fuel import FuelPrices
from ryokin.charges.adjustments.procurement import ProcurementPrices
from ryokin.charges.basic import BasicPrices
from ryokin.charges.discounts import DiscountPrices
from ryokin.charges.gas_tables import GasTablePrices
from ryokin.charges.levy import LevyPrices
from ryokin.charges.market_price import MarketPrices
from ryokin.charges.minimum_block import BlockPrices
from ryokin.charges.minimum_charge import MinimumPrices
from ryokin.charges.options import OptionPrices
from ryokin.charges.surcharges import SurchargePrices
from ryokin.errors import BadValue
from ryokin.events.fields import Flag, Positive
from ryokin.provenance.figures import Data, Figure, Prose, Regions
from ryokin.regions import CHUBU
from ryokin_messages.message import Message


class ElectricityPrices(
    OptionPrices,
    DiscountPrices,
    SurchargePrices,
    MinimumPrices,
    FuelPrices,
    ProcurementPrices,
    MarketPrices,
    LevyPrices,
    BlockPrices,
    BasicPrices,
):
    """Each kind of charge brings its own keys."""

    @property
    def is_unmetered(self) -> bool:
        return bool(self.levy_kwh or self.deemed_kwh)

    def line_codes(self, formulas: Container[str]) -> list[str]:
        """Those of its lines that a discount can be taken from."""
        has = {
            "basic": self.has_basic_charge,
            "minimum_block": self.minimum_block,
            "energy": self.tiers or self.seasons or self.bands,
            "market_energy": self.market_price,
            "fuel_adjustment": self.fuel_names(formulas),
            "procurement_adjustment": self.procurement,
            "surcharge": self.surcharges,
        }
        return [code for code, shape in has.items() if shape]

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        shapes = sum(map(bool, (self.tiers, self.seasons, self.bands, self.levy_kwh, self.deemed_kwh)))
        if shapes > 1 or not (shapes or self.market_price):
            raise BadValue(Message("plan.one_shape"))
        if not self.has_basic_charge and not self.minimum_block:
            raise BadValue(Message("plan.needs_basic"))
        if self.is_unmetered and (
            self.market_price or self.procurement or (self.deemed_kwh and not self.deemed_kwh.value)
        ):
            raise BadValue(Message("plan.unmetered_keys"))
        if self.levy_kwh and any(surcharge.per == "kwh" for surcharge in self.surcharges):
            raise BadValue(Message("plan.surcharge_needs_deemed"))
        return self


class GasPrices(OptionPrices, GasTablePrices):
    """The same for gas."""

    def line_codes(self, _: Container[str]) -> list[str]:
        return ["basic", "energy", "fuel_adjustment"]


class Size(Data):
    """The contract field that the basic charge goes by, and the values that the plan offers."""

    unit: Literal["amperes", "kva", "kw"]
    choices: list[Positive] | None = None
    least: Positive | None = None
    most: Positive | None = None
    optional: Flag = False

    def offers(self, size: Decimal | int) -> bool:
        if self.choices:
            return size in self.choices
        return (self.least or 0) <= size <= (self.most or size)

    @property
    def offer(self) -> Message:
        if self.choices:
            return Message("plan.size_choices", choices=list(self.choices))
        if not self.least:
            return Message("plan.size_up_to", most=self.most) if self.most else Message("plan.any_size")
        if self.most:
            return Message("range", first=self.least, last=self.most)
        return Message("plan.size_from", least=self.least)


class _Plan(Data):
    name: Prose
    other_names: list[Prose] = Field(default_factory=list)
    regions: Regions
    # For a plan with no size: the most that a customer can draw, in kW or in m³ an hour.
    can_draw: Figure | None = None


class ElectricityPlan(_Plan):
    supply: Literal["low_voltage", "unmetered", "high_voltage", "extra_high_voltage"]
    size: Size | None = None
    goes_by: Literal["reading_day", "calendar_month"] | None = None
    prices: list[ElectricityPrices]

    @property
    def has_demand(self) -> bool:
        return self.supply in ("high_voltage", "extra_high_voltage")

    @property
    def options(self) -> frozenset[str]:
        return frozenset(name for prices in self.prices for name in prices.options)

    def goes_by_calendar_month(self, region: str) -> bool:
        """Whether the fuel adjustment and the measure change on the first of the month, not on reading days."""
        return self.goes_by == "calendar_month" if self.goes_by else self.by_calendar_month_in_the_terms(region)

    def by_calendar_month_in_the_terms(self, region: str) -> bool:
        """Miraiz's rule for its own customers, which holds for a plan that does not say."""
        return self.supply == "low_voltage" and region != CHUBU

    @model_validator(mode="after")
    def _shape_suits_the_supply(self) -> Self:
        if any(prices.is_unmetered != (self.supply == "unmetered") for prices in self.prices):
            raise BadValue(Message("plan.unmetered_prices"))
        if self.has_demand and (self.size is None or self.size.unit != "kw"):
            raise BadValue(Message("plan.high_voltage_size"))
        if self.has_demand and any(p.power_factor or p.minimum_block or not p.basic for p in self.prices):
            raise BadValue(Message("plan.high_voltage_keys"))
        if self.size and self.size.optional and not self.has_demand:
            raise BadValue(Message("plan.optional_size"))
        if self.goes_by == "calendar_month" and self.supply != "low_voltage":
            raise BadValue(Message("plan.calendar_month"))
        return self


class GasPlan(_Plan):
    supply: Literal["gas"]
    prices: list[GasPrices]

    @property
    def options(self) -> frozenset[str]:
        return frozenset(name for prices in self.prices for name in prices.options)


Plan = Annotated[ElectricityPlan | GasPlan, Field(discriminator="supply")]
