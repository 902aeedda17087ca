"""The JSON under /api."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse

from ryokin.events.validation import decode_object, validate
from ryokin_console.guards import person_of
from ryokin_console.routing import Action, ChosenHeld, ChosenMonth, Console, SearchWords, Skip
from ryokin_console.views.bill import BillView, bill_view
from ryokin_console.views.catalog import CatalogView, catalog_view
from ryokin_console.views.customer import CustomerView, customer_view
from ryokin_console.views.lists import ListFilter, ListView, list_view
from ryokin_console.views.month import MonthView, month_view
from ryokin_console.views.plans import PlansView, plans_view
from ryokin_console.views.quote import Quote, QuoteRequest, quote_view
from ryokin_console.views.review import Outcome, ReviewRequest, ReviewView, decide_on, review_view
from ryokin_console.views.search import SearchView, search_view
from ryokin_console.views.supply_point import SupplyPointView, supply_point_view

router = APIRouter(prefix="/api")
_QUOTE_BODY = {"required": True, "content": {"application/json": {"schema": QuoteRequest.model_json_schema()}}}


@router.get("/month")
async def get_month(parts: Console, month: ChosenMonth) -> MonthView:
    """Counts, totals by plan, the services' health and what to do next."""
    return await month_view(parts.site, parts.surveys, month)


@router.get("/search")
async def get_search(parts: Console, q: SearchWords = "") -> SearchView:
    """By supply point, bill id, invoice number, customer id, or part of a name, its reading or a billing name."""
    return await search_view(parts.site, parts.directory, q)


@router.get("/customers/{customer_id:path}")
async def get_customer(parts: Console, customer_id: str, skip: Skip = 0) -> CustomerView:
    """Supply points, each month's total, invoices and refunds."""
    return await customer_view(parts.site, parts.directory, customer_id, skip)


@router.get("/supply-points/{supply_point_id}/plans")
async def get_plans(parts: Console, supply_point_id: str, customer: str) -> PlansView:
    """That customer's last twelve months there, on each plan."""
    return await plans_view(parts.site, supply_point_id, customer)


@router.get("/lists/{kind}")
async def get_list(parts: Console, kind: str, month: ChosenMonth, chosen: Annotated[ListFilter, Depends()]) -> ListView:
    """A page of the month's bills (billed), its invoices, or its obstacles of one kind."""
    return await list_view(parts, kind, month, chosen)


@router.get("/supply-points/{supply_point_id}")
async def get_supply_point(parts: Console, supply_point_id: str) -> SupplyPointView:
    """Contract versions, billed periods, held reads and changes."""
    return await supply_point_view(parts.site, supply_point_id)


@router.get("/bills/{bill_id}")
async def get_bill(parts: Console, bill_id: str, revision: int | None = None) -> BillView:
    """A revision, by default the latest, with its working and why it differs."""
    return await bill_view(parts.site, bill_id, revision)


@router.get("/review")
async def get_review(parts: Console, chosen: ChosenHeld, skip: Skip = 0) -> ReviewView:
    """Held reads."""
    return await review_view(parts.site, chosen, skip)


@router.post("/review/{action}")
async def post_review(parts: Console, action: Action, asked: ReviewRequest, request: Request) -> Outcome:
    """Release, mend or withdraw a held read."""
    return await decide_on(parts.site, action, asked, person_of(request))


@router.get("/catalog")
async def get_catalog(parts: Console, month: ChosenMonth) -> CatalogView:
    """A month's prices, and what the next lacks."""
    return await catalog_view(parts.site, month)


@router.post("/quote", response_model=Quote, openapi_extra={"requestBody": _QUOTE_BODY})
async def post_quote(parts: Console, request: Request) -> Response:
    """The bill that the stored contract and the published catalog would give. Nothing is written."""
    # FastAPI's own parser would turn decimals into floats.
    return JSONResponse(await quote_view(parts.site, validate(QuoteRequest, decode_object(await request.body()))))
