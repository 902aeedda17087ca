"""The geometry of the SVG charts. Floats serve here, as nothing is billed from a picture."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from math import ceil, floor, log10
from typing import NamedTuple

from ryokin.model.period import DAY, SLOTS_A_DAY

WIDTH, HEIGHT = 720, 200
LEFT, TOP, BOTTOM = 56, 12, 176
_MOST_LABELS = 8


class Mark(NamedTuple):
    """A bar, or a day of half hours. `label` is empty where there is no room for one."""

    x: float
    width: float
    y: float
    label: str


class Chart(NamedTuple):
    ticks: list[tuple[float, str]]
    marks: list[Mark]
    outline: str = ""


def _scale(values: Sequence[float]) -> tuple[Callable[[float], float], list[tuple[float, str]]]:
    """A value's height, and ticks at round numbers."""
    highest = max(values, default=0) or 1
    step = next(size for n in (1, 2, 2.5, 5, 10) if (size := n * 10.0 ** floor(log10(highest / 4))) * 4 >= highest)

    def y_of(value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * value / (4 * step), 1)

    return y_of, [(y_of(n * step), f"{n * step:,.9g}") for n in range(5)]


def _marks(ys: Sequence[float], labels: Sequence[str], slots: int) -> list[Mark]:
    width, every = (WIDTH - LEFT) / slots, ceil(len(ys) / _MOST_LABELS)
    return [
        Mark(round(LEFT + n * width, 1), round(width, 1), y, "" if n % every else labels[n]) for n, y in enumerate(ys)
    ]


def bars(values: Sequence[Decimal | int | None], labels: Sequence[str]) -> Chart:
    heights = [float(value or 0) for value in values]
    y_of, ticks = _scale(heights)
    return Chart(ticks, _marks(list(map(y_of, heights)), labels, max(len(heights), 6)))


def half_hours(values: Sequence[str], first_day: str) -> Chart:
    kwh = list(map(float, values))
    days = len(values) // SLOTS_A_DAY
    y_of, ticks = _scale(kwh)
    width = (WIDTH - LEFT) / len(values)
    steps = "".join(f"V{y_of(value):g}H{LEFT + (slot + 1) * width:.1f}" for slot, value in enumerate(kwh))
    labels = [f"{day.month}/{day.day}" for day in (date.fromisoformat(first_day) + n * DAY for n in range(days))]
    return Chart(ticks, _marks([BOTTOM] * days, labels, days), f"M{LEFT} {BOTTOM}{steps}V{BOTTOM}Z")
