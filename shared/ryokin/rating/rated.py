"""What rating returns."""

from collections.abc import Sequence
from decimal import Decimal

import msgspec

from ryokin.charges.lines import Item
from ryokin.events.bill import Adjustment, Supply
from ryokin.events.stored_contract import AnyContract
from ryokin.period import Period


class Rated(msgspec.Struct, gc=False, kw_only=True):
    """A period's charges, before the ledger makes them a revision of a bill."""

    contracts: Sequence[AnyContract]
    customer_id: str
    plan: str
    plan_name: str
    supply: Supply
    region: str
    billing_month: str
    period: Period
    usage: Decimal | None
    lines: list[Item]
    total_yen: int
    tax_percent: int
    special_measure_yen: Decimal
    placeholders: Sequence[str]
    earlier_demand_kw: dict[str, int]
    max_demand_kw: int | None = None
    contract_power_kw: int | None = None
    adjustments: Sequence[Adjustment] = ()
