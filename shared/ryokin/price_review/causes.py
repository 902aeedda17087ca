"""Why a month cost more or less than an earlier one, cause by cause (増減の理由).

The earlier month is turned into the later one a step at a time, at its own prices, and rated after each step. What is
then left is the change in the prices themselves. A step that cannot be rated alone counts towards the next.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate, cycle, islice, pairwise
from typing import NamedTuple

from msgspec.structs import replace

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Rejected
from ryokin.events.read import read_in
from ryokin.model.bill import Bill
from ryokin.model.contract import Contract
from ryokin.model.half_hours import HalfHours
from ryokin.model.period import DAY, SLOTS_A_DAY
from ryokin.model.read import Read
from ryokin.price_review.differences import MILLIONTH, by_group
from ryokin.rating.parts import parts_of
from ryokin.rating.rate import rate
from ryokin.rounding import HALF_UP_1, ZERO

_SIZES = ("amperes", "kva", "kw", "meters")
_NOT_RATED = ("adjustments", "rounding")
_STEPS = ("days", "daily_usage", "time_bands", "size", "power_factor", "plan")
# The proportions in which usage falls: by time band, or half hour by half hour.
Mix = Mapping[str, Decimal] | HalfHours | None


class _Month(NamedTuple):
    """All that a month's charges go by, but for the prices. Its bills are taken as one period."""

    days: int
    moves: tuple[bool, bool]
    is_prorated: bool
    usage: Decimal | None
    mix: Mix
    contract: Contract
    max_demand_kw: int | None
    contract_power_kw: int | None
    power_factor: int | None


def causes_between(
    earlier: Sequence[Bill], earlier_catalog: Catalog, later: Sequence[Bill], later_catalog: Catalog
) -> dict[str, Decimal]:
    """Yen by cause, which sum exactly to the difference. Each side is a month's bills, with its last one's catalog."""
    month, goal = _month_of(earlier, earlier_catalog), _month_of(later, later_catalog)
    causes = dict.fromkeys(_STEPS, ZERO)
    began, ended = _groups_of(earlier), _groups_of(later)
    # What a change of terms within either month made of it counts under the plan.
    reached = _as_one(earlier, month, earlier_catalog)
    arrival = _as_one(later, goal, later_catalog)
    causes["plan"] = _charges(reached) - _charges(began) + _charges(ended) - _charges(arrival)
    for cause, step in _steps(month, goal):
        if step != month and (bill := _rated(step, earlier[-1], earlier_catalog)):
            groups = by_group(bill.lines)
            causes[cause] += _charges(groups) - _charges(reached)
            reached = groups
        month = step
    causes |= {group: arrival[group] - reached[group] for group in ended if group not in _NOT_RATED}
    return causes | {group: ended[group] - began[group] for group in _NOT_RATED}


def _steps(month: _Month, goal: _Month) -> Iterator[tuple[str, _Month]]:
    usage = month.usage and HALF_UP_1.share(month.usage, Fraction(goal.days, month.days))
    yield "days", (month := month._replace(days=goal.days, moves=goal.moves, is_prorated=goal.is_prorated, usage=usage))
    yield "daily_usage", (month := month._replace(usage=goal.usage))
    if month.mix and _are_alike(month.mix, goal.mix):
        yield "time_bands", (month := month._replace(mix=goal.mix))
    sizes = {name: getattr(goal.contract, name) for name in _SIZES}
    resized = month._replace(max_demand_kw=goal.max_demand_kw, contract_power_kw=goal.contract_power_kw)
    yield "size", (month := resized._replace(contract=replace(month.contract, **sizes)))
    yield "power_factor", month._replace(power_factor=goal.power_factor)
    yield "plan", goal


def _are_alike(mix: Mix, other: Mix) -> bool:
    return isinstance(other, HalfHours) if isinstance(mix, HalfHours) else isinstance(other, Mapping)


def _groups_of(bills: Sequence[Bill]) -> dict[str, Decimal]:
    return by_group(line for bill in bills for line in bill.lines)


def _charges(groups: Mapping[str, Decimal]) -> Decimal:
    return sum((yen for group, yen in groups.items() if group not in _NOT_RATED), ZERO)


