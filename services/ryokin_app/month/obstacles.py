"""What stands in the way of sending a month's bills: its kinds, and a count of what has been found."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from ryokin_messages.message import Message, Words

_EXAMPLES = 50
# In the order in which to deal with them. The texts name each kind, and the command that deals with it.
KINDS = (
    *("fault", "store-away", "waiting", "held", "rejected", "no-bill", "estimate", "billed-twice", "split-period"),
    *("demand-history", "placeholder", "outdated", "unused-credit", "required-supply", "on-its-way"),
    *("difference", "no-bills"),
)
# A person may judge these to be right as they are. The others are work that is not done, and have their own way out.
ACCEPTABLE = (
    "no-bill",
    "estimate",
    "billed-twice",
    "split-period",
    "demand-history",
    "placeholder",
    "outdated",
    "unused-credit",
    "required-supply",
)
# These are shown, but stand in nobody's way. At high voltage, an earlier held read may yet raise the contract power.
NOTES = ("held-earlier", "new-contract", "gap", "step", "accepted")


def name_of_kind(kind: str) -> Message:
    return Message(f"obstacles.{kind}")


def command_for(kind: str, month: str) -> str:
    """The one that lists or mends obstacles of that kind. Both front ends show it."""
    return str(Message(f"command.{kind}", month=month))


class Obstacle(NamedTuple):
    """One that can be accepted has the `start` of its period, and the `figures` that an acceptance is good for.

    `accepted` says by whom, and why. `cause` tells those of one kind apart, as a held read's check does.
    """

    kind: str
    supply_point_id: str | None
    text: Words
    number: int = 1
    start: date | None = None
    figures: str = ""
    accepted: str | None = None
    cause: str = ""

    def as_shown(self) -> "Obstacle":
        if self.accepted is None:
            return self
        text = Message("obstacle.accepted", kind=self.kind, text=self.text, by=self.accepted)
        return self._replace(kind="accepted", text=text)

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
        examples = self.examples.setdefault(shown.kind, [])
        if len(examples) < _EXAMPLES:
            examples.append(shown)

    def take(self, other: "Obstacles", kinds: Iterable[str]) -> None:
        """Its own count of each of those kinds, if it has found any."""
        for kind in kinds:
            if other.counts[kind] or other.found[kind]:
                self.counts[kind], self.found[kind] = other.counts[kind], other.found[kind]
                self.examples[kind] = list(other.examples.get(kind, ()))

    @property
    def in_the_way(self) -> dict[str, int]:
        return {kind: self.counts[kind] for kind in KINDS if self.counts[kind]}
