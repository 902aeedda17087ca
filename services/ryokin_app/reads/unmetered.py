"""Reads for contracts without a meter."""

from collections.abc import AsyncIterator
from datetime import date
from typing import Any

from ryokin.catalog.catalog import Catalog
from ryokin.events.read import checked_read
from ryokin.model.bill import bill_id_of
from ryokin.model.contract import spans_of, supplies_of
from ryokin.model.read import Read
from ryokin_app.site import Site
from ryokin_app.supply_points import supply_points
from ryokin_streams.publisher import Publisher


async def publish_unmetered(site: Site, district: str, cycle: tuple[date, date], billing_month: str | None) -> int:
    """A read for each unmetered contract of the district. The same call always gives the same reads."""
    async with site.redis() as connection:
        publisher = Publisher(connection)
        async for read in _reads(site, (await site.policy(connection)).catalog, district, cycle, billing_month):
            await publisher.add(read)
        await publisher.flush()
    return publisher.published


async def _reads(
    site: Site, catalog: Catalog, district: str, cycle: tuple[date, date], billing_month: str | None
) -> AsyncIterator[Read]:
    plans = {plan_id for plan_id, plan in catalog.plans.items() if plan.supply == "unmetered"}
    async for point, versions, _ in supply_points(site):
        spans = [span for span in spans_of(versions) if span[2].plan in plans and span[0] < cycle[1]]
        for start, end, contract in supplies_of(spans):
            if contract.district != district or end <= cycle[0]:
                continue
            first, last = max(start, cycle[0]), min(end, cycle[1])
            fields: dict[str, Any] = {"previous_read_date": first, "read_date": last, "billing_month": billing_month}
            fields |= {"supply_starts": first > cycle[0], "supply_ends": last < cycle[1]}
            if (first, last) != cycle:
                fields |= {"cycle_start": cycle[0], "cycle_end": cycle[1]}
            yield checked_read(fields | {"event_id": f"unmetered-{bill_id_of(point, first)}", "supply_point_id": point})
