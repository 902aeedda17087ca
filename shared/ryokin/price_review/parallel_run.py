"""Sets another system's bills against ours, and finds the first thing that differs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import msgspec

from ryokin.model.bill import CANCELLING, Cause, Supply, parts_of_bill_id
from ryokin.model.period import DAY
from ryokin.model.their_bill import COMPARED_LINES, TheirBill
from ryokin.rounding import ONE, ZERO
from ryokin_messages.message import Message

_MOST_ROUNDING_YEN = 2
_SEN = Decimal("0.01")
# Systems differ on whether these are written as negative.
_EITHER_SIGN = ("special_measure", "discount")
# A system that shows no special measure may have folded it into its fuel adjustment.
_FOLDED = ("fuel_adjustment", "special_measure")


class _Line(msgspec.Struct, gc=False):
    code: str
    amount: Decimal


class OurBill(msgspec.Struct, tag="bill-calculated", gc=False):
    """The fields of a `Bill` that are compared. Decoding just these takes a third of the time."""

    bill_id: str
    cause: Cause
    supply_point_id: str
    plan: str
    supply: Supply
    billing_month: str
    period_end: date
    usage: Decimal | None
    lines: list[_Line]
    total_yen: int

    @property
    def previous_read_date(self) -> date:
        return parts_of_bill_id(self.bill_id)[1]

    @property
    def read_date(self) -> date:
        return self.period_end if self.supply == "gas" else self.period_end + DAY

    def stands_in(self, month: str) -> bool:
        return self.billing_month == month and self.cause not in CANCELLING

    def yen_for(self, name: str) -> Decimal:
        """`name` is one of `COMPARED_LINES`."""
        return sum((line.amount for line in self.lines if line.code in COMPARED_LINES[name]), ZERO)


our_bill = msgspec.json.Decoder(OurBill).decode


class Compared(NamedTuple):
    """`cause` is None if they agree. `gap_yen` is ours less theirs, in the line that differs or else in the total."""

    supply_point_id: str
    cause: str | None
    ours_yen: int | None
    theirs_yen: int | None
    plan: str | None = None
    usage: Decimal | None = None
    gap_yen: Decimal | None = None
    why: Message | None = None


def compare_at(
    point: str, ours: Sequence[OurBill], theirs: Sequence[TheirBill], why_none: Message | None
) -> Iterator[Compared]:
    """Around a move there are several bills in a month. They are paired by date, then by total, then in order."""
    left = sorted(ours, key=lambda bill: bill.bill_id)
    others = list(theirs)
    is_one_pair = len(ours) == len(theirs) == 1
    for field in ("supply_point_id",) if is_one_pair else ("previous_read_date", "total_yen", "supply_point_id"):
        for other in list(others):
            if own := next((bill for bill in left if getattr(bill, field) == getattr(other, field)), None):
                left.remove(own)
                others.remove(other)
                cause, gap_yen = _first_cause(own, other)
                yield Compared(point, cause, own.total_yen, other.total_yen, own.plan, own.usage, gap_yen)
    yield from (Compared(point, "only_ours", own.total_yen, None, own.plan) for own in left)
    yield from (Compared(point, "only_theirs", None, other.total_yen, why=why_none) for other in others)


def _first_cause(ours: OurBill, theirs: TheirBill) -> tuple[str | None, Decimal]:
    gap_yen = Decimal(ours.total_yen - theirs.total_yen)
    start, end = theirs.previous_read_date, theirs.read_date
    if (start and start != ours.previous_read_date) or (end and end != ours.read_date):
        return "period", gap_yen
    if theirs.usage is not None and ours.usage is not None and abs(theirs.usage - ours.usage) >= 1:
        return "usage", gap_yen
    for code in theirs.lines:
        line_gap = _gap_in(code, ours, theirs)
        if abs(line_gap) >= 1:
            return code, line_gap
    if not gap_yen:
        return None, gap_yen
    return "rounding" if abs(gap_yen) <= _MOST_ROUNDING_YEN else "unexplained", gap_yen


def _gap_in(code: str, ours: OurBill, theirs: TheirBill) -> Decimal:
    own, other = ours.yen_for(code), theirs.lines[code]
    if code in _FOLDED and "fuel_adjustment" in theirs.lines and not theirs.lines.get("special_measure"):
        together = sum(map(ours.yen_for, _FOLDED)) - theirs.lines["fuel_adjustment"]
        return min(own - other, together, key=abs)
    return own + abs(other) if code in _EITHER_SIGN else own - other


@dataclass
class Pattern:
    """What the gaps of one cause and plan have in common. The bounds are those of a price a unit that fits them all."""

    bills: int = 0
    yen: int = 0
    each_yen: Decimal | None = None
    least: Decimal = Decimal("-Infinity")
    most: Decimal = Decimal("Infinity")

    def add(self, found: Compared) -> None:
        self.each_yen = found.gap_yen if not self.bills or found.gap_yen == self.each_yen else None
        self.bills, self.yen = self.bills + 1, self.yen + (found.ours_yen or 0) - (found.theirs_yen or 0)
        if found.gap_yen is None or not found.usage:
            self.least, self.most = ONE, ZERO
        else:  # either system may have cut up to a yen
            self.least = max(self.least, (found.gap_yen - 1) / found.usage)
            self.most = min(self.most, (found.gap_yen + 1) / found.usage)

    @property
    def unit_price(self) -> Decimal | None:
        price = ((self.least + self.most) / 2).quantize(_SEN) if self.bills else ZERO
        return price if price and self.least < price < self.most else None
