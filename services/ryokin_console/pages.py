"""The pages."""

import asyncio
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse, RedirectResponse

from ryokin.errors import Invalid, Unusable
from ryokin.events.validation import validate
from ryokin.ledger.review_actions import MENDABLE
from ryokin_app.month.statements import statement
from ryokin_console.guards import POLICY, user_of
from ryokin_console.rendering import language_of, page
from ryokin_console.routing import Action, ChosenMonth, Console, SearchWords, Skip
from ryokin_console.views.bill import bill_view
from ryokin_console.views.catalog import catalog_view
from ryokin_console.views.month import month_view
from ryokin_console.views.review import PAGE_READS, ReviewRequest, decide_on, review_view
from ryokin_console.views.search import search_view
from ryokin_console.views.supply_point import supply_point_view

router = APIRouter(include_in_schema=False)


@router.get("/")
async def month_page(request: Request, parts: Console, month: ChosenMonth) -> Response:
    return page(request, "month.html", view=await month_view(parts.site, parts.surveys, month))


@router.get("/search")
async def search_page(request: Request, parts: Console, q: SearchWords = "") -> Response:
    return page(request, "search.html", view=await search_view(parts.site, parts.surveys, q))


@router.get("/supply-points/{supply_point_id}")
async def supply_point_page(request: Request, parts: Console, supply_point_id: str) -> Response:
    return page(request, "supply_point.html", view=await supply_point_view(parts.site, supply_point_id))


@router.get("/bills/{bill_id}")
async def bill_page(request: Request, parts: Console, bill_id: str, revision: int | None = None) -> Response:
    return page(request, "bill.html", view=await bill_view(parts.site, bill_id, revision, language_of(request)))


@router.get("/bills/{bill_id}/statement")
async def statement_page(parts: Console, bill_id: str, revision: int | None = None) -> Response:
    keeps_issuer = not parts.settings.console_read_only
    _, html = await asyncio.to_thread(statement, parts.site, bill_id, revision, keeps_issuer=keeps_issuer)
    # A statement is one file, with its style inside.
    style = b64encode(sha256(html.partition("<style>")[2].partition("</style>")[0].encode()).digest()).decode()
    return HTMLResponse(
        html, headers={"Content-Security-Policy": POLICY.replace("style-src 'self'", f"style-src 'sha256-{style}'")}
    )


@router.get("/review")
async def review_page(request: Request, parts: Console, skip: Skip = 0) -> Response:
    return page(
        request, "review.html", view=await review_view(parts.site, skip), skip=skip, step=PAGE_READS, problem=None
    )


@router.post("/review/{action}")
async def review_form(request: Request, parts: Console, action: Action) -> Response:
    form = dict(parse_qsl((await request.body()).decode(errors="replace")))
    if not parts.guards.knows(form.get("form_token", "")):
        return PlainTextResponse(
            "This form is not the console's, or is from before it was started; load the page again.\n", 403
        )
    try:
        outcome = await decide_on(parts.site, action, validate(ReviewRequest, _request_in(form)), user_of(request))
    except (Unusable, Invalid) as error:
        view = await review_view(parts.site, 0)
        return page(request, "review.html", 400, view=view, skip=0, step=PAGE_READS, problem=error.detail)
    done = {"done": "held" if outcome.still_held else action}
    if outcome.bills:
        done["bill"] = outcome.bills[0]["bill_id"]
    return RedirectResponse(f"/review?{urlencode(done)}", 303)


def _request_in(form: Mapping[str, str]) -> dict[str, object]:
    """A value counts only if it is no longer the one that the form was filled with."""
    asked: dict[str, object] = {name: form[name] for name in ReviewRequest.model_fields if name in form}
    asked["values"] = {
        name: new for name in MENDABLE if (new := form.get(f"new.{name}")) and new != form.get(f"old.{name}")
    }
    asked["half_hours"] = {form.get("half_hour", ""): form["kwh"]} if "kwh" in form else {}
    return asked


@router.get("/catalog")
async def catalog_page(request: Request, parts: Console, month: ChosenMonth) -> Response:
    return page(request, "catalog.html", view=await catalog_view(parts.site, month, language_of(request)))
