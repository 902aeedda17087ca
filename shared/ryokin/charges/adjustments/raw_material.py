"""The raw-material adjustment for gas (原料費調整)."""

from decimal import Decimal
from fractions import Fraction

from ryokin.charges.adjustments.calculation import Calculation, published_result
from ryokin.provenance.workings import Workings
from ryokin.rates.formulas import Formula
from ryokin.rates.rates import Rates
from ryokin.rounding import CUT_100, HALF_UP_10


def price_change_by_formula(rates: Rates, name: str, month: str, why: Workings) -> Decimal:
    return _price_change_from_inputs(Calculation(rates, name, rates.document.gas_formulas[name], month, why))


def _price_change_from_inputs(calculation: Calculation) -> Decimal:
    calculation.require_inputs()
    average = calculation.average("average raw-material price (平均原料価格)", HALF_UP_10, HALF_UP_10)
    return _price_change(calculation, "price change (原料価格変動額)", average)


def _price_change(calculation: Calculation, what: str, average: Decimal) -> Decimal:
    base = calculation.cite("base price (基準平均原料価格)", calculation.formula.base)
    return calculation.why.rounded(what, average - base, f"{average} − {base}", calculation.formula, CUT_100)


def raw_material_unit(
    rates: Rates, name: str, formula: Formula, month: str, tax_percent: int, why: Workings
) -> Decimal:
    """Yen per m³, unrounded: the terms cut the unit price once, at the end."""
    calculation = Calculation(rates, name, formula, month, why)
    row = published_result(rates, formula, month)
    change = why.index(row) if row else _price_change_from_inputs(calculation)
    if formula.cap:
        cap = calculation.cite("cap (上限)", formula.cap)
        change = min(change, _price_change(calculation, "the largest change under the cap", cap))
    unit = calculation.cite("adjustment for each ¥100", formula.unit)
    with_tax = Decimal(100 + tax_percent) / 100
    adjustment = unit * change / 100 * with_tax
    working = f"{unit} × {change} / 100 × {with_tax}"
    why.note(f"raw-material adjustment (原料費調整額), {month}", Fraction(adjustment), working, formula)
    return adjustment
