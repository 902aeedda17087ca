"""What stands in the way of sending a month's bills: its kinds, and a count of what has been found."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

_EXAMPLES = 50
# Each kind, in the order in which to deal with them, and the command that lists or mends it.
KINDS = {
    "fault": ("faults in Redis", "ryokin status"),
    "store-away": ("stores not reached", "ryokin reconcile"),
    "waiting": ("reads waiting on the streams", "ryokin serve --once"),
    "held": ("held reads", "ryokin reads held --month {month}"),
    "rejected": ("rejected reads", "ryokin reads rejected"),
    "no-bill": ("contracts with no bill", "ryokin reads missing --month {month}"),
    "estimate": ("open estimates", "ryokin reads estimates --month {month}"),
    "billed-twice": ("periods whose readings overlap", "ryokin reads missing --month {month}"),
    "demand-history": ("bills whose twelve months' demand is not all known", "ryokin contracts import FILE --amend"),
    "placeholder": ("bills that rest on placeholders", "ryokin catalog check --month {month}"),
    "outdated": ("bills that today's contracts and prices would change", "ryokin rebill --month {month}"),
    "unused-credit": ("credits that no longer fit their bill", "ryokin adjust --help"),
    "on-its-way": ("bills on their way to a store", "ryokin reconcile --month {month}"),
    "difference": ("differences between the stores", "ryokin reconcile --month {month}"),
    "no-bills": ("months with no bill at all", "ryokin invoicing export --month {month}"),
}
# A person may judge these to be right as they are. The others are work that is not done, and have their own way out.
ACCEPTABLE = ("no-bill", "estimate", "billed-twice", "demand-history", "placeholder", "outdated", "unused-credit")
# These are shown, but stand in nobody's way.
NOTES = {
    # At high voltage, one of them may yet raise this month's contract power.
    "held-earlier": ("reads of earlier months that are still held", "ryokin reads held"),
    "new-contract": (
        "contracts that start during the month, and have no bill yet",
        "ryokin reads missing --month {month}",
    ),
    "gap": ("gaps between billed periods", "ryokin reads missing --month {month}"),
    "step": ("readings that do not follow on", "ryokin reads missing --month {month}"),
    "accepted": ("obstacles that a person has accepted", "ryokin audit log --kind acceptance"),
}


class Obstacle(NamedTuple):
    """One that can be accepted has the `start` of its period, and the `figures` that an acceptance is good for.

    `accepted` says by whom, and why.
    """

    kind: str
    supply_point_id: str | None
    text: str
    number: int = 1
    start: date | None = None
    figures: str = ""
    accepted: str | None = None

    def as_shown(self) -> "Obstacle":
        if self.accepted is None:
            return self
        return self._replace(kind="accepted", text=f"{self.kind}, {self.text}; accepted by {self.accepted}")

    def record(self) -> dict[str, Any]:
        return {"kind": self.kind, "supply_point_id": self.supply_point_id, "text": self.text, "number": self.number}


@dataclass
class Obstacles:
    """Counts by kind, with the first few of each. `found` counts those that are accepted under their own kind."""

    counts: Counter[str] = field(default_factory=Counter)
    found: Counter[str] = field(default_factory=Counter)
    examples: dict[str, list[Obstacle]] = field(default_factory=dict)

    def add(self, obstacle: Obstacle) -> None:
        self.found[obstacle.kind] += obstacle.number
        shown = obstacle.as_shown()
        self.counts[shown.kind] += shown.number
        if len(own := self.examples.setdefault(shown.kind, [])) < _EXAMPLES:
            own.append(shown)

    @property
    def in_the_way(self) -> dict[str, int]:
        return {kind: self.counts[kind] for kind in KINDS if self.counts[kind]}
