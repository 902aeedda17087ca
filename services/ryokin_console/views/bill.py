"""One bill: its lines and their working, its revisions, and why it differs from earlier ones."""

import asyncio
import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal

from pydantic import BaseModel, Field

from ryokin import Line
from ryokin.catalog.catalog import Catalog
from ryokin.errors import StoreAway, Unusable
from ryokin.model.bill import Bill, parts_of_bill_id
from ryokin.months import shift
from ryokin.price_review.causes import causes_between, coarser
from ryokin.price_review.differences import why_it_differs
from ryokin.provenance.workings import Step
from ryokin.rating.rate import steps_of
from ryokin.rounding import ZERO
from ryokin_app.bills.lookup import IssuedBill, bills_at, catalog_of, revision_in_the_ledger
from ryokin_app.month.statements import positions_of_bill
from ryokin_app.results import Position, factors_shown
from ryokin_app.site import ARCHIVE, noting
from ryokin_app.status import require_the_ledger
from ryokin_console.routing import Console, Spoken
from ryokin_console.views.view import NotFound, View
from ryokin_messages.message import Message, all_of

Against = Literal["last-month", "last-year"]


class ExplainedLine(BaseModel):
    line: Line
    factors: list[str]
    steps: list[Step]


class Comparison(BaseModel):
    """Of two months' totals. The `causes`, in yen, sum exactly to `difference_yen`, and so do the `finer_causes`."""

    against: Against
    bill_id: str
    billing_month: str
    usage: Decimal | None
    days: int
    total_yen: int
    difference_yen: int
    causes: dict[str, Decimal]
    finer_causes: dict[str, Decimal]
    earlier_bills: int
    later_bills: int


class Holding(BaseModel):
    """The `revision` that one customer holds, if any, and what their next invoice will add."""

    customer_id: str
    revision: int | None
    invoice_number: str | None
    held_yen: int
    to_invoice_yen: int


class BillView(View):
    bill: dict[str, Any] = Field(description="The bill-calculated event.")
    customer_name: str | None
    days: int
    lines: list[ExplainedLine] = Field(default_factory=list)
    steps: list[Step] = Field(default_factory=list, description="Those that bear on no one line.")
    revisions: list[dict[str, Any]]
    comparisons: list[Comparison] = Field(default_factory=list)
    is_posted: bool
    ledger_revision: int | None = Field(None, description="It is higher than any here while the stores are behind.")
    correction_is_held: bool = False
    holdings: list[Holding] = Field(default_factory=list)


_MONTHS_BACK: dict[Against, int] = {"last-month": 1, "last-year": 12}
_REVISION_FIELDS = ("bill_id", "revision", "cause", "note", "customer_id", "billing_month", "total_yen", "delta_yen")


async def bill_view(parts: Console, language: Spoken, bill_id: str, revision: int | None = None) -> BillView:
    """A revision, by default the latest, with its working and why it differs."""
    try:
        point, _ = parts_of_bill_id(bill_id)
    except Unusable as error:
        raise NotFound(error.detail) from None
    site, away = parts.site, dict[str, Message]()
    known = await asyncio.to_thread(bills_at, site, point, away)
    own = [issued for issued in known if issued.bill.bill_id == bill_id]
    if not (chosen := [issued for issued in own if revision in (None, issued.bill.revision)]):
        if len(away) == 2:
            raise StoreAway(ARCHIVE, all_of(away.values()))
        raise NotFound(all_of([Message("console.no_such_bill", bill_id=bill_id), *away.values()]))
    bill = chosen[-1].bill
    # A cancellation carries no contract.
    named = own[max(0, own.index(chosen[-1]) - 1)].bill if bill.cancelled else bill
    view = BillView(
        away=away,
        bill=json.loads(chosen[-1].body),
        customer_name=named.customer_name,
        days=bill.period.days,
        revisions=[
            issued.bill.fields(*_REVISION_FIELDS) | {"issued_at": issued.issued_at, "is_posted": issued.is_posted}
            for issued in own
        ],
        is_posted=chosen[-1].is_posted,
    )
    with noting(view.away):
        view.holdings = list(map(_holding, await asyncio.to_thread(positions_of_bill, site, bill_id)))
    catalog = await catalog_of(site, bill, view.away)
    _explain(view, bill, steps_of(bill, catalog, language) if catalog else [])
    for against, months in _MONTHS_BACK.items() if catalog and not bill.cancelled else ():
        earlier = _bills_of(known, bill.customer_id, shift(bill.billing_month, -months))
        others = [own for own in _bills_of(known, bill.customer_id, bill.billing_month) if own.bill_id != bill_id]
        later = sorted([bill, *others], key=lambda own: own.bill_id)
        catalogs = [await catalog_of(site, bills[-1], view.away) for bills in (earlier, later) if bills]
        if earlier and catalogs[0] and catalogs[1]:
            view.comparisons.append(_comparison(against, earlier, catalogs[0], later, catalogs[1]))
    with noting(view.away):
        await require_the_ledger(site)
        view.ledger_revision, view.correction_is_held = await revision_in_the_ledger(site, bill_id)
    return view


def _holding(position: Position) -> Holding:
    held = position.held
    return Holding(
        customer_id=position.standing.customer_id,
        revision=held.line.revision if held else None,
        invoice_number=held.invoice_number if held else None,
        held_yen=held.line.total_yen if held else 0,
        to_invoice_yen=position.to_invoice_yen,
    )


def _bills_of(known: Sequence[IssuedBill], customer_id: str, month: str) -> list[Bill]:
    latest = {issued.bill.bill_id: issued.bill for issued in known}.values()
    own = [bill for bill in latest if bill.customer_id == customer_id and bill.billing_month == month]
    return [bill for bill in own if not bill.cancelled]


def _explain(view: BillView, bill: Bill, steps: Sequence[Step]) -> None:
    for line in bill.lines:
        own = [step for step in steps if step.about == line.code]
        # A step that names one of several lines of a kind is that line's alone.
        others = {other.label for other in bill.lines if other.code == line.code and other.label not in line.label}
        own = [step for step in own if line.label in step.what or not any(label in step.what for label in others)]
        shown = Line.model_validate(line, from_attributes=True)
        view.lines.append(ExplainedLine(line=shown, factors=factors_shown(line, bill), steps=own))
    view.steps = [step for step in steps if all(step.about != line.code for line in bill.lines)]


def _comparison(
    against: Against, earlier: Sequence[Bill], earlier_catalog: Catalog, later: Sequence[Bill], later_catalog: Catalog
) -> Comparison:
    finer = causes_between(earlier, earlier_catalog, later, later_catalog)
    total_yen = sum(b.total_yen for b in earlier)
    is_one_each = len(earlier) == len(later) == 1
    return Comparison(
        against=against,
        bill_id=earlier[-1].bill_id,
        billing_month=earlier[-1].billing_month,
        usage=None if earlier[-1].usage is None else sum((bill.usage or ZERO for bill in earlier), ZERO),
        days=sum(bill.period.days for bill in earlier),
        total_yen=total_yen,
        difference_yen=sum(bill.total_yen for bill in later) - total_yen,
        causes=why_it_differs(earlier[0], earlier_catalog, later[0], later_catalog) if is_one_each else coarser(finer),
        finer_causes=finer,
        earlier_bills=len(earlier),
        later_bills=len(later),
    )
