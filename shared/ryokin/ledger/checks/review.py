"""Runs the checks on a read."""

from collections.abc import Callable, Collection
from functools import lru_cache
from typing import NamedTuple

from ryokin.catalog.catalog import Catalog
from ryokin.catalog.checks import WARNING_CHECKS
from ryokin.errors import Doubted
from ryokin.ledger.checks.amounts import high_total, high_usage, low_usage
from ryokin.ledger.checks.capacity import capacity
from ryokin.ledger.checks.case import Case, Doubt
from ryokin.ledger.checks.dates import billing_month, future, gas_terms
from ryokin.ledger.checks.demand import demand_history
from ryokin.ledger.checks.meters import continuity, multiplier

Check = Callable[[Case], Doubt | None]
# A read is held under the first that doubts it.
CHECKS: dict[str, Check] = {
    check.__name__: check
    for check in (
        *(capacity, continuity, billing_month, gas_terms, multiplier, demand_history),
        *(future, high_usage, low_usage, high_total),
    )
}


class BilledInDoubt(NamedTuple):
    """A doubt about a read that was billed, since the check is off."""

    check: str
    event_id: str
    supply_point_id: str
    cause: str


def doubts_about(case: Case) -> dict[str, Doubt]:
    doubts = {}
    for name, check in _checks_run(case.catalog):
        if doubt := check(case):
            doubts[name] = doubt
    return doubts


def hold_or_warn(case: Case, doubts: dict[str, Doubt], released: Collection[str]) -> list[BilledInDoubt]:
    """Raises `Doubted` if a check that is on, and has not been released, doubts the read."""
    read, off = case.read, case.catalog.checks.off
    if holding := [name for name in doubts if name not in off and name not in released]:
        first, *others = holding
        cause = doubts[first].cause + "".join(f"; also {name}, {doubts[name].cause}" for name in others)
        release = f"ryokin reads release {read.supply_point_id} --previous-read-date {read.previous_read_date}"
        ways_out = f"Send the period again with the right values; or if it is true, run `{release} --reason TEXT`"
        figures = {name: str(value) for name, value in doubts[first].figures.items()}
        raise Doubted(first, f"{cause}. {ways_out}", figures | ({"also": " ".join(others)} if others else {}))
    return [
        BilledInDoubt(name, read.event_id, read.supply_point_id, doubts[name].cause) for name in doubts if name in off
    ]


@lru_cache(maxsize=8)
def _checks_run(catalog: Catalog) -> list[tuple[str, Check]]:
    return [(name, check) for name, check in CHECKS.items() if name in WARNING_CHECKS or name not in catalog.checks.off]
