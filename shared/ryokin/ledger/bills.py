"""Writes a bill-calculated event. The same inputs give the same bytes."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from ryokin.catalog.catalog import Catalog
from ryokin.charges.lines import NO_YEN, Item
from ryokin.errors import Invalid, Rejected
from ryokin.events.bill import MAX_YEN, Cause, Release, Supply, bill_id_of
from ryokin.events.read import Read
from ryokin.ledger.periods import Billed
from ryokin.period import Period
from ryokin.rating.rate import ENGINE_VERSION
from ryokin.rating.rated import Rated
from ryokin.rounding import ZERO, included_tax_yen

_encode = msgspec.json.Encoder().encode


class Issue(msgspec.Struct, gc=False, kw_only=True):
    """What the ledger adds to the rated charges."""

    revision: int = 1
    previous_total_yen: int = 0
    cause: Cause = "read"
    event_id: str
    note: str | None = None
    inferred: Sequence[str] = ()
    release: Release | None = None
    engine_version: str = ENGINE_VERSION


class _Inputs(msgspec.Struct, gc=False, kw_only=True, omit_defaults=True):
    read: msgspec.Raw
    contracts: list[msgspec.Raw]
    earlier_demand_kw: dict[str, int]
    inferred: Sequence[str] | None = None
    adjustments: list[dict[str, Any]] | None = None


class _Bill(msgspec.Struct, gc=False, kw_only=True, omit_defaults=True):
    """`Bill`, in the order in which its fields are written."""

    type: str
    schema_version: int
    bill_id: str
    revision: int
    cause: Cause
    note: str | None
    event_id: str
    supply_point_id: str
    customer_id: str
    plan: str
    plan_name: str
    supply: Supply
    region: str
    billing_month: str
    period_start: date
    period_end: date
    usage: Decimal | None
    max_demand_kw: int | None
    contract_power_kw: int | None
    lines: list[Item]
    total_yen: int
    tax_yen: int
    tax_percent: int
    special_measure_yen: Decimal
    delta_yen: int
    placeholders: Sequence[str]
    catalog_hash: str
    engine_version: str
    inputs: _Inputs
    release: dict[str, Any] | None = None


def require_a_total_in_range(rated: Rated) -> None:
    """Consumers' models and databases take no other, whatever the checks say."""
    if rated.total_yen > MAX_YEN:
        raise Invalid({"usage": f"gives a total of ¥{rated.total_yen:,}, which no bill can carry; correct the read"})
    if rated.total_yen < 0:
        cause = f"the prices for {rated.billing_month} give a total of ¥{rated.total_yen:,}"
        raise Rejected("missing_rate", f"{cause}; correct them in the catalog layer")


def encode_bill(rated: Rated, read: Read, read_json: bytes, issue: Issue, catalog_hash: str) -> bytes:
    """The JSON of `Bill`, written directly: building the model first would double the cost of a bill."""
    point, contracts = read.supply_point_id, []
    for version in rated.contracts:
        contracts.append(msgspec.Raw(version.to_json()))
    inputs = _Inputs(read=msgspec.Raw(read_json), contracts=contracts, earlier_demand_kw=rated.earlier_demand_kw)
    if issue.inferred:
        inputs.inferred = issue.inferred
    if rated.adjustments:
        inputs.adjustments = [item.model_dump(exclude_defaults=True) for item in rated.adjustments]
    first_day, last_day, _ = rated.period
    bill = _Bill(
        type="bill-calculated",
        schema_version=1,
        bill_id=bill_id_of(point, read.previous_read_date),
        revision=issue.revision,
        cause=issue.cause,
        note=issue.note,
        event_id=issue.event_id,
        supply_point_id=point,
        customer_id=rated.customer_id,
        plan=rated.plan,
        plan_name=rated.plan_name,
        supply=rated.supply,
        region=rated.region,
        billing_month=rated.billing_month,
        period_start=first_day,
        period_end=last_day,
        usage=rated.usage,
        max_demand_kw=rated.max_demand_kw,
        contract_power_kw=rated.contract_power_kw,
        lines=rated.lines,
        total_yen=rated.total_yen,
        tax_yen=included_tax_yen(rated.total_yen, rated.tax_percent),
        tax_percent=rated.tax_percent,
        special_measure_yen=rated.special_measure_yen,
        delta_yen=rated.total_yen - issue.previous_total_yen,
        placeholders=rated.placeholders,
        catalog_hash=catalog_hash,
        engine_version=issue.engine_version,
        inputs=inputs,
        release=issue.release.model_dump() if issue.release else None,
    )
    return _encode(bill)


def cancellation(billed: Billed, period: Period, catalog: Catalog) -> Rated:
    """Nothing to pay, addressed like the bill that it cancels. It needs no contract and no price."""
    plan = catalog.plans.get(billed.plan)
    return Rated(
        contracts=(),
        customer_id=billed.customer_id,
        plan=billed.plan,
        plan_name=plan.name if plan else billed.plan,
        supply=billed.supply,
        region=billed.region,
        billing_month=billed.billing_month,
        period=period,
        usage=None if billed.supply == "unmetered" else ZERO,
        lines=[],
        total_yen=0,
        tax_percent=0,
        special_measure_yen=NO_YEN,
        placeholders=(),
        earlier_demand_kw={},
    )
