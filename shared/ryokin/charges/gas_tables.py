"""Gas: the month's usage picks one table (料金表), which prices all of it."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, field_validator

from ryokin.charges.adjustments.raw_material import raw_material_unit
from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.energy import Tier, check_ascending
from ryokin.charges.lines import priced, prorated
from ryokin.errors import BadValue
from ryokin.events.fields import Count
from ryokin.model.bill import Line
from ryokin.months import month_of
from ryokin.provenance.figures import Data, Figure, Name, Prose
from ryokin.provenance.workings import Workings
from ryokin.rounding import CUT_SEN, UP_1
from ryokin_messages.message import Message

DAYS_A_MONTH = 30


class GasTable(Tier):
    name: Prose
    basic: Figure


class GasSeason(Data):
    label: Prose
    months: list[Count]
    tables: Annotated[list[GasTable], AfterValidator(check_ascending)]


class GasTablePrices(Prices):
    raw_material: Name
    seasons: list[GasSeason]

    @field_validator("seasons")
    @classmethod
    def _seasons_fill_the_year(cls, seasons: list[GasSeason]) -> list[GasSeason]:
        if sorted(month for season in seasons for month in season.months) != list(range(1, 13)):
            raise BadValue(Message("plan.season_months"))
        return seasons


class PricedTable(NamedTuple):
    """`adjustment` is what is left of the raw-material adjustment after the unit price's one cut."""

    label: str
    up_to_m3: int | None
    basic: Decimal
    price: Decimal
    adjustment: Decimal
    workings: Workings
    placeholders: tuple[str, ...]


class GasTables(Charge[Part]):
    code = "basic"

    def __init__(self, prices: GasTablePrices, scope: Scope, tax_percent: int, measure: Decimal) -> None:
        season = next(season for season in prices.seasons if int(scope.month[5:]) in season.months)
        rates = scope.rates
        price_month = month_of(scope.period.last_day)
        name = f"plan {scope.plan_id}"
        formula = rates.document.gas_formulas[prices.raw_material].for_months(scope.month, price_month)
        with scope.why.on("fuel_adjustment"):
            adjustment = raw_material_unit(rates, prices.raw_material, formula, price_month, tax_percent, scope.why)
        self.tables = []
        for table in season.tables:
            why, label = Workings(), f"{season.label} 料金表{table.name}"
            basic = why.cite(Message("step.table_basic", label=label), table.basic, prices, name)
            why.about = "energy"
            price = why.cite(Message("step.table_price", label=label), table.price, prices, name)
            why.about = "fuel_adjustment"
            working = Message("working.gas_unit_price", price=price, measure=measure)
            unit = why.rounded(Message("step.gas_unit_price"), price + adjustment - measure, working, formula, CUT_SEN)
            self.tables.append(
                PricedTable(label, table.up_to, basic, price, unit - price + measure, why, why.placeholders)
            )

    def table_for(self, part: Part) -> PricedTable:
        monthly_m3 = _monthly_m3(part)
        for table in self.tables:
            if table.up_to_m3 is None or monthly_m3 <= table.up_to_m3:
                break
        return table

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        table = self.table_for(part)
        basic = priced("basic", f"基本料金 {table.label}", Decimal(part.contract.meters), table.basic)
        return (
            prorated(basic, part.share),
            priced("energy", "従量料金", part.usage, table.price),
            priced("fuel_adjustment", "原料費調整額", part.usage, table.adjustment),
        )

    def explain(self, part: Part, _: Sequence[Line], why: Workings) -> None:
        if part.share:
            working, rule = f"{part.usage} × 30 / {part.scope.period.days}", part.scope.rates.rules["gas_proration"]
            why.note(Message("step.table_usage"), _monthly_m3(part), working, rule, UP_1)
        why.extend(self.table_for(part).workings)


def _monthly_m3(part: Part) -> Decimal:
    return UP_1.share(part.usage, 1 / part.share.value) if part.share else part.usage
