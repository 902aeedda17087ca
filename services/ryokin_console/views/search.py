"""Finds customers and supply points."""

from datetime import date
from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field

from ryokin import Contract
from ryokin.model.tenancy import Tense
from ryokin_app.customers.search import Found, search
from ryokin_app.results import Address
from ryokin_app.site import REDIS, noting
from ryokin_app.status import require_the_ledger
from ryokin_console.routing import Console
from ryokin_console.views.tenancy import today
from ryokin_console.views.view import View

MOST_HITS = 50


class Hit(BaseModel):
    """One customer's time at one supply point."""

    supply_point_id: str
    bill_id: str | None = None
    invoice_number: str | None = None
    customer_id: str | None = None
    contract: Contract | None = Field(None, description="The latest version of the customer who was looked for.")
    first_day: date | None = None
    last_day: date | None = None
    tense: Tense | None = None
    address: Address | None = None


class SearchView(View):
    """`is_whole` is false while Redis is away."""

    query: str
    hits: list[Hit] = Field(default_factory=list)
    has_more: bool = False
    is_whole: bool = True


async def search_view(parts: Console, q: Annotated[str, Query(max_length=200)] = "") -> SearchView:
    """By supply point, bill id, invoice number, customer id, or part of a name, its reading or a billing name."""
    view = SearchView(query=q)
    with noting(view.away):
        await require_the_ledger(parts.site)
    found = await search(parts.site, parts.directory, q, MOST_HITS + 1, view.away)
    view.hits = list(map(_hit, found[:MOST_HITS]))
    view.has_more = len(found) > MOST_HITS
    view.is_whole = REDIS not in view.away
    return view


def _hit(found: Found) -> Hit:
    hit = Hit.model_validate(found._asdict())
    if tenancy := found.tenancy:
        hit.contract = Contract.model_validate(tenancy.versions[-1].fields())
        hit.tense = tenancy.tense_on(today())
        hit.first_day, hit.last_day = tenancy.first_day, tenancy.last_day
    return hit
