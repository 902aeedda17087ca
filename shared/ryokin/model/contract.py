"""One version of a supply contract (需給契約)."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from ryokin.model.period import DAY
from ryokin.regions import default_region


class Contract(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """A version holds until the next begins, or through `valid_to`. `events.contract` describes each field."""

    supply_point_id: str
    customer_id: str
    plan: str
    valid_from: date
    valid_to: date | None = None
    amperes: int | None = None
    kva: Decimal | None = None
    kw: Decimal | None = None
    meters: int = 1
    region: str | None = None
    district: str | None = None
    customer_name: str | None = None
    direct_debit: bool = False
    large_volume: bool = False
    demand_history: dict[str, Decimal] | None = None
    supply_starts: bool = False
    options: tuple[str, ...] = ()
    levy_relief_percent: Decimal | None = None
    customer_name_kana: str | None = None

    @property
    def supply_region(self) -> str:
        return self.region or default_region(self.supply_point_id)

    def fields(self) -> dict[str, Any]:
        return msgspec.structs.asdict(self)

    def to_json(self) -> bytes:
        return _encode(self)


CONTRACT_FIELDS = Contract.__struct_fields__
# It was checked before it was stored, so only its types are checked again.
stored_contract = msgspec.json.Decoder(Contract).decode
_encode = msgspec.json.Encoder().encode


Span = tuple[date, date, Contract]  # first day, the day after the last, and the version in force


def spans_of(versions: Sequence[Contract]) -> list[Span]:
    successors = [*(version.valid_from for version in versions[1:]), date.max]
    return [
        (version.valid_from, min(successor, version.valid_to + DAY if version.valid_to else date.max), version)
        for version, successor in zip(versions, successors, strict=False)
    ]


def supplies_of(spans: Iterable[Span]) -> list[Span]:
    """One customer's adjoining versions joined, each run under its last version."""
    joined: list[Span] = []
    for start, end, contract in spans:
        continues = joined and joined[-1][1] == start and joined[-1][2].customer_id == contract.customer_id
        joined.append((joined.pop()[0] if continues else start, end, contract))
    return joined
