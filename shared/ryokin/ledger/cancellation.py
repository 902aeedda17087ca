"""The revision that credits a bill in full."""

import msgspec

from ryokin.catalog.catalog import Catalog
from ryokin.charges.lines import NO_YEN
from ryokin.model.bill import Bill, Inputs, bill_id_of
from ryokin.model.period import Period
from ryokin.model.period_entries import Billed
from ryokin.model.read import Read
from ryokin.rating.first_revision import ENGINE_VERSION
from ryokin.rounding import ZERO


def cancellation(billed: Billed, period: Period, read: Read, catalog: Catalog) -> Bill:
    """Nothing to pay, addressed like the bill that it cancels. It needs no contract and no price."""
    plan = catalog.plans.get(billed.plan)
    return Bill(
        type="bill-calculated",
        schema_version=1,
        bill_id=bill_id_of(read.supply_point_id, read.previous_read_date),
        revision=1,
        cause="void",
        note=None,
        event_id=read.event_id,
        supply_point_id=read.supply_point_id,
        customer_id=billed.customer_id,
        plan=billed.plan,
        plan_name=plan.name if plan else billed.plan,
        supply=billed.supply,
        region=billed.region,
        billing_month=billed.billing_month,
        period_start=period.first_day,
        period_end=period.last_day,
        usage=None if billed.supply == "unmetered" else ZERO,
        max_demand_kw=None,
        contract_power_kw=None,
        lines=[],
        total_yen=0,
        tax_yen=0,
        tax_percent=0,
        special_measure_yen=NO_YEN,
        delta_yen=0,
        placeholders=(),
        catalog_hash=catalog.hash,
        engine_version=ENGINE_VERSION,
        inputs=Inputs(msgspec.Raw(read.to_json()), (), {}),
    )
