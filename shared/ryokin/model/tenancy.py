"""The days for which one customer has a supply point."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

from ryokin.model.contract import Contract, spans_of, supplies_of
from ryokin.model.period import DAY

Tense = Literal["past", "current", "future"]


class Tenancy(NamedTuple):
    """It has no `last_day` until one is known."""

    first_day: date
    last_day: date | None
    versions: list[Contract]

    @property
    def customer_id(self) -> str:
        return self.versions[0].customer_id

    def tense_on(self, day: date) -> Tense:
        if day < self.first_day:
            return "future"
        return "past" if self.last_day and self.last_day < day else "current"

    def version_on(self, day: date) -> Contract:
        """The one in force, or else the nearest."""
        return next((version for version in reversed(self.versions) if version.valid_from <= day), self.versions[0])


def tenancies_of(versions: Sequence[Contract]) -> list[Tenancy]:
    return [
        Tenancy(start, None if end == date.max else end - DAY, [v for v in versions if start <= v.valid_from < end])
        for start, end, _ in supplies_of(spans_of(versions))
    ]
