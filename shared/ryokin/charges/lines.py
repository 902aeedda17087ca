"""A bill's lines in the making."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ryokin.model.bill import Factor, Line
from ryokin.rounding import CUT_SEN, ONE, ZERO

NO_YEN = Decimal("0.00")


class Share(NamedTuple):
    """The part of a month's charges that some days pay (日割)."""

    value: Fraction
    factors: tuple[Factor, ...]

    def __str__(self) -> str:
        return " × ".join(map(str, self.factors))


def share_of(days: int, whole_days: int, within: Share | None = None) -> Share:
    value, factors = within or (Fraction(1), ())
    factor = Factor("proration", Decimal(days), Decimal(whole_days))
    return Share(value * Fraction(days, whole_days), (*factors, factor))


def priced(code: str, label: str, quantity: Decimal, unit_price: Decimal, month: str | None = None) -> Line:
    # Adding zero keeps no use at a negative price from showing as -0.00.
    return Line(code, label, quantity, unit_price, quantity * unit_price + ZERO, month)


def lump(code: str, label: str, amount: Decimal) -> Line:
    return Line(code, label, ONE, amount, amount)


def prorated(line: Line, share: Share | None) -> Line:
    if share:
        line.amount = CUT_SEN.share(line.amount, share.value)
        line.factors = line.factors + share.factors
    return line


def sum_of(lines: Iterable[Line]) -> Decimal:
    total = NO_YEN
    for line in lines:
        total += line.amount
    return total
