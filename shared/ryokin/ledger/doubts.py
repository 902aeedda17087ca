"""Runs the checks on a read."""

from collections.abc import Collection
from typing import NamedTuple

from ryokin.checks.check import Case, Doubt
from ryokin.checks.settings import checks_off, checks_to_run
from ryokin.errors import Doubted
from ryokin_messages.message import Message


class BilledInDoubt(NamedTuple):
    """A doubt about a read that was billed, since the check is off."""

    check: str
    event_id: str
    supply_point_id: str
    cause: Message


def doubts_about(case: Case) -> dict[str, Doubt]:
    doubts = {}
    for name, check in checks_to_run(case.catalog):
        if doubt := check(case):
            doubts[name] = doubt
    return doubts


def hold_or_warn(case: Case, doubts: dict[str, Doubt], released: Collection[str]) -> list[BilledInDoubt]:
    """Raises `Doubted` if a check that is on, and has not been released, doubts the read."""
    read, off = case.read, checks_off(case.catalog)
    if holding := [name for name in doubts if name not in off and name not in released]:
        first, *others = holding
        causes = [doubts[first].cause]
        causes += [Message("doubt.also", check=name, cause=doubts[name].cause) for name in others]
        detail = Message("doubt", causes=causes, supply_point_id=read.supply_point_id, start=read.previous_read_date)
        figures = {name: str(value) for name, value in doubts[first].figures.items()}
        raise Doubted(first, detail, figures | ({"also": " ".join(others)} if others else {}))
    return [
        BilledInDoubt(name, read.event_id, read.supply_point_id, doubts[name].cause) for name in doubts if name in off
    ]
