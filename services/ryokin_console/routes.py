"""Each view is JSON under /api, and a page from the template of its name."""

import asyncio
from base64 import b64encode
from collections.abc import Awaitable, Callable
from hashlib import sha256
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse

from ryokin_app.bills.lookup import revision_in_the_ledger, revision_posted
from ryokin_app.books.issuing import reprint
from ryokin_app.month.statements import statement
from ryokin_app.site import noting
from ryokin_console.guards import POLICY, Refused, person_of
from ryokin_console.rendering import page
from ryokin_console.routing import Action, Console, Skip
from ryokin_console.views.bill import bill_view
from ryokin_console.views.catalog import catalog_view
from ryokin_console.views.customer import PAGE_POINTS, customer_view
from ryokin_console.views.lists import list_view
from ryokin_console.views.month import month_view
from ryokin_console.views.plans import plans_view
from ryokin_console.views.quote import Quote, QuoteRequest, quote_view
from ryokin_console.views.review import Outcome, ReviewRequest, decide_on, review_view
from ryokin_console.views.search import search_view
from ryokin_console.views.supply_point import supply_point_view
from ryokin_console.views.view import View
from ryokin_messages.message import Message

api, pages = APIRouter(prefix="/api"), APIRouter(include_in_schema=False)


def _serve(name: str, path: str, view: Callable[..., Awaitable[View]], page_path: str | None = None) -> None:
    async def show(request: Request, shown: Annotated[View, Depends(view)]) -> Response:
        return page(request, f"{name}.html", view=shown)

    api.get(path, name=f"get_{name}")(view)
    pages.get(page_path or path)(show)


_serve("month", "/month", month_view, page_path="/")
_serve("search", "/search", search_view)
_serve("plans", "/supply-points/{supply_point_id}/plans", plans_view)
_serve("supply_point", "/supply-points/{supply_point_id}", supply_point_view)
_serve("bill", "/bills/{bill_id}", bill_view)
_serve("catalog", "/catalog", catalog_view)

# The pages of these three show more than their views have.
api.get("/customers/{customer_id:path}", name="get_customer")(customer_view)
api.get("/lists/{kind}", name="get_list")(list_view)
api.get("/review", name="get_review")(review_view)

_QUOTE_BODY = {"required": True, "content": {"application/json": {"schema": QuoteRequest.model_json_schema()}}}
api.post("/quote", name="post_quote", response_model=Quote, openapi_extra={"requestBody": _QUOTE_BODY})(quote_view)


@api.post("/review/{action}")
async def post_review(parts: Console, action: Action, asked: ReviewRequest, request: Request) -> Outcome:
    """Release, mend or withdraw a held read."""
    return await decide_on(parts.site, action, asked, person_of(request))


@pages.get("/customers/{customer_id:path}")
async def customer_page(request: Request, parts: Console, customer_id: str, skip: Skip = 0) -> Response:
    view = await customer_view(parts, customer_id, skip)
    return page(request, "customer.html", view=view, skip=skip, step=PAGE_POINTS)


@pages.get("/bills/{bill_id}/statement")
async def statement_page(request: Request, parts: Console, bill_id: str, revision: int | None = None) -> Response:
    site = parts.site
    keeps_issuer = parts.guards.may_change(person_of(request))
    with noting({}):
        latest, _ = await revision_in_the_ledger(site, bill_id)
        if latest and latest > await asyncio.to_thread(revision_posted, site, bill_id):
            raise Refused(409, Message("console.revision_on_its_way", revision=latest))
    _, html = await asyncio.to_thread(statement, site, bill_id, revision, keeps_issuer=keeps_issuer)
    return _paper(html)


@pages.get("/invoices/{number}")
async def invoice_page(parts: Console, number: str) -> Response:
    return _paper(await asyncio.to_thread(reprint, parts.site, number))


def _paper(html: str) -> Response:
    """It is one file, with its style inside."""
    style = b64encode(sha256(html.partition("<style>")[2].partition("</style>")[0].encode()).digest()).decode()
    policy = POLICY.replace("style-src 'self'", f"style-src 'sha256-{style}'")
    return HTMLResponse(html, headers={"Content-Security-Policy": policy})
