"""Finds supply points by their number, a bill's id, a customer's id or part of a name."""

import asyncio
import re

from pydantic import BaseModel, Field

from ryokin import Contract
from ryokin_app.contracts import contracts_at
from ryokin_app.month.overview import latest_month
from ryokin_app.site import Site
from ryokin_app.supply_points import has_reads
from ryokin_console.survey import searchable
from ryokin_console.survey_cache import SurveyCache
from ryokin_console.views.view import View

MOST_HITS = 50


class Hit(BaseModel):
    supply_point_id: str
    bill_id: str | None = None
    contract: Contract | None = Field(description="The latest version of the customer who was looked for.")


class SearchView(View):
    """Until the first count of a large site has ended, `is_whole` is false and only numbers are found."""

    query: str
    hits: list[Hit] = Field(default_factory=list)
    has_more: bool = False
    is_whole: bool = True


async def search_view(site: Site, surveys: SurveyCache, query: str) -> SearchView:
    view, wanted = SearchView(query=query), searchable(query)
    if not wanted:
        return view
    point, bill_id = _numbers_in(wanted)
    if point and (hit := await _hit(site, point, wanted, bill_id)):
        view.hits = [hit]
        return view
    await surveys.of(await latest_month(site))
    points = await asyncio.to_thread(surveys.points_of, query, MOST_HITS + 1)
    view.is_whole, view.has_more = points is not None, len(points or ()) > MOST_HITS
    hits = [await _hit(site, point, wanted) for point in (points or [])[:MOST_HITS]]
    view.hits = [hit for hit in hits if hit]
    return view


def _numbers_in(folded: str) -> tuple[str | None, str | None]:
    """A supply point's number, with a bill's eight digits after it or not."""
    if not (shape := re.fullmatch("([0-9]{17}|[0-9]{22})([0-9]{8})?", folded)):
        return None, None
    return shape[1], shape[2] and f"{shape[1]}-{shape[2]}"


async def _hit(site: Site, point: str, wanted: str, bill_id: str | None = None) -> Hit | None:
    versions = await contracts_at(site, point)
    if not versions and not await has_reads(site, point):
        return None
    own = [v for v in versions if wanted in searchable(v.customer_id) or wanted in searchable(v.customer_name or "")]
    return Hit(
        supply_point_id=point,
        bill_id=bill_id,
        contract=Contract.model_validate((own or versions)[-1].fields()) if versions else None,
    )
