"""How often something was met, and the first few names, for a warning."""

from collections.abc import Iterable
from dataclasses import dataclass, field

_NAMES_KEPT = 10


@dataclass
class Occurrences:
    count: int = 0
    names: list[str] = field(default_factory=list)

    def update(self, names: Iterable[str]) -> None:
        for name in names:
            self.count += 1
            if len(self.names) < _NAMES_KEPT and name not in self.names:
                self.names.append(name)
