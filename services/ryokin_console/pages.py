"""The pages that only show something."""

import asyncio
from base64 import b64encode
from hashlib import sha256

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from ryokin_app.bills.lookup import revision_in_the_ledger, revision_posted
from ryokin_app.books.issuing import reprint
from ryokin_app.month.statements import statement
from ryokin_app.site import noting
from ryokin_console.guards import POLICY, Refused, person_of
from ryokin_console.rendering import language_of, page
from ryokin_console.routing import ChosenMonth, Console, SearchWords, Skip
from ryokin_console.views.bill import bill_view
from ryokin_console.views.catalog import catalog_view
from ryokin_console.views.customer import PAGE_POINTS, customer_view
from ryokin_console.views.month import month_view
from ryokin_console.views.plans import plans_view
from ryokin_console.views.search import search_view
from ryokin_console.views.supply_point import supply_point_view
from ryokin_messages.message import Message

router = APIRouter(include_in_schema=False)


@router.get("/")
async def month_page(request: Request, parts: Console, month: ChosenMonth) -> Response:
    return page(request, "month.html", view=await month_view(parts.site, parts.surveys, month))


@router.get("/search")
async def search_page(request: Request, parts: Console, q: SearchWords = "") -> Response:
    return page(request, "search.html", view=await search_view(parts.site, parts.directory, q))


@router.get("/customers/{customer_id:path}")
async def customer_page(request: Request, parts: Console, customer_id: str, skip: Skip = 0) -> Response:
    view = await customer_view(parts.site, parts.directory, customer_id, skip)
    return page(request, "customer.html", view=view, skip=skip, step=PAGE_POINTS)


@router.get("/supply-points/{supply_point_id}/plans")
async def plans_page(request: Request, parts: Console, supply_point_id: str, customer: str) -> Response:
    return page(request, "plans.html", view=await plans_view(parts.site, supply_point_id, customer))


@router.get("/supply-points/{supply_point_id}")
async def supply_point_page(request: Request, parts: Console, supply_point_id: str) -> Response:
    return page(request, "supply_point.html", view=await supply_point_view(parts.site, supply_point_id))


@router.get("/bills/{bill_id}")
async def bill_page(request: Request, parts: Console, bill_id: str, revision: int | None = None) -> Response:
    return page(request, "bill.html", view=await bill_view(parts.site, bill_id, revision, language_of(request)))


@router.get("/bills/{bill_id}/statement")
async def statement_page(request: Request, parts: Console, bill_id: str, revision: int | None = None) -> Response:
    site, keeps_issuer = parts.site, parts.guards.may_change(person_of(request))
    with noting({}):
        latest, _ = await revision_in_the_ledger(site, bill_id)
        if latest and latest > await asyncio.to_thread(revision_posted, site, bill_id):
            raise Refused(409, Message("console.revision_on_its_way", revision=latest))
    _, html = await asyncio.to_thread(statement, site, bill_id, revision, keeps_issuer=keeps_issuer)
    return _paper(html)


@router.get("/invoices/{number}")
async def invoice_page(parts: Console, number: str) -> Response:
    return _paper(await asyncio.to_thread(reprint, parts.site, number))


def _paper(html: str) -> Response:
    """It is one file, with its style inside."""
    style = b64encode(sha256(html.partition("<style>")[2].partition("</style>")[0].encode()).digest()).decode()
    return HTMLResponse(
        html, headers={"Content-Security-Policy": POLICY.replace("style-src 'self'", f"style-src 'sha256-{style}'")}
    )


@router.get("/catalog")
async def catalog_page(request: Request, parts: Console, month: ChosenMonth) -> Response:
    return page(request, "catalog.html", view=await catalog_view(parts.site, month, language_of(request)))
