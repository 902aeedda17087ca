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
    read, scope, total_yen = part.read, part.scope, int(total)
    return Bill(
        type="bill-calculated",
        schema_version=1,
        bill_id=bill_id_of(read.supply_point_id, read.previous_read_date),
        revision=1,
        cause="read",
        note=None,
        event_id=read.event_id,
        supply_point_id=read.supply_point_id,
        customer_id=part.contract.customer_id,
        plan=scope.plan_id,
        plan_name=catalog.plans[scope.plan_id].name,
        supply=scope.supply,
        region=part.contract.supply_region,
        billing_month=scope.month,
        period_start=scope.period.first_day,
        period_end=scope.period.last_day,
        usage=usage,
        max_demand_kw=demand.max_kw if demand else None,
        contract_power_kw=demand.power_kw if demand else None,
        lines=lines,
        total_yen=total_yen,
        tax_yen=included_tax_yen(total_yen, tax_percent),
        tax_percent=tax_percent,
        special_measure_yen=measure_yen(lines),
        delta_yen=total_yen,
        placeholders=placeholders,
        catalog_hash=catalog.hash,
        engine_version=ENGINE_VERSION,
        inputs=Inputs(msgspec.Raw(read.to_json()), versions, earlier_demand_kw or {}),
    )


def require_a_total_in_range(bill: Bill) -> None:
    """Consumers' models and databases take no other, whatever the checks say."""
    if bill.total_yen > MAX_YEN:
        raise Invalid({"usage": Message("bill.too_large", total_yen=bill.total_yen)})
    if bill.total_yen < 0:
        raise Rejected(
            "missing_rate", Message("bill.negative", billing_month=bill.billing_month, total_yen=bill.total_yen)
        )
