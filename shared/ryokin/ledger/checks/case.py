"""What a check looks at, and what it says."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import msgspec

from ryokin.catalog.catalog import Catalog
from ryokin.events.plain_read import AnyRead
from ryokin.events.stored_contract import AnyContract
from ryokin.ledger.periods import Periods
from ryokin.period import Period
from ryokin.rating.rated import Rated
from ryokin.regions import is_gas


class Doubt(NamedTuple):
    """`cause` starts with a field's name, and holds figures but no user's text."""

    cause: str
    figures: dict[str, object]


class Case(msgspec.Struct, gc=False, kw_only=True):
    """`read` has its inferred flags, and `contracts` cover its period. A read that lacks a price is not `rated`."""

    read: AnyRead
    period: Period
    contracts: Sequence[AnyContract]
    all_versions: Sequence[AnyContract]
    usage: int | None
    rated: Rated | None
    periods: Periods
    arrived: date | None
    catalog: Catalog

    @property
    def unit(self) -> str:
        return "m³" if is_gas(self.read.supply_point_id) else "kWh"

    def days_on_each_contract(self) -> list[tuple[AnyContract, range]]:
        first_day, days = self.period.first_day, self.period.days
        starts = [0, *((version.valid_from - first_day).days for version in self.contracts[1:]), days]
        return [(version, range(starts[n], starts[n + 1])) for n, version in enumerate(self.contracts)]
