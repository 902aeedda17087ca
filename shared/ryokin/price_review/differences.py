"""Why one bill differs from an earlier one."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import ROUND_DOWN, Decimal
from fractions import Fraction
from functools import cache
from typing import Any

from ryokin.catalog.catalog import Catalog
from ryokin.charges.lines import NO_YEN
from ryokin.errors import Rejected
from ryokin.events.read import checked_read, read_in
from ryokin.model.bill import Bill, Line
from ryokin.model.half_hours import HalfHours
from ryokin.model.read import all_but_the_usage
from ryokin.rating.parts import parts_of
from ryokin.rating.rate import rate
from ryokin.rounding import Rounding

_GROUPS = {
    "fuel_adjustment": ("fuel_adjustment", "procurement_adjustment"),
    "special_measure": ("special_measure", "named_measure"),
    "levy": ("renewable_levy", "levy_relief"),
    "adjustments": ("adjustment",),
    "rounding": ("rounding",),
}
_GROUP_OF = {code: group for group, codes in _GROUPS.items() for code in codes}
MILLIONTH = Rounding(Decimal("0.000001"), ROUND_DOWN)


def why_it_differs(earlier: Bill, earlier_catalog: Catalog, later: Bill, later_catalog: Catalog) -> dict[str, Decimal]:
    """Yen by cause, which sum exactly to the difference.

    `usage` is what the later usage would have added to the earlier bill, with everything else as it then was.
    Each other cause is the change in its lines at the later usage. `prices` has the contract and the days in it.
    """
    first, last = by_group(earlier.lines), by_group(later.lines)
    between = _at_the_later_usage(earlier, earlier_catalog, later, later_catalog)
    middle = (
        by_group(between.lines) if between else first | {"prices": first["prices"] + _energy(later) - _energy(earlier)}
    )
    middle["rounding"] = first["rounding"]
    causes = {"usage": sum(middle.values(), NO_YEN) - sum(first.values(), NO_YEN)}
    return causes | {group: last[group] - middle[group] for group in last}


def by_group(lines: Iterable[Line]) -> dict[str, Decimal]:
    sums = dict.fromkeys(("prices", *_GROUPS), NO_YEN)
    for line in lines:
        sums[_GROUP_OF.get(line.code, "prices")] += line.amount
    return sums


def _energy(bill: Bill) -> Decimal:
    return sum((line.amount for line in bill.lines if line.code in ("energy", "market_energy")), NO_YEN)


def _at_the_later_usage(earlier: Bill, catalog: Catalog, later: Bill, later_catalog: Catalog) -> Bill | None:
    inputs = earlier.inputs
    kept = all_but_the_usage(read_in(earlier)) | {"event_id": "comparison"}
    if later.max_demand_kw is not None:
        kept |= {"max_demand_kw": later.max_demand_kw, "power_factor": read_in(later).power_factor}
    for usage in _forms_of_usage(earlier, later, later_catalog):
        with suppress(Rejected):
            read = checked_read(kept | usage)
            return rate(read, inputs.contracts, inputs.earlier_demand_kw, catalog, adjustments=inputs.adjustments)
    return None


def _forms_of_usage(earlier: Bill, later: Bill, catalog: Catalog) -> Iterator[dict[str, Any]]:
    """The earlier plan takes the first that it can."""
    if later.usage is None:
        yield {}
        return
    read = read_in(later)
    if later.supply != "gas":
        parts, _ = parts_of(read, read.period, later.inputs.contracts, catalog, later.engine_version)
        if len(parts) == 1 and "" not in (spreads := parts[0].spreads):
            yield {"usage_by_band": {band: spread.between(0, read.period.days) for band, spread in spreads.items()}}
    yield {"usage": later.usage}
    if (series := read_in(earlier).half_hours) and (total := series.total()):
        share = Fraction(later.usage) / Fraction(total)
        scaled = cache(lambda value: MILLIONTH.share(value, share))
        yield {"half_hours": HalfHours.of(list(map(scaled, series)))}
