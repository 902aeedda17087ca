"""One bill: its lines and their working, its revisions, and why it differs from earlier ones."""

import asyncio
import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal

from pydantic import BaseModel, Field

from ryokin import Line
from ryokin.errors import Unusable
from ryokin.model.bill import Bill, parts_of_bill_id
from ryokin.months import shift
from ryokin.price_review.differences import why_it_differs
from ryokin.provenance.steps import Step
from ryokin.rating.explanation import steps_of
from ryokin_app.bills.lookup import IssuedBill, bills_at, catalog_of
from ryokin_app.month.statements import positions_of_bill
from ryokin_app.results import Position, factors_shown
from ryokin_app.site import ARCHIVE, Site, StoreAway, noting
from ryokin_console.views.view import NotFound, View
from ryokin_messages.message import Message, all_of
from ryokin_messages.texts import Language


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
    holdings: list[Holding] = Field(default_factory=list)


_REVISION_FIELDS = ("bill_id", "revision", "cause", "note", "customer_id", "billing_month", "total_yen", "delta_yen")


async def bill_view(site: Site, bill_id: str, revision: int | None, language: Language = "en") -> BillView:
    try:
        point, _ = parts_of_bill_id(bill_id)
    except Unusable as error:
        raise NotFound(error.detail) from None
    away = dict[str, Message]()
    known = await asyncio.to_thread(bills_at, site, point, away)
    own = [issued for issued in known if issued.bill.bill_id == bill_id]
    if not (chosen := [issued for issued in own if revision in (None, issued.bill.revision)]):
        if len(away) == 2:
            raise StoreAway(ARCHIVE, all_of(away.values()))
        raise NotFound(Message("console.no_such_bill", bill_id=bill_id))
    bill = chosen[-1].bill
    # A cancellation carries no contract.
    named = own[max(0, own.index(chosen[-1]) - 1)].bill if bill.cancelled else bill
    view = BillView(
        away=away,
        bill=json.loads(chosen[-1].body),
        customer_name=named.customer_name,
        days=_days_of(bill),
        revisions=[issued.bill.fields(*_REVISION_FIELDS) | {"issued_at": issued.issued_at} for issued in own],
        is_posted=chosen[-1].is_posted,
    )
    with noting(view.away):
        view.holdings = list(map(_holding, await asyncio.to_thread(positions_of_bill, site, bill_id)))
    catalog = await catalog_of(site, bill, view.away)
    _explain(view, bill, steps_of(bill, catalog, language) if catalog else [])
    for against, months in () if bill.cancelled or not catalog else (("last-month", 1), ("last-year", 12)):
        earlier = _bill_of(known, bill.customer_id, shift(bill.billing_month, -months))
        if catalog and earlier and (its_catalog := await catalog_of(site, earlier, view.away)):
            causes = why_it_differs(earlier, its_catalog, bill, catalog)
            view.comparisons.append(_comparison(against, earlier, bill, causes))
    return view


def _holding(position: Position) -> Holding:
    held = position.held
    return Holding(
        customer_id=position.standing.customer_id,
        revision=held.line.revision if held else None,
        invoice_number=held.invoice_number if held else None,
        held_yen=held.line.total_yen if held else 0,
        to_invoice_yen=position.next_line().amount_yen if position.differs else 0,
    )


def _bill_of(known: Sequence[IssuedBill], customer_id: str, month: str) -> Bill | None:
    for bill in reversed({issued.bill.bill_id: issued.bill for issued in known}.values()):
        if (bill.customer_id, bill.billing_month) == (customer_id, month) and bill.cause != "void":
            return bill
    return None


def _days_of(bill: Bill) -> int:
    return (bill.period_end - bill.period_start).days + 1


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


def _comparison(against: str, earlier: Bill, later: Bill, causes: dict[str, Decimal]) -> Comparison:
    about = {name: getattr(earlier, name) for name in ("bill_id", "billing_month", "usage", "total_yen")}
    about |= {"against": against, "days": _days_of(earlier), "difference_yen": later.total_yen - earlier.total_yen}
    return Comparison.model_validate(about | {"causes": causes})
