"""Closing a month, and issuing its invoices."""

import asyncio
from datetime import date

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from ryokin.errors import parsed
from ryokin.files.tables import cells
from ryokin_app.month.overview import invoices_issued, posted_in
from ryokin_console.guards import Form, person_of
from ryokin_console.month_runs import Work
from ryokin_console.rendering import page
from ryokin_console.routing import ChosenMonth, Console, month_in
from ryokin_console.views.view import signer_of

router = APIRouter(include_in_schema=False)


@router.get("/close")
async def closing_page(request: Request, parts: Console, month: ChosenMonth) -> Response:
    runs = parts.runs
    return page(
        request,
        "closing.html",
        month=month,
        posted=await asyncio.to_thread(posted_in, parts.site, month),
        invoices=await asyncio.to_thread(invoices_issued, parts.site, month),
        closing=runs.closing(month),
        issuing=runs.issuing(month),
        is_busy=runs.is_busy(month),
        folder=runs.invoices_folder / month,
    )


@router.post("/close/{work}")
async def closing_form(request: Request, parts: Console, work: Work) -> Response:
    form = await parts.guards.form_of(request)
    month = month_in(form.get("month", [""])[0])
    by = signer_of(person_of(request), form.get("by", [""])[0])
    issue_date, due_date = _day_in(form, "issue_date"), _day_in(form, "due_date")
    parts.runs.start(work, month, by, issue_date, due_date, form.get("shown", [""])[0])
    return RedirectResponse(f"/close?month={month}", 303)


def _day_in(form: Form, field: str) -> date | None:
    return parsed(field, cells.parsed_day, form[field][0]) if field in form else None
