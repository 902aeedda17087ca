"""Amounts that an operator has added to one bill (調整額). They come after everything else."""

from collections.abc import Iterable
from decimal import Decimal

from ryokin.charges.lines import lump, sum_of
from ryokin.model.bill import Adjustment, Line
from ryokin.provenance.workings import Basis, Workings
from ryokin.rounding import CUT_1
from ryokin_messages.message import Message

_BASIC_CODES = ("basic", "minimum_block")


def add_adjustments(lines: list[Line], adjustments: Iterable[Adjustment], why: Workings | None) -> None:
    """In the order of their entry. What one would take below zero is lost, so that it cannot swallow a later charge."""
    for adjustment in adjustments:
        yen, working = _amount(adjustment, lines)
        lines.append(lump("adjustment", adjustment.label, yen))
        if why:
            basis = Basis("assumed", Message("source.entered", by=adjustment.by, reason=adjustment.reason))
            with why.on("adjustment"):
                why.note(adjustment.label, yen, working, basis, CUT_1 if working else None)
        if (total := sum_of(lines)) < 0:
            lines.append(lump("zero_floor", "0円を下回る額の調整", -total))


def _amount(adjustment: Adjustment, lines: Iterable[Line]) -> tuple[Decimal, str]:
    if (percent := adjustment.percent_off_basic) is None:
        return Decimal(adjustment.yen or 0), ""
    basic = sum_of(line for line in lines if line.code in _BASIC_CODES)
    return CUT_1(-basic * percent * adjustment.days / 100), f"−{basic} × {percent} / 100 × {adjustment.days}"
