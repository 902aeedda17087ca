"""A contract version as the ledger reads it back: several times quicker than the model to build and to look at."""

from datetime import date
from decimal import Decimal
from typing import TypeVar

import msgspec

from ryokin.events.contract import Contract
from ryokin.regions import default_region


class StoredContract(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """The fields of `Contract`, which validated them before they were stored. Only their types are checked again."""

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

    @property
    def supply_region(self) -> str:
        return self.region or default_region(self.supply_point_id)

    def to_json(self) -> bytes:
        return _encode(self)


AnyContract = Contract | StoredContract
SomeContract = TypeVar("SomeContract", bound=AnyContract)
stored_contract = msgspec.json.Decoder(StoredContract).decode
_encode = msgspec.json.Encoder().encode
