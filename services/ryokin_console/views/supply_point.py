"""One supply point: its contracts, bills, held reads and changes."""

import asyncio

from pydantic import Field

from ryokin import Contract
from ryokin.errors import detail_of
from ryokin.events.change import Change
from ryokin.files.tables.cells import supply_point
from ryokin.regions import unit_of
from ryokin.values import to_supply_point
from ryokin_app.audit import change_log
from ryokin_app.site import REDIS, Site, noting
from ryokin_app.supply_points import book_of
from ryokin_console.views.review import HeldRow, PeriodRow, held_rows, period_rows
from ryokin_console.views.view import NotFound, View
from ryokin_messages.message import Message

_MOST_CHANGES = 200


class SupplyPointView(View):
    supply_point_id: str
    unit: str
    contracts: list[Contract] = Field(default_factory=list)
    plan_names: dict[str, str] = Field(default_factory=dict)
    periods: list[PeriodRow] = Field(default_factory=list)
    held: list[HeldRow] = Field(default_factory=list)
    changes: list[Change] = Field(default_factory=list, description="The latest first.")


async def supply_point_view(site: Site, text: str) -> SupplyPointView:
    try:
        point = to_supply_point(supply_point(text))
    except ValueError as error:
        raise NotFound(detail_of(error)) from None
    view = SupplyPointView(supply_point_id=point, unit=unit_of(point))
    with noting(view.away):
        book = await book_of(site, point)
        view.contracts, view.periods, view.held = (
            [Contract.model_validate(version.fields()) for version in book.contracts],
            period_rows(point, book.account),
            held_rows(point, book),
        )
        view.plan_names = {v.plan: plan.name for v in view.contracts if (plan := book.policy.catalog.plans.get(v.plan))}
    with noting(view.away):
        changes = await asyncio.to_thread(lambda: list(change_log(site, point=point)))
        view.changes = changes[::-1][:_MOST_CHANGES]
    if not (view.contracts or view.periods or view.held or view.changes or REDIS in view.away):
        raise NotFound(Message("console.no_such_point", point=point))
    return view
