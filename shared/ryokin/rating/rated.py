"""What rating returns."""

from collections.abc import Sequence
from decimal import Decimal

import msgspec

from ryokin.events.bill import Supply
from ryokin.events.contract import Contract
from ryokin.period import Period
from ryokin.rounding import ONE, ZERO

NO_YEN = Decimal("0.00")


class Charge(msgspec.Struct, gc=False, omit_defaults=True):
    """A bill's `Line` in the making. A struct is several times quicker to build and to write."""

    code: str
    label: str
    quantity: Decimal
    unit_price: Decimal
    amount: Decimal
    month: str | None = None


class Rated(msgspec.Struct, gc=False):
    """A period's charges, before the ledger makes them a revision of a bill."""

    contracts: Sequence[Contract]
    customer_id: str
    plan: str
    plan_name: str
    supply: Supply
    region: str
    billing_month: str
    period: Period
    usage: Decimal | None
    lines: list[Charge]
    total_yen: int
    tax_percent: int
    special_measure_yen: Decimal
    placeholders: Sequence[str]
    earlier_demand_kw: dict[str, int]
    max_demand_kw: int | None = None
    contract_power_kw: int | None = None


def priced(code: str, label: str, quantity: Decimal, unit_price: Decimal, month: str | None = None) -> Charge:
    # Adding zero keeps no use at a negative price from showing as -0.00.
    return Charge(code, label, quantity, unit_price, quantity * unit_price + ZERO, month)


def lump(code: str, label: str, amount: Decimal) -> Charge:
    return Charge(code, label, ONE, amount, amount)


def sum_of(lines: Sequence[Charge]) -> Decimal:
    total = NO_YEN
    for line in lines:
        total += line.amount
    return total
