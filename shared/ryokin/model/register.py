"""A meter's register (計器指針) over one period."""

from decimal import Decimal

import msgspec
from msgspec.structs import replace

from ryokin.errors import Invalid
from ryokin.rounding import CUT_1, EXACT
from ryokin_messages.message import Message

# Half a kW, the smallest contract, for a day. A rollover within this fits any contract.
_SURELY_DRAWN_A_DAY = 12


class Register(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """One meter's two readings. In an exchange (計器取替) the old meter comes first."""

    previous_reading: Decimal
    reading: Decimal
    multiplier: Decimal | int = 1
    register_digits: int | None = None
    meter_id: str | None = None

    def usage(self, *, gas: bool) -> Decimal:
        """Before the last rounding. Gas readings are cut first."""
        previous, current = self.previous_reading, self.reading
        rollover = 10 ** (self.register_digits or 0) if current < previous else 0
        if gas:
            previous, current = CUT_1(previous), CUT_1(current)
        return EXACT.multiply(EXACT.subtract(EXACT.add(current, rollover), previous), self.multiplier)

    def check(self, days: int, place: str = "") -> None:
        """Raises `Invalid`, with `place` in front of the field's name."""
        if self.register_digits is not None:
            if (highest := max(self.reading, self.previous_reading)) >= 10**self.register_digits:
                problem = Message("read.too_many_digits", highest=highest, register_digits=self.register_digits)
                raise Invalid({f"{place}register_digits": problem})
        elif self.reading < self.previous_reading:
            previous, mend = self.previous_reading, self._mend(days)
            problem = Message("read.reading_went_back", reading=self.reading, previous_reading=previous, mend=mend)
            raise Invalid({f"{place}reading": problem})

    def _mend(self, days: int) -> Message:
        rolled_over = replace(self, register_digits=len(str(int(self.previous_reading))))
        if rolled_over.usage(gas=False) <= _SURELY_DRAWN_A_DAY * days:
            return Message("read.may_have_rolled_over")
        return Message("read.may_be_exchanged")
