"""One bill: its lines and their working, its revisions, and why it differs from earlier ones."""

import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal

import msgspec
from pydantic import BaseModel, Field

from ryokin import Line
from ryokin.catalog.catalog import Catalog
from ryokin.errors import Unusable
from ryokin.model.bill import Bill, parts_of_bill_id, stored_bill
from ryokin.months import shift
from ryokin.price_review.differences import why_it_differs
from ryokin.provenance.workings import Step
from ryokin.rating.explanation import steps_of
from ryokin.selection import Selection
from ryokin.values import japan_time
from ryokin_console.desk import Away, Desk, StoreAway, noting
from ryokin_console.views.view import NotFound, View
from ryokin_invoicing.line_factors import factors_shown
from ryokin_operations.stores import ARCHIVE
from ryokin_streams.entries import id_parts
from ryokin_streams.stores.bills import Issued
from ryokin_streams.stores.catalogs import stored_catalog


class ExplainedLine(BaseModel):
    line: Line
    factors: list[str]
    steps: list[Step]


class Comparison(BaseModel):
    """The `causes`, in yen, sum exactly to `difference_yen`."""

    against: Literal["last-month", "last-year"]
    bill_id: str
    billing_month: str
    usage: Decimal | None
    days: int
    total_yen: int
    difference_yen: int
    causes: dict[str, Decimal]


class BillView(View):
    bill: dict[str, Any] = Field(description="The bill-calculated event.")
    customer_name: str | None
    days: int
    lines: list[ExplainedLine] = Field(default_factory=list)
    steps: list[Step] = Field(default_factory=list, description="Those that bear on no one line.")
    revisions: list[dict[str, Any]]
    comparisons: list[Comparison] = Field(default_factory=list)
    is_posted: bool


class _Heading(msgspec.Struct):
    bill_id: str
    revision: int
    cause: str
    note: str | None
    customer_id: str
    billing_month: str
    total_yen: int
    delta_yen: int


async def bill_view(desk: Desk, bill_id: str, revision: int | None) -> BillView:
    try:
        point, _ = parts_of_bill_id(bill_id)
    except Unusable as error:
        raise NotFound(str(error)) from None
    away, selection, archived, posted = (
        dict[str, str](),
        Selection(supply_point_id=point),
        list[Issued](),
        list[Issued](),
    )
    with noting(away):
        archived = await desk.from_archive(lambda archive: list(archive.issued(selection)))
    with noting(away):
        posted = await desk.from_invoicing(lambda postings: list(postings.issued(selection)))
    known = [issued for _, issued in sorted({issued[:2]: issued for issued in (*archived, *posted)}.items())]
    own = [issued for issued in known if issued.bill_id == bill_id]
    if not (chosen := [issued for issued in own if revision in (None, issued.revision)]):
        if len(away) == 2:
            raise StoreAway(ARCHIVE, "; ".join(away.values()))
        raise NotFound(f"{bill_id} is in neither the archive nor invoicing; a new bill shows once they have taken it")
    bill = stored_bill(chosen[-1].body)
    # A cancellation carries no contract.
    named = stored_bill(own[max(0, own.index(chosen[-1]) - 1)].body) if bill.cancelled else bill
    view = BillView(
        away=away,
        bill=json.loads(chosen[-1].body),
        customer_name=named.customer_name,
        days=_days_of(bill),
        revisions=[_revision(issued) for issued in own],
        is_posted=any(issued[:2] == chosen[-1][:2] for issued in posted),
    )
    catalog = await _catalog_of(desk, bill, view.away)
    _explain(view, bill, steps_of(bill, catalog) if catalog else [])
    for against, months in () if bill.cancelled or not catalog else (("last-month", 1), ("last-year", 12)):
        earlier = _bill_of(known, bill.customer_id, shift(bill.billing_month, -months))
        if catalog and earlier and (its_catalog := await _catalog_of(desk, earlier, view.away)):
            view.comparisons.append(
                _comparison(against, earlier, bill, why_it_differs(earlier, its_catalog, bill, catalog))
            )
    return view


def _days_of(bill: Bill) -> int:
    return (bill.period_end - bill.period_start).days + 1


def _revision(issued: Issued) -> dict[str, Any]:
    heading = msgspec.structs.asdict(msgspec.json.decode(issued.body, type=_Heading))
    return heading | {"issued_at": japan_time(id_parts(issued.entry_id.encode())[0])}


async def _catalog_of(desk: Desk, bill: Bill, away: Away) -> Catalog | None:
    with noting(away):
        if catalog := await desk.from_archive(lambda archive: archive.catalog(bill.catalog_hash)):
            return catalog
    with noting(away):
        async with desk.redis() as connection:
            published = (await desk.policy(connection)).catalog
            return (
                published
                if published.hash == bill.catalog_hash
                else await stored_catalog(connection.client, bill.catalog_hash)
            )
    return None


def _explain(view: BillView, bill: Bill, steps: Sequence[Step]) -> None:
    for line in bill.lines:
        own = [step for step in steps if step.about == line.code]
        # A step that names one of several lines of a kind is that line's alone.
        others = {other.label for other in bill.lines if other.code == line.code and other.label not in line.label}
        own = [step for step in own if line.label in step.what or not any(label in step.what for label in others)]
        view.lines.append(
            ExplainedLine(
                line=Line.model_validate(line, from_attributes=True), factors=factors_shown(line, bill), steps=own
            )
        )
    view.steps = [step for step in steps if all(step.about != line.code for line in bill.lines)]


def _bill_of(known: Sequence[Issued], customer_id: str, month: str) -> Bill | None:
    for issued in reversed({issued.bill_id: issued for issued in known}.values()):
        heading = msgspec.json.decode(issued.body, type=_Heading)
        if (heading.customer_id, heading.billing_month) == (customer_id, month) and heading.cause != "void":
            return stored_bill(issued.body)
    return None


def _comparison(against: str, earlier: Bill, later: Bill, causes: dict[str, Decimal]) -> Comparison:
    about = {name: getattr(earlier, name) for name in ("bill_id", "billing_month", "usage", "total_yen")}
    about |= {"against": against, "days": _days_of(earlier), "difference_yen": later.total_yen - earlier.total_yen}
    return Comparison.model_validate(about | {"causes": causes})
