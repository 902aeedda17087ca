"""Why a line's amount is not its quantity times its unit price, in words for a statement."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from math import prod

from ryokin.events.read import read_in
from ryokin.model.bill import Bill, Factor, Line
from ryokin.months import days_in, month_of
from ryokin.rounding import CUT_SEN

_WORDS = {"power_factor": "力率", "no_use": "不使用", "proration": "日割"}


def factors_shown(line: Line, bill: Bill) -> list[str]:
    """Such as `11/31（日割）`."""
    factors = line.factors or _found_again(line, bill)
    if factors is None:
        return [f"{Fraction(line.amount) / Fraction(line.quantity * line.unit_price)}（日割等）"]
    return [
        f"{factor.numerator:f}/{factor.denominator:f}（{_WORDS.get(factor.kind, factor.kind)}）" for factor in factors
    ]


def _found_again(line: Line, bill: Bill) -> Sequence[Factor] | None:
    """Version 1 did not record them. They are those of the bill's own days and read that give its amount."""
    whole = line.quantity * line.unit_price
    if whole == line.amount or not whole:
        return ()
    read, known = read_in(bill), []
    if line.code == "basic" and bill.usage == 0 and bill.supply != "gas":
        known.append(_factor("no_use", 1, 2))
    elif line.code == "basic" and bill.max_demand_kw is not None and read.power_factor:
        known.append(_factor("power_factor", 185 - read.power_factor, 100))
    for shares in _shares(bill):
        exact = Fraction(whole) * prod(Fraction(f.numerator) / Fraction(f.denominator) for f in (*known, *shares))
        if (CUT_SEN.ratio(exact) if shares else exact) == line.amount:
            return [*known, *shares]
    return None


def _shares(bill: Bill) -> Iterator[list[Factor]]:
    read, days = read_in(bill), bill.period.days
    cycle_days = [(read.cycle_end - read.cycle_start).days] if read.cycle_start and read.cycle_end else []
    wholes = [30] if bill.supply == "gas" else [*cycle_days, days_in(month_of(bill.period_start))]
    for of_a_part in ([], *([_factor("proration", own, days)] for own in range(1, days))):
        yield of_a_part
        yield from ([_factor("proration", days, whole), *of_a_part] for whole in wholes)


def _factor(kind: str, numerator: int, denominator: int) -> Factor:
    return Factor(kind=kind, numerator=Decimal(numerator), denominator=Decimal(denominator))
