"""Writes a bill-calculated event. The same inputs give the same bytes."""

from collections.abc import Sequence
from typing import Any

import msgspec

from ryokin.catalog.catalog import Catalog
from ryokin.charges.lines import NO_YEN
from ryokin.errors import Invalid, Rejected
from ryokin.events.bill import MAX_YEN, Bill, Cause, Release, bill_id_of
from ryokin.events.plain_read import AnyRead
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


# A field that is never set is left out.
_Bill: Any = msgspec.defstruct("_Bill", [(name, Any, msgspec.UNSET) for name in Bill.model_fields], gc=False)


def require_a_total_in_range(rated: Rated) -> None:
    """Consumers' models and databases take no other, whatever the checks say."""
    if rated.total_yen > MAX_YEN:
        raise Invalid({"usage": f"gives a total of ¥{rated.total_yen:,}, which no bill can carry; correct the read"})
    if rated.total_yen < 0:
        cause = f"the prices for {rated.billing_month} give a total of ¥{rated.total_yen:,}"
        raise Rejected("missing_rate", f"{cause}; correct them in the catalog layer")


def encode_bill(rated: Rated, read: AnyRead, read_json: bytes, issue: Issue, catalog_hash: str) -> bytes:
    """The JSON of `Bill`, written directly: building the model first would double the cost of a bill."""
    point, contracts = read.supply_point_id, []
    for version in rated.contracts:
        contracts.append(msgspec.Raw(version.to_json()))
    inputs = _Inputs(read=msgspec.Raw(read_json), contracts=contracts, earlier_demand_kw=rated.earlier_demand_kw)
    if issue.inferred:
        inputs.inferred = issue.inferred
    if rated.adjustments:
        inputs.adjustments = [item.model_dump(exclude_defaults=True) for item in rated.adjustments]
    bill = _Bill()  # CPython takes several times as long over a call with more than 15 keywords
    bill.type = "bill-calculated"
    bill.schema_version = 1
    bill.bill_id = bill_id_of(point, read.previous_read_date)
    bill.revision = issue.revision
    bill.cause = issue.cause
    bill.note = issue.note
    bill.event_id = issue.event_id
    bill.supply_point_id = point
    bill.customer_id = rated.customer_id
    bill.plan = rated.plan
    bill.plan_name = rated.plan_name
    bill.supply = rated.supply
    bill.region = rated.region
    bill.billing_month = rated.billing_month
    bill.period_start = rated.period.first_day
    bill.period_end = rated.period.last_day
    bill.usage = rated.usage
    bill.max_demand_kw = rated.max_demand_kw
    bill.contract_power_kw = rated.contract_power_kw
    bill.lines = rated.lines
    bill.total_yen = rated.total_yen
    bill.tax_yen = included_tax_yen(rated.total_yen, rated.tax_percent)
    bill.tax_percent = rated.tax_percent
    bill.special_measure_yen = rated.special_measure_yen
    bill.delta_yen = rated.total_yen - issue.previous_total_yen
    bill.placeholders = rated.placeholders
    bill.catalog_hash = catalog_hash
    bill.engine_version = issue.engine_version
    bill.inputs = inputs
    if issue.release:
        bill.release = issue.release.model_dump()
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
