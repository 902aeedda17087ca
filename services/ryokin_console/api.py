"""The JSON under /api."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from ryokin.events.validation import decode_object, validate
from ryokin_console.guards import user_of
from ryokin_console.routing import Action, ChosenMonth, Console, SearchWords, Skip
from ryokin_console.views.bill import BillView, bill_view
from ryokin_console.views.catalog import CatalogView, catalog_view
from ryokin_console.views.month import MonthView, month_view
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
    """By supply point, bill id, customer id or part of a name."""
    return await search_view(parts.site, parts.surveys, q)


@router.get("/supply-points/{supply_point_id}")
async def get_supply_point(parts: Console, supply_point_id: str) -> SupplyPointView:
    """Contract versions, billed periods, held reads and changes."""
    return await supply_point_view(parts.site, supply_point_id)


@router.get("/bills/{bill_id}")
async def get_bill(parts: Console, bill_id: str, revision: int | None = None) -> BillView:
    """A revision, by default the latest, with its working and why it differs."""
    return await bill_view(parts.site, bill_id, revision)


@router.get("/review")
async def get_review(parts: Console, skip: Skip = 0) -> ReviewView:
    """Held reads."""
    return await review_view(parts.site, skip)


@router.post("/review/{action}")
async def post_review(parts: Console, action: Action, asked: ReviewRequest, request: Request) -> Outcome:
    """Release, mend or withdraw a held read."""
    return await decide_on(parts.site, action, asked, user_of(request))


@router.get("/catalog")
async def get_catalog(parts: Console, month: ChosenMonth) -> CatalogView:
    """A month's prices, and what the next lacks."""
    return await catalog_view(parts.site, month)


@router.post("/quote", response_model=Quote, openapi_extra={"requestBody": _QUOTE_BODY})
async def post_quote(parts: Console, request: Request) -> Response:
    """The bill that the stored contract and the published catalog would give. Nothing is written."""
    # FastAPI's own parser would turn decimals into floats.
    return JSONResponse(await quote_view(parts.site, validate(QuoteRequest, decode_object(await request.body()))))
