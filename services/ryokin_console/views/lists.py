"""The whole list behind each of a month's counts."""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import date, datetime
from functools import partial
from typing import Annotated, Literal

from fastapi import Depends
from pydantic import BaseModel, Field

from ryokin.model.bill import point_of
from ryokin.names import searchable
from ryokin_app.month.obstacles import KINDS, NOTES
from ryokin_app.month.overview import invoices_after, page_of_bills, posted_in
from ryokin_app.site import Site, noting
from ryokin_app.status import require_the_ledger
from ryokin_app.supply_points import books_of
from ryokin_console.obstacle_list import ObstacleList
from ryokin_console.routing import ChosenMonth, Console, Parts
from ryokin_console.survey import HELD_KINDS
from ryokin_console.views.view import NotFound, Said, View
from ryokin_messages.message import Phrase

PAGE_ROWS = 50
# The survey does not look for these, so only a close lists them.
_OF_A_CLOSE = ("fault", "store-away", "waiting", "outdated", "required-supply", "on-its-way", "difference", "no-bills")


class ListFilter(BaseModel):
    cause: str = Field("", description="Of an obstacle; or for bills, a plan.")
    point: str = Field("", max_length=60, description="Part of a supply point's number.")
    customer: str = Field("", max_length=200, description="For invoices, a customer's id.")
    after: str = Field("", max_length=300, description="The `place` of the last row of the page before.")
    source: Literal["", "close"] = Field("", description="close gives what the console's last close found.")


class ListRow(BaseModel):
    place: str
    supply_point_id: str | None = None
    customer_id: str | None = None
    customer_name: str | None = None
    cause: str | None = None
    text: Said = None
    bill_id: str | None = None
    invoice_number: str | None = None
    due_date: date | None = None
    yen: int | None = None


class ListView(View):
    """Unless it `is_current`, it is as of `counted_at`; or with none, has yet to be counted."""

    kind: str
    month: str
    causes: dict[str, int] = Field(default_factory=dict, description="How many each has, before any filter.")
    rows: list[ListRow] = Field(default_factory=list)
    has_more: bool = False
    counted_at: datetime | None = None
    is_current: bool = True
    needs_a_close: bool = False


ChosenRows = Annotated[ListFilter, Depends()]
# Gives so many rows, after the one at a place.
Pages = Callable[[str, int], Awaitable[list[ListRow]]]


async def list_view(parts: Console, kind: str, month: ChosenMonth, chosen: ChosenRows) -> ListView:
    """A page of the month's bills (billed), its invoices, or its obstacles of one kind."""
    view, pages = await open_list(parts, kind, month, chosen)
    rows = await pages(chosen.after, PAGE_ROWS + 1)
    view.rows, view.has_more = rows[:PAGE_ROWS], len(rows) > PAGE_ROWS
    return view


async def open_list(parts: Parts, kind: str, month: str, chosen: ListFilter) -> tuple[ListView, Pages]:
    view = ListView(kind=kind, month=month)
    if kind == "billed":
        posted = await asyncio.to_thread(posted_in, parts.site, month)
        view.causes = {plan: own.bills for plan, own in posted.by_plan.items()}
        return view, partial(_bills, parts.site, month, chosen)
    if kind == "invoices":
        return view, partial(_invoices, parts.site, month, chosen.customer.strip())
    if kind not in (*KINDS, *NOTES, "left-out"):
        raise NotFound(Phrase("There is no such page."))
    found = await _obstacles_for(parts, view, chosen) or ObstacleList()
    view.causes = {cause: count for (own, cause), count in sorted(found.causes.items()) if own == kind}
    return view, partial(_obstacles, parts.site, found, kind, chosen)


async def _obstacles_for(parts: Parts, view: ListView, chosen: ListFilter) -> ObstacleList | None:
    if chosen.source == "close" or view.kind in (*_OF_A_CLOSE, "left-out"):
        run = parts.runs.issuing(view.month) if view.kind == "left-out" else parts.runs.closing(view.month)
        view.needs_a_close = not (run and run.done)
        return run.done.found if run and run.done else None
    await require_the_ledger(parts.site)
    if view.kind in HELD_KINDS and (held := await parts.surveys.held_now(view.month)):
        return held
    survey, view.is_current = await parts.surveys.of(view.month)
    if survey:
        view.counted_at, view.away = survey.at, dict(survey.away)
    return survey.found if survey else None


async def _obstacles(
    site: Site, found: ObstacleList, kind: str, chosen: ListFilter, after: str, count: int
) -> list[ListRow]:
    place = int(after) if after.isdecimal() and len(after) < 18 else 0
    page = found.page(kind, chosen.cause or None, searchable(chosen.point), place, count)
    books = {}
    rows = []
    with noting({}):
        books = await books_of(site, {obstacle.supply_point_id for _, obstacle in page if obstacle.supply_point_id})
    for place, obstacle in page:
        point = obstacle.supply_point_id
        row = ListRow(place=str(place), supply_point_id=point, cause=obstacle.cause, text=obstacle.text)
        versions = books[point].contracts if point and point in books else ()
        # Around a move, a name could be the wrong tenant's.
        if len({version.customer_id for version in versions}) == 1:
            row.customer_id, row.customer_name = versions[-1].customer_id, versions[-1].customer_name
        rows.append(row)
    return rows


async def _bills(site: Site, month: str, chosen: ListFilter, after: str, count: int) -> list[ListRow]:
    plan, point = chosen.cause or None, searchable(chosen.point)
    after_plan, _, after_id = after.rpartition(" ")
    return [
        ListRow(
            place=f"{bill.plan} {bill.bill_id}",
            supply_point_id=point_of(bill.bill_id),
            customer_id=bill.customer_id,
            customer_name=bill.customer_name,
            cause=bill.plan,
            bill_id=bill.bill_id,
            yen=bill.total_yen,
        )
        for bill in await asyncio.to_thread(page_of_bills, site, month, plan, point, (after_plan, after_id), count)
    ]


async def _invoices(site: Site, month: str, customer_id: str, after: str, count: int) -> list[ListRow]:
    invoices = await asyncio.to_thread(invoices_after, site, month, customer_id, after, count)
    shown = {"customer_id", "invoice_number", "due_date"}
    return [ListRow(place=own.invoice_number, yen=own.amount_yen, **own.model_dump(include=shown)) for own in invoices]
