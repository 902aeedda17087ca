"""One supply point: its contracts, bills, held reads and changes."""

import asyncio

from pydantic import Field

from ryokin import Contract
from ryokin.events.change import Change
from ryokin.regions import unit_of
from ryokin_app.audit import change_log
from ryokin_app.reads.held import HeldFilter
from ryokin_app.reads.rejected import rejected_at
from ryokin_app.site import REDIS, noting
from ryokin_app.status import require_the_ledger
from ryokin_app.supply_points import book_of
from ryokin_console.routing import Console
from ryokin_console.views.review import HeldRow, held_rows
from ryokin_console.views.tenancy import PeriodRow, TenancyRow, period_rows, tenancy_rows
from ryokin_console.views.view import BadField, NotFound, Record, View, point_in
from ryokin_messages.message import Message

_MOST_CHANGES = 200


class SupplyPointView(View):
    supply_point_id: str
    unit: str
    contracts: list[Contract] = Field(default_factory=list)
    plan_names: dict[str, str] = Field(default_factory=dict)
    periods: list[PeriodRow] = Field(default_factory=list)
    held: list[HeldRow] = Field(default_factory=list)
    tenancies: list[TenancyRow] = Field(default_factory=list)
    rejected: list[Record] = Field(default_factory=list, description="Reads that nobody has mended or dismissed.")
    changes: list[Change] = Field(default_factory=list, description="The latest first.")


async def supply_point_view(parts: Console, supply_point_id: str) -> SupplyPointView:
    """Contract versions, billed periods, held reads and changes."""
    try:
        site, point = parts.site, point_in(supply_point_id)
    except BadField as error:
        raise NotFound(error.detail) from None
    view = SupplyPointView(supply_point_id=point, unit=unit_of(point))
    with noting(view.away):
        await require_the_ledger(site)
        book = await book_of(site, point)
        view.contracts = [Contract.model_validate(version.fields()) for version in book.contracts]
        view.periods, view.tenancies = period_rows(point, book.account), tenancy_rows(book)
        view.held = held_rows(book, HeldFilter())
        view.plan_names = {v.plan: plan.name for v in view.contracts if (plan := book.policy.catalog.plans.get(v.plan))}
        view.rejected = [read._asdict() for read in await rejected_at(site, point)]
    with noting(view.away):
        changes = await asyncio.to_thread(lambda: list(change_log(site, point=point)))
        view.changes = changes[::-1][:_MOST_CHANGES]
    if not (view.contracts or view.periods or view.held or view.rejected or view.changes or REDIS in view.away):
        raise NotFound(Message("console.no_such_point", point=point))
    return view
