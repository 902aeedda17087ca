"""Named rounding rules (端数処理). No fraction is dropped anywhere else."""

from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Context, Decimal, Inexact, InvalidOperation
from fractions import Fraction

from ryokin_messages.message import Message

# Rating runs in this context, so arithmetic that would lose a digit raises instead.
EXACT = Context(prec=150, traps=[Inexact, InvalidOperation])
_LOSSY = Context(prec=150, traps=[InvalidOperation])

ZERO = Decimal(0)
ONE = Decimal(1)


@dataclass(frozen=True, slots=True)
class Rounding:
    step: Decimal
    mode: str

    @property
    def rule(self) -> Message:
        step = f"{self.step:f}"
        if self.mode == ROUND_HALF_UP:
            return Message("rounding.half_up", step=step)
        return Message("rounding.up", step=step) if self.mode == ROUND_UP else Message("rounding.cut", step=step)

    def __call__(self, value: Decimal) -> Decimal:
        # Adding zero writes 4.59E+4 as 45900, and -0 as 0.
        return value.quantize(self.step, self.mode, _LOSSY) + ZERO

    def ratio(self, value: Fraction) -> Decimal:
        """Round a quotient that may have no finite decimal form."""
        return self.quotient(value.numerator, value.denominator)

    def share(self, value: Decimal | int, share: Fraction) -> Decimal:
        numerator, denominator = value.as_integer_ratio()
        return self.quotient(numerator * share.numerator, denominator * share.denominator)

    def quotient(self, dividend: int, divisor: int) -> Decimal:
        """The divisor is positive."""
        step_numerator, step_denominator = self.step.as_integer_ratio()
        a_step = divisor * step_numerator
        whole, rest = divmod(abs(dividend) * step_denominator, a_step)
        if self.mode == ROUND_HALF_UP:
            whole += 2 * rest >= a_step
        elif self.mode == ROUND_UP:
            whole += rest > 0
        return self.step * (whole if dividend >= 0 else -whole) + ZERO


HALF_UP_SEN = Rounding(Decimal("0.01"), ROUND_HALF_UP)
HALF_UP_1 = Rounding(ONE, ROUND_HALF_UP)
HALF_UP_10 = Rounding(Decimal("1E+1"), ROUND_HALF_UP)
HALF_UP_100 = Rounding(Decimal("1E+2"), ROUND_HALF_UP)
CUT_SEN = Rounding(Decimal("0.01"), ROUND_DOWN)
CUT_1 = Rounding(ONE, ROUND_DOWN)
CUT_100 = Rounding(Decimal("1E+2"), ROUND_DOWN)
UP_1 = Rounding(ONE, ROUND_UP)


def included_tax_yen(total_yen: int, tax_percent: int) -> int:
    """The consumption tax inside a total that is not negative, cut to the yen."""
    return total_yen * tax_percent // (100 + tax_percent)
