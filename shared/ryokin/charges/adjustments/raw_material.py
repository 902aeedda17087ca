"""The raw-material adjustment for gas (原料費調整)."""

from decimal import Decimal
from fractions import Fraction

from ryokin.charges.adjustments.calculation import Calculation, published_result
from ryokin.provenance.workings import Workings
from ryokin.rates.formulas import Formula
from ryokin.rates.rates import Rates
from ryokin.rounding import CUT_100, HALF_UP_10
from ryokin_messages.message import Message, Words


def price_change_by_formula(rates: Rates, name: str, month: str, why: Workings) -> Decimal:
    return _price_change_from_inputs(Calculation(rates, name, rates.document.gas_formulas[name], month, why))


def _price_change_from_inputs(calculation: Calculation) -> Decimal:
    calculation.require_inputs()
    average = calculation.average(Message("step.average_raw_material_price"), HALF_UP_10, HALF_UP_10)
    return _price_change(calculation, Message("step.price_change"), average)


def _price_change(calculation: Calculation, what: Words, average: Decimal) -> Decimal:
    base = calculation.cite(Message("step.base_raw_material_price"), calculation.formula.base)
    return calculation.why.rounded(what, average - base, f"{average} − {base}", calculation.formula, CUT_100)


def raw_material_unit(
    rates: Rates, name: str, formula: Formula, month: str, tax_percent: int, why: Workings
) -> Decimal:
    """Yen per m³, unrounded: the terms cut the unit price once, at the end."""
    calculation = Calculation(rates, name, formula, month, why)
    row = published_result(rates, formula, month)
    change = why.index(row) if row else _price_change_from_inputs(calculation)
    if formula.cap:
        cap = calculation.cite(Message("step.cap"), formula.cap)
        change = min(change, _price_change(calculation, Message("step.largest_change"), cap))
    unit = calculation.cite(Message("step.adjustment_per_100"), formula.unit)
    with_tax = Decimal(100 + tax_percent) / 100
    adjustment = unit * change / 100 * with_tax
    working = f"{unit} × {change} / 100 × {with_tax}"
    why.note(Message("step.raw_material_adjustment", month=month), Fraction(adjustment), working, formula)
    return adjustment
