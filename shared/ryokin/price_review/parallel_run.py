"""Sets another system's bills against ours, and finds the first thing that differs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ryokin.model.bill import Bill, parts_of_bill_id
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
_COMPARED_AS = {code: name for name, codes in COMPARED_LINES.items() for code in codes}


class OurBill(NamedTuple):
    """`lines` has the yen for those of `COMPARED_LINES` that it has."""

    supply_point_id: str
    plan: str
    total_yen: int
    previous_read_date: date
    read_date: date
    usage: Decimal | None
    lines: dict[str, Decimal]

    @classmethod
    def of(cls, bill: Bill) -> "OurBill":
        lines: dict[str, Decimal] = {}
        for line in bill.lines:
            if name := _COMPARED_AS.get(line.code):
                lines[name] = lines.get(name, ZERO) + line.amount
        start, end = parts_of_bill_id(bill.bill_id)[1], bill.period_end + (0 if bill.supply == "gas" else 1) * DAY
        return cls(bill.supply_point_id, bill.plan, bill.total_yen, start, end, bill.usage, lines)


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
    left, others = sorted(ours, key=lambda bill: bill.previous_read_date), list(theirs)
    for field in ("previous_read_date", "total_yen", "supply_point_id"):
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
    dates = (theirs.previous_read_date, ours.previous_read_date), (theirs.read_date, ours.read_date)
    if any(other not in (None, own) for other, own in dates):
        return "period", gap_yen
    if theirs.usage is not None and ours.usage is not None and abs(theirs.usage - ours.usage) >= 1:
        return "usage", gap_yen
    for code in theirs.lines:
        if abs(line_gap := _gap_in(code, ours, theirs)) >= 1:
            return code, line_gap
    return None if not gap_yen else "rounding" if abs(gap_yen) <= _MOST_ROUNDING_YEN else "unexplained", gap_yen


def _gap_in(code: str, ours: OurBill, theirs: TheirBill) -> Decimal:
    own, other = ours.lines.get(code, ZERO), theirs.lines[code]
    if code in _FOLDED and "fuel_adjustment" in theirs.lines and not theirs.lines.get("special_measure"):
        together = sum(ours.lines.get(name, ZERO) for name in _FOLDED) - theirs.lines["fuel_adjustment"]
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