def _as_one(bills: Sequence[Bill], month: _Month, catalog: Catalog) -> dict[str, Decimal]:
    """As if it had been one bill on its last terms."""
    is_one = len(bills) == len(bills[0].inputs.contracts) == 1
    bill = None if is_one else _rated(month, bills[-1], catalog)
    return _groups_of([bill] if bill else bills)


def _month_of(bills: Sequence[Bill], catalog: Catalog) -> _Month:
    last, reads = bills[-1], list(map(read_in, bills))
    contract = replace(last.inputs.contracts[-1], valid_from=date.min, valid_to=None, demand_history=None)
    is_prorated = any(factor.kind == "proration" for line in last.lines for factor in line.factors)
    return _Month(
        days=sum(bill.period.days for bill in bills),
        moves=(reads[0].supply_starts, reads[-1].supply_ends),
        is_prorated=is_prorated and len(bills) == len(last.inputs.contracts) == 1,
        usage=None if last.usage is None else sum((bill.usage or ZERO for bill in bills), ZERO),
        mix=_mix_of(last, reads[-1], catalog),
        contract=contract,
        max_demand_kw=last.max_demand_kw,
        contract_power_kw=last.contract_power_kw,
        power_factor=reads[-1].power_factor,
    )


def _mix_of(bill: Bill, read: Read, catalog: Catalog) -> Mix:
    """None where its plan does not mind when the usage falls."""
    if any(line.code == "market_energy" for line in bill.lines):
        return read.half_hours
    if bill.supply == "gas":
        return None
    spreads = parts_of(read, read.period, bill.inputs.contracts, catalog, bill.engine_version)[0][-1].spreads
    return {band: spread.between(0, read.period.days) for band, spread in spreads.items() if band} or None


def _rated(month: _Month, like: Bill, catalog: Catalog) -> Bill | None:
    """At the prices of `like`, on days that end or else begin as its own do: whichever are rightly prorated."""
    own, found = read_in(like), []
    length = (month.days - (like.supply == "gas" and month.moves[0])) * DAY
    for start in (own.read_date - length, own.previous_read_date):
        read = Read(
            event_id="comparison",
            supply_point_id=like.supply_point_id,
            previous_read_date=start,
            read_date=start + length,
            max_demand_kw=None if month.max_demand_kw is None else Decimal(month.max_demand_kw),
            power_factor=month.power_factor,
            supply_starts=month.moves[0],
            supply_ends=month.moves[1],
            billing_month=like.billing_month,
        )
        with suppress(Rejected):
            earlier_kw = {like.billing_month: month.contract_power_kw or 0}
            bill = rate(_with_usage(read, month), [month.contract], earlier_kw, catalog)
            found.append(bill)
            if any(f.kind == "proration" for line in bill.lines for f in line.factors) == month.is_prorated:
                return bill
    return found[0] if found else None


def _with_usage(read: Read, month: _Month) -> Read:
    usage, mix = month.usage or ZERO, month.mix
    if isinstance(mix, HalfHours):
        values = list(islice(cycle(mix), month.days * SLOTS_A_DAY))
        share = Fraction(usage) / Fraction(sum(values, ZERO) or 1)
        return replace(read, half_hours=HalfHours.of(list(map(cache(lambda kwh: MILLIONTH.share(kwh, share)), values))))
    if mix:
        weights = list(mix.values()) if any(mix.values()) else [Decimal(1)] * len(mix)
        # Running totals are rounded, so that the bands add up to the usage.
        totals = [HALF_UP_1.share(usage, Fraction(part) / Fraction(sum(weights))) for part in accumulate(weights)]
        by_band = {band: b - a for band, (a, b) in zip(mix, pairwise([ZERO, *totals]), strict=True)}
        return replace(read, usage_by_band=by_band)
    return replace(read, usage=month.usage)


def coarser(causes: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """The same under the fewer causes of `why_it_differs`."""
    sums = dict.fromkeys(("usage", *by_group(())), ZERO)
    for cause, yen in causes.items():
        if cause in _STEPS[:3]:
            sums["usage"] += yen
        elif cause in _STEPS:
            sums["prices"] += yen
        else:
            sums[cause] += yen
    return sums
