"""A bill of another system, with as much as its file says."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

# For each of its lines, the codes of ours that it stands for.
COMPARED_LINES = {
    "basic": ("basic", "minimum_block"),
    "energy": ("energy", "market_energy"),
    "fuel_adjustment": ("fuel_adjustment",),
    "special_measure": ("special_measure", "named_measure"),
    "renewable_levy": ("renewable_levy", "levy_relief"),
    "discount": ("discount",),
}


class TheirBill(NamedTuple):
    supply_point_id: str
    total_yen: int
    previous_read_date: date | None
    read_date: date | None
    usage: Decimal | None
    lines: Mapping[str, Decimal]
