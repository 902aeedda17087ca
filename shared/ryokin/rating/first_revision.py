"""Puts a period's lines and their total into a bill."""

from collections.abc import Sequence
from decimal import Decimal

import msgspec

from ryokin.catalog.catalog import Catalog
from ryokin.charges.charge import Part
from ryokin.charges.demand import Demand
from ryokin.charges.special_measure import measure_yen
from ryokin.errors import Invalid, Rejected
from ryokin.model.bill import MAX_YEN, Bill, Inputs, Line, bill_id_of
from ryokin.model.contract import Contract
from ryokin.rounding import included_tax_yen
from ryokin_messages.message import Message

# Raised whenever the same inputs would give another amount. Replay rates each bill as its own version did.
# Version 1 rounded each band of `usage_by_band` by itself even on a plan without bands.
ENGINE_VERSION = "2"


def first_revision(
    part: Part,
    versions: Sequence[Contract],
    lines: list[Line],
    total: Decimal,
    *,
    usage: Decimal | None,
    tax_percent: int,
    placeholders: tuple[str, ...],
    catalog: Catalog,
    demand: Demand | None = None,
    earlier_demand_kw: dict[str, int] | None = None,
) -> Bill:
    """`part` is the one whose terms head the bill."""
    read = part.read
    scope = part.scope
    total_yen = int(total)
    # In the order of its fields. Python would pass so many keywords through a dictionary, for every bill.
    return Bill(
        "bill-calculated",
        1,  # schema_version
        bill_id_of(read.supply_point_id, read.previous_read_date),
        1,  # revision
        "read",  # cause
        None,  # note
        read.event_id,
        read.supply_point_id,
        part.contract.customer_id,
        scope.plan_id,
        catalog.plans[scope.plan_id].name,
        scope.supply,
        scope.region,
        scope.month,
        scope.period.first_day,
        scope.period.last_day,
        usage,
        demand.max_kw if demand else None,
        demand.power_kw if demand else None,
        lines,
        total_yen,
        included_tax_yen(total_yen, tax_percent),
        tax_percent,
        measure_yen(lines),
        total_yen,  # delta_yen
        placeholders,
        catalog.hash,
        ENGINE_VERSION,
        Inputs(msgspec.Raw(read.to_json()), versions, earlier_demand_kw or {}),
    )


def require_a_total_in_range(bill: Bill) -> None:
    """Consumers' models and databases take no other, whatever the checks say."""
    if bill.total_yen > MAX_YEN:
        raise Invalid({"usage": Message("bill.too_large", total_yen=bill.total_yen)})
    if bill.total_yen < 0:
        problem = Message("bill.negative", billing_month=bill.billing_month, total_yen=bill.total_yen)
        raise Rejected("missing_rate", problem)
