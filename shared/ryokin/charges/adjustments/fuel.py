"""The fuel adjustment (燃料費調整)."""

from collections.abc import Container, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Self, cast

from pydantic import model_validator

from ryokin.charges.adjustments.calculation import Calculation, published_result
from ryokin.charges.charge import Charge, Part, Prices, Scope
from ryokin.charges.lines import lump, priced, prorated, share_of
from ryokin.charges.usage_months import UsageMonth
from ryokin.errors import BadValue, Rejected
from ryokin.events.fields import Flag
from ryokin.model.bill import Line
from ryokin.months import day_in
from ryokin.provenance.figures import IndexRow, Name
from ryokin.provenance.workings import Workings
from ryokin.rates.formulas import FuelFormula
from ryokin.rates.rates import Rates
from ryokin.rounding import HALF_UP_1, HALF_UP_100, HALF_UP_SEN, ONE, ZERO
from ryokin_messages.message import Message

LABEL = "燃料費調整額"


class FuelPrices(Prices):
    """`fuel` names a formula, or lists several for a line each, or is `none`."""

    fuel: Name | list[Name]
    capped: Flag | None = None

    def fuel_names(self, known: Container[str]) -> list[str]:
        if isinstance(self.fuel, list):
            return self.fuel
        return [] if self.fuel == "none" and "none" not in known else [self.fuel]

    @model_validator(mode="after")
    def _says_whether_it_is_capped(self) -> Self:
        if self.capped is None and self.fuel not in ("none", []):
            raise BadValue(Message("plan.needs_capped"))
        return self


class FuelAdjustment(Charge[Part]):
    code = "fuel_adjustment"

    def __init__(self, name: str, capped: bool, month: UsageMonth, scope: Scope) -> None:
        super().__init__(scope)
        rates, first_day = scope.rates, scope.period.first_day
        self.unit, workings = fuel_unit(rates, name, month.rate_month, capped, first_day)
        scope.why.extend(workings)
        self.block_yen = fuel_block_yen(rates, name, month.rate_month, capped, scope.why) if scope.block_kwh else None
        self.month, self._label = month, (rates.document.fuel_formulas[name].label or LABEL) + month.suffix

    def lines(self, part: Part, _: Sequence[Line]) -> Sequence[Line]:
        if part.scope.supply == "unmetered":
            return (prorated(priced(self.code, self._label, part.scope.deemed_kwh or ONE, self.unit), part.share),)
        if self.block_yen is None:
            return (priced(self.code, self._label, self.month.usage_of(part), self.unit),)
        days = self.month.days
        above_kwh = self.month.share_of(max(ZERO, part.usage - part.block_kwh), part)
        share = share_of(len(days), len(part.scope.days), part.share) if days else part.share
        block = lump(self.code, f"{self._label}（最低料金分）", self.block_yen)
        return prorated(block, share), priced(self.code, self._label, above_kwh, self.unit)


def fuel_unit_by_formula(rates: Rates, name: str, month: str, why: Workings, first_day: date | None = None) -> Decimal:
    """`first_day` is the period's. Without one it is taken to be the first of the month."""
    formula: FuelFormula = rates.document.fuel_formulas[name].for_months(month)
    calculation = Calculation(rates, name, formula, month, why)
    coefficient = calculation.coefficient(formula.market) if formula.market else ZERO
    calculation.require_inputs()
    average = calculation.average(Message("step.average_fuel_price"), HALF_UP_1, HALF_UP_100)
    fuel, working = calculation.fuel_part(average)
    what = Message("step.fuel_unit", month=month)
    if formula.market or formula.henry_hub:
        why.note(Message("step.fuel_part"), Fraction(fuel), working, formula)
        exact = Fraction(fuel)
        exact += calculation.market_part(formula.market, coefficient) if formula.market else 0
        exact += calculation.henry_hub_part(formula.henry_hub) if formula.henry_hub else 0
        unit = why.rounded(what, exact, Message("working.sum_of_parts"), rates.rules["market_rounding"], HALF_UP_SEN)
    else:
        unit = why.rounded(what, fuel, working, formula, HALF_UP_SEN)
    if formula.discount and (first_day or day_in(month)) < (formula.discount_periods_from or date.min):
        too_early = Message("working.starts_before", day=formula.discount_periods_from)
        why.note(Message("step.fuel_discount"), Message("value.none"), too_early, rates.rules["period"])
    elif formula.discount:
        discount = calculation.cite(Message("step.fuel_discount"), formula.discount)
        why.note(Message("step.fuel_unit_after_discount"), unit - discount, f"{unit} − {discount}", formula)
        unit -= discount
    return unit


def _block_by_formula(rates: Rates, name: str, month: str, why: Workings) -> Decimal:
    formula = rates.document.fuel_formulas[name].for_months(month)
    calculation = Calculation(rates, name, formula, month, why)
    calculation.require_inputs()
    average = calculation.average(Message("step.average_fuel_price"), HALF_UP_1, HALF_UP_100)
    exact, working = calculation.fuel_part(average, formula.block_unit)
    return why.rounded(Message("step.block_amount", month=month), exact, working, formula, HALF_UP_SEN)


