"""What a run of the worker did, for the operator who started it with `--once`."""

from collections import Counter
from dataclasses import dataclass, field

from ryokin.ledger.outcomes import Outcomes


@dataclass
class Summary:
    """`held` is by partition, and counts the reads of earlier runs too."""

    counts: Counter[str] = field(default_factory=Counter)
    warnings: Counter[str] = field(default_factory=Counter)
    held: dict[int, int] = field(default_factory=dict)
    lost: list[int] = field(default_factory=list)

    def note(self, outcomes: Outcomes) -> None:
        self.counts.update(outcomes.counts)
        self.warnings.update(warning.check for warning in outcomes.warnings)

    def add(self, other: "Summary") -> None:
        self.counts.update(other.counts)
        self.warnings.update(other.warnings)
        self.held |= other.held
        self.lost += other.lost
