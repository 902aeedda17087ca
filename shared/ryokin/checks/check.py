"""What a check is, what it looks at, and what it says."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple

import msgspec

from ryokin.catalog.catalog import Catalog
from ryokin.model.bill import Bill
from ryokin.model.contract import Contract
from ryokin.model.history import Timeline
from ryokin.model.period import Period
from ryokin.model.read import Read
from ryokin.regions import unit_of
from ryokin_messages.message import Message


class Doubt(NamedTuple):
    """`cause` starts with a field's name, and holds figures but no user's text."""

    cause: Message
    figures: dict[str, object]


class Case(msgspec.Struct, gc=False, kw_only=True):
    """`read` has its inferred flags, and `contracts` cover its period. `bill` is None if a price is missing."""

    read: Read
    period: Period
    contracts: Sequence[Contract]
    all_versions: Sequence[Contract]
    usage: int | None
    bill: Bill | None
    periods: Timeline
    arrived: date | None
    catalog: Catalog

    @property
    def unit(self) -> str:
        return unit_of(self.read.supply_point_id)

    def days_on_each_contract(self) -> list[tuple[Contract, range]]:
        first_day, days = self.period.first_day, self.period.days
        starts = [0, *((version.valid_from - first_day).days for version in self.contracts[1:]), days]
        return [(version, range(starts[n], starts[n + 1])) for n, version in enumerate(self.contracts)]


class Check(NamedTuple):
    """A read is held under the lowest `rank` that doubts it.

    A check that can hold a true read is off until a layer turns it on. Meanwhile it may still warn.
    One with `limits` takes a value of that type before the case. `starter` is what `catalog init` writes for it.
    """

    name: str
    doubt: Callable[..., Doubt | None]
    rank: int
    while_off: Literal["is silent", "warns", "never off"] = "is silent"
    limits: Any = None
    starter: str = "true"
