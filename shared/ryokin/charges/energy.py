"""The energy charge (電力量料金): by tier, by season or by time band."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby, pairwise
from typing import Annotated, NamedTuple, Self, cast

from pydantic import AfterValidator, model_validator

from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.lines import Share, priced
from ryokin.errors import BadValue, Invalid, shortened, suggestion
from ryokin.events.fields import Count
from ryokin.model.bill import Line
from ryokin.provenance.figures import Data, DaysOfYear, Figure, Name, Prose, falls_in
from ryokin.provenance.workings import Workings
from ryokin.rounding import HALF_UP_1, ZERO
from ryokin_messages.message import Message

LABEL = "電力量料金"


class Tier(Data):
    up_to: Count | None = None
    price: Figure


def check_ascending(tiers: Sequence[Tier]) -> Sequence[Tier]:
    limits = [tier.up_to for tier in tiers[:-1] if tier.up_to]
    if not tiers or tiers[-1].up_to or len(limits) != len(tiers) - 1:
        raise BadValue(Message("plan.tier_limits"))
    for lower, higher in pairwise(limits):
        if higher <= lower:
            raise BadValue(Message("plan.tier_order", higher=higher, lower=lower))
    return tiers


class Season(Data):
    """The first season whose days hold a day prices it. The last has no days, and takes the rest."""

    label: Prose
    days: DaysOfYear | None = None
    price: Figure


class BandPrice(Data):
    band: Name
    label: Prose
    price: Figure | None = None
    tiers: Annotated[list[Tier], AfterValidator(check_ascending)] | None = None

    @model_validator(mode="after")
    def _has_one_way_to_price(self) -> Self:
        if bool(self.price) == bool(self.tiers):
            raise BadValue(Message("plan.price_or_tiers"))
        return self

    @property
    def as_tiers(self) -> list[Tier]:
        return self.tiers or [Tier(price=cast(Figure, self.price))]


class EnergyPrices(Prices):
    tiers: Annotated[list[Tier], AfterValidator(check_ascending)] | None = None
    seasons: list[Season] | None = None
    bands: list[BandPrice] | None = None
    time_bands: Name | None = None

    @model_validator(mode="after")
    def _bands_and_seasons_are_whole(self) -> Self:
        if bool(self.bands) != bool(self.time_bands):
            raise BadValue(Message("plan.bands_together"))
        if self.seasons and (self.seasons[-1].days or not all(s.days for s in self.seasons[:-1])):
            raise BadValue(Message("plan.season_days"))
        return self

    def energy_figures(self) -> list[tuple[str, Figure]]:
        """Each price, under the label of its line."""
        ladders = [(LABEL, self.tiers or []), *((f"{LABEL} {band.label}", band.as_tiers) for band in self.bands or ())]
        prices = []
        for name, tiers in ladders:
            prices += [(rung.label, tier.price) for rung, tier in zip(ladder(name, tiers), tiers, strict=True)]
        return prices + [(f"{LABEL} {season.label}", season.price) for season in self.seasons or ()]


class Rung(NamedTuple):
    label: str
    width_kwh: Decimal | None
    price: Decimal


def ladder(label: str, tiers: Sequence[Tier], lower: int = 0) -> list[Rung]:
    rungs = []
    for number, tier in enumerate(tiers, start=1):
        width = Decimal(tier.up_to - lower) if tier.up_to else None
        rungs.append(Rung(f"{label} 第{number}段階" if len(tiers) > 1 else label, width, tier.price.value))
        lower = tier.up_to or lower
    return rungs


def climb(rungs: Sequence[Rung], usage_kwh: Decimal, share: Share | None) -> list[Line]:
    lines = []
    for label, whole_width, price in rungs:
        width = HALF_UP_1.share(whole_width, share.value) if share and whole_width is not None else whole_width
        quantity = usage_kwh if width is None or usage_kwh < width else width
        lines.append(Line("energy", label, quantity, price, quantity * price))
        usage_kwh -= quantity
        if not usage_kwh:
            break
    return lines


def explain_widths(rungs: Sequence[Rung], part: Part, why: Workings) -> None:
    for label, width, _ in rungs:
        if part.share and width is not None:
            rule = part.scope.rates.rules["proration"]
            prorated_width = HALF_UP_1.share(width, part.share.value)
            working = f"{width} × {part.share}"
            why.note(Message("step.tier_width", label=label), prorated_width, working, rule, HALF_UP_1)


class ByTier(Charge[Part]):
    code = "energy"

    def __init__(self, tiers: Sequence[Tier], block_kwh: int) -> None:
        self._rungs = ladder(LABEL, tiers, block_kwh)
        self._has_block = bool(block_kwh)

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        return climb(self._rungs, max(ZERO, part.usage - part.block_kwh) if self._has_block else part.usage, part.share)

    def explain(self, part: Part, _: Sequence[Line], why: Workings) -> None:
        explain_widths(self._rungs, part, why)


class BySeason(Charge[Part]):
    code = "energy"

    def __init__(self, seasons: Sequence[Season], scope: Scope) -> None:
        super().__init__(scope)

        def season_on(day: int) -> Season:
            return next(s for s in seasons if not s.days or falls_in(scope.period.day(day), s.days))

        runs = [(season, list(days)) for season, days in groupby(scope.days, season_on)]
        self._spans = [(f"{LABEL} {season.label}", days[0], days[-1] + 1, season.price.value) for season, days in runs]

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        return [
            priced(self.code, label, part.usage_between(start, stop), price)
            for label, start, stop, price in self._spans
        ]


class ByBand(Charge[Part]):
    code = "energy"

    def __init__(self, bands: Sequence[BandPrice], calendar_name: str, scope: Scope) -> None:
        super().__init__(scope)
        calendar, name = scope.rates.document.time_bands[calendar_name], f"time_bands {calendar_name}"
        scope.why.state(Message("step.time_bands"), calendar_name, calendar, name)
        if extra := calendar.extra_days_off:
            days_off = " ".join([*extra.each_year, *map(str, extra.once)])
            scope.why.state(Message("step.extra_days_off"), days_off, extra, name)
        self._bands = {price.band: ladder(f"{LABEL} {price.label}", price.as_tiers) for price in bands}

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        if unknown := part.spreads.keys() - self._bands:
            band = shortened(min(unknown))
            mend = suggestion(min(unknown), self._bands)
            problem = Message("read.unknown_band", unknown=band, plan=part.contract.plan, mend=mend)
            raise Invalid({"usage_by_band": problem})
        days, lines = part.scope.days, []
        for band, rungs in self._bands.items():
            if band in part.spreads:
                lines += climb(rungs, part.spreads[band].between(days.start, days.stop), part.share)
        return lines

    def explain(self, part: Part, _: Sequence[Line], why: Workings) -> None:
        for rungs in self._bands.values():
            explain_widths(rungs, part, why)


def energy_charges(prices: EnergyPrices, scope: Scope) -> list[Charge[Part]]:
    with scope.why.on("energy"):
        for label, figure in prices.energy_figures():
            scope.cite(label, figure)
    if prices.bands and prices.time_bands:
        return [ByBand(prices.bands, prices.time_bands, scope)]
    if prices.tiers:
        return [ByTier(prices.tiers, scope.block_kwh)]
    return [BySeason(prices.seasons, scope)] if prices.seasons else []