def calculated(
    rates: Rates,
    name: str,
    month: str,
    why: Workings,
    *,
    capped: bool,
    of_block: bool = False,
    first_day: date | None = None,
) -> Decimal:
    """The unit price or the block's amount, with the formulas that are added to it."""
    formula = rates.document.fuel_formulas[name]
    if of_block:
        own = _block_by_formula(rates, name, month, why)
    else:
        own = fuel_unit_by_formula(rates, name, month, why, first_day)
    parts = [_under_the_cap(own, Calculation(rates, name, formula, month, why), of_block) if capped else own]
    for other in formula.plus:
        added = Workings()
        label = rates.document.fuel_formulas[other].label or other
        parts.append(calculated(rates, other, month, added, capped=True, of_block=of_block, first_day=first_day))
        why.notes += [note._replace(what=Message("step.of", owner=label, what=note.what)) for note in added.notes]
    if formula.plus:
        what = (
            Message("step.block_amount_in_all", month=month)
            if of_block
            else Message("step.fuel_unit_in_all", month=month)
        )
        why.note(what, sum(parts), " + ".join(map(str, parts)), formula)
    return sum(parts[1:], parts[0])


def _under_the_cap(yen: Decimal, calculation: Calculation, of_block: bool) -> Decimal:
    formula = cast(FuelFormula, calculation.formula)
    if formula.cap is None:
        return yen
    cap = calculation.cite(Message("step.cap"), formula.cap)
    exact, working = calculation.fuel_part(cap, formula.block_unit if of_block else None)
    what = Message("step.most_for_block") if of_block else Message("step.most")
    return min(yen, calculation.why.rounded(what, exact, working, formula, HALF_UP_SEN))


def _published(row: IndexRow, calculation: Calculation, *, capped: bool, of_block: bool) -> Decimal:
    yen = calculation.why.index(row)
    is_final = cast(FuelFormula, calculation.formula).published_is_capped
    return _under_the_cap(yen, calculation, of_block) if capped and not is_final else yen


def _result_at(average: Decimal, formula: FuelFormula, *, of_block: bool = False) -> Decimal:
    unit = formula.block_unit if of_block and formula.block_unit else formula.unit
    return HALF_UP_SEN((average - formula.base.value) * unit.value / 1000)


def highest_result(rates: Rates, formula: FuelFormula, *, of_block: bool) -> Decimal | None:
    """With the formulas that are added to it. None if any of them has no cap."""
    highest = ZERO
    for each in (formula, *(rates.document.fuel_formulas[name] for name in formula.plus)):
        if each.cap is None:
            return None
        highest += _result_at(each.cap.value, each, of_block=of_block)
    return highest


def _is_surely_under_the_cap(row: IndexRow, rates: Rates, formula: FuelFormula) -> bool:
    """An added formula's result may be negative, and so hide that the formula's own is at the cap."""
    added = [rates.document.fuel_formulas[name] for name in formula.plus]
    if formula.cap is None or any(other.market or other.henry_hub or other.discount for other in added):
        return False
    return row.value < _result_at(formula.cap.value, formula) + sum(_result_at(ZERO, other) for other in added)


def _publishes_another_plans_price(formula: FuelFormula, *, capped: bool) -> bool:
    return formula.published_is_capped and formula.cap is not None and not capped


def published_unit(rates: Rates, formula: FuelFormula, month: str, *, capped: bool) -> IndexRow | None:
    """The announced unit price, if it holds for the plan. One that a cap may have lowered is for capped plans only."""
    row = published_result(rates, formula, month)
    if row and _publishes_another_plans_price(formula, capped=capped):
        return row if _is_surely_under_the_cap(row, rates, formula) else None
    return row


def _require_inputs_without_a_cap(rates: Rates, formula: FuelFormula, month: str, why: Workings) -> None:
    """The usual advice, to add the published price, would put an uncapped one where capped plans read it."""
    if (series := formula.published_series(month)) is None:
        return
    formulas = [formula, *(rates.document.fuel_formulas[name] for name in formula.plus)]
    inputs = dict.fromkeys(key for each in formulas for key in each.inputs(month))
    if rows := [" ".join(key) for key in inputs if key not in rates.indices]:
        raise Rejected("missing_index", Message("catalog.lacks_uncapped_indices", rows=list(rows), series=series))
    if row := published_result(rates, formula, month):
        what = Message("step.index", series=series, period=month)
        why.note(what, Message("value.not_used"), Message("working.may_be_capped", value=row.value), formula)


@lru_cache(maxsize=512)
def fuel_unit(
    rates: Rates, name: str, month: str, capped: bool, first_day: date | None = None
) -> tuple[Decimal, Workings]:
    """Yen per kWh, or per contract, before the special measure."""
    formula, why = rates.document.fuel_formulas[name], Workings()
    if row := published_unit(rates, formula, month, capped=capped):
        return _published(row, Calculation(rates, name, formula, month, why), capped=capped, of_block=False), why
    if _publishes_another_plans_price(formula, capped=capped):
        _require_inputs_without_a_cap(rates, formula, month, why)
    return calculated(rates, name, month, why, capped=capped, first_day=first_day), why


def fuel_block_yen(rates: Rates, name: str, month: str, capped: bool, why: Workings) -> Decimal:
    """It comes from where the unit price does, since a published one and a calculated one may not go together."""
    formula = rates.document.fuel_formulas[name]
    if published_unit(rates, formula, month, capped=capped) is None:
        return calculated(rates, name, month, why, capped=capped, of_block=True)
    if (row := rates.indices.get((formula.published_block or "", month))) is None:
        unit, block = formula.published, formula.published_block
        lack = Message("catalog.lacks_block_index", published=unit, month=month, published_block=block)
        raise Rejected("missing_index", lack)
    return _published(row, Calculation(rates, name, formula, month, why), capped=capped, of_block=True)
