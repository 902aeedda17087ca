"""What rating returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from ryokin.events.bill import Line, Supply
from ryokin.events.contract import Contract
from ryokin.period import Period
from ryokin.rounding import ONE, ZERO

NO_YEN = Decimal("0.00")


@dataclass(slots=True)
class Rated:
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
    lines: list[Line]
    total_yen: int
    tax_percent: int
    special_measure_yen: Decimal
    placeholders: Sequence[str]
    earlier_demand_kw: dict[str, int]
    max_demand_kw: int | None = None
    contract_power_kw: int | None = None


def priced(code: str, label: str, quantity: Decimal, unit_price: Decimal, month: str | None = None) -> Line:
    # Adding zero keeps no use at a negative price from showing as -0.00.
    return Line(code, label, quantity, unit_price, quantity * unit_price + ZERO, month)


def lump(code: str, label: str, amount: Decimal) -> Line:
    return Line(code, label, ONE, amount, amount)


def sum_of(lines: Sequence[Line]) -> Decimal:
    total = NO_YEN
    for line in lines:
        total += line.amount
    return total
