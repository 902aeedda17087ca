"""What a customer's last twelve months would have cost on each plan that is on sale."""

import asyncio
from collections import Counter

from pydantic import BaseModel, Field

from ryokin.price_review.other_terms import STAYS, Tried
from ryokin_app.bills.simulation import other_terms, under_each_plan
from ryokin_app.status import require_the_ledger
from ryokin_console.routing import Console
from ryokin_console.views.view import Said, View, point_in

_MONTHS = 12


class PlanRow(BaseModel):
    """It has `total_yen` if every month can be rated on the plan, and else a `reason`."""

    plan: str
    total_yen: int | None = None
    by_month: dict[str, int] = Field(default_factory=dict)
    reason: Said = None


class PlansView(View):
    customer_id: str
    supply_point_id: str
    plan: str | None = Field(description="That of the last month.")
    billed: dict[str, int | None] = Field(description="By month. History may not say.")
    own_yen: int | None = Field(description="What their own plan comes to, rated as the others are.")
    plans: list[PlanRow] = Field(description="The cheapest first.")


async def plans_view(parts: Console, supply_point_id: str, customer: str) -> PlansView:
    """That customer's last twelve months there, on each plan."""
    site, point = parts.site, point_in(supply_point_id)
    await require_the_ledger(site)
    terms = await other_terms(site, None, None, {}, cheapest=True)
    tried = await asyncio.to_thread(under_each_plan, site, point, customer, terms, _MONTHS)
    billed: dict[str, int | None] = {}
    for own in tried:
        so_far = billed.get(own.billing_month, 0)
        billed[own.billing_month] = None if so_far is None or own.billed_yen is None else so_far + own.billed_yen
    rows = {plan: _row_of(plan, tried) for plan in ((*tried[-1].totals, *tried[-1].reasons) if tried else ())}
    stays = rows.pop(STAYS, PlanRow(plan=STAYS))
    plan = tried[-1].plan if tried else None
    return PlansView(
        customer_id=customer,
        supply_point_id=point,
        plan=plan,
        own_yen=rows.get(plan or STAYS, stays).total_yen,
        billed=billed,
        plans=sorted(rows.values(), key=lambda row: (row.total_yen is None, row.total_yen)),
    )


def _row_of(plan: str, tried: list[Tried]) -> PlanRow:
    by_month = Counter[str]()
    for own in tried:
        choice = plan if plan in own.totals or plan in own.reasons else STAYS
        if choice in own.reasons:
            return PlanRow(plan=plan, reason=own.reasons[choice].at(own.billing_month))
        by_month[own.billing_month] += own.totals[choice]
    return PlanRow(plan=plan, total_yen=by_month.total(), by_month=by_month)
