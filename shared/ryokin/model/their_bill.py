"""A bill of another system, with as much as its file says."""

from datetime import date
from decimal import Decimal

import msgspec

# For each of its lines, the codes of ours that it stands for.
COMPARED_LINES = {
    "basic": ("basic", "minimum_block"),
    "energy": ("energy", "market_energy"),
    "fuel_adjustment": ("fuel_adjustment",),
    "special_measure": ("special_measure", "named_measure"),
    "renewable_levy": ("renewable_levy", "levy_relief"),
    "discount": ("discount",),
}


class TheirBill(msgspec.Struct, tag=True, omit_defaults=True, gc=False):
    supply_point_id: str
    total_yen: int
    previous_read_date: date | None = None
    read_date: date | None = None
    usage: Decimal | None = None
    lines: dict[str, Decimal] = {}
