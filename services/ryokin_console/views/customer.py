"""One customer: their supply points, each month's total, their invoices, and what is still to be invoiced."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from pydantic import BaseModel, Field

from ryokin.errors import shortened
from ryokin.events.invoice import item_id_of
from ryokin_app.customers.dealings import Dealings, dealings_with
from ryokin_app.results import Address, Position
from ryokin_app.site import INVOICING, REDIS, noting
from ryokin_app.status import require_the_ledger
from ryokin_app.supply_points import books_of
from ryokin_console.routing import Console, Skip
from ryokin_console.views.tenancy import TenancyRow, period_rows, tenancy_rows
from ryokin_console.views.view import NotFound, View
from ryokin_messages.message import Message

PAGE_POINTS = 20


class Charge(BaseModel):
    """A bill or an account item. `total_yen` is what now stands, and `held_yen` what the customer was last issued."""

    bill_id: str | None
    label: str | None = Field(description="An account item's.")
    revision: int
    billing_month: str
    stands: bool = Field(description="False if it was cancelled, or has gone to another customer.")
    total_yen: int
    held_yen: int | None
    to_invoice_yen: int


class MonthRow(BaseModel):
    billing_month: str
    total_yen: int
    charges: list[Charge]


class InvoiceRow(BaseModel):
    invoice_number: str
    billing_month: str
    issue_date: date
    due_date: date
    amount_yen: int


class Refund(BaseModel):
    """What is repaid, as a positive amount. It has no `issue_date` until it has gone out."""

    charge: Charge
    yen: int
    issue_date: date | None = None
    invoice_number: str | None = None


class CustomerView(View):
    customer_id: str
    name: str | None = None
    name_kana: str | None = None
    address: Address | None = None
    supply_points: int = Field(0, description="How many they have had. `tenancies` has those of one page.")
    tenancies: list[TenancyRow] = Field(default_factory=list)
    months: list[MonthRow] = Field(default_factory=list, description="The latest first.")
    invoices: list[InvoiceRow] = Field(default_factory=list, description="The latest first.")
    refunds: list[Refund] = Field(default_factory=list)
    held_yen: int | None = Field(None, description="All that they have been asked for.")
    total_yen: int | None = Field(None, description="All that now stands.")
    on_their_way: list[str] = Field(default_factory=list, description="Bills with a revision that is not posted yet.")


async def customer_view(parts: Console, customer_id: str, skip: Skip = 0) -> CustomerView:
    """Supply points, each month's total, invoices and refunds."""
    site = parts.site
    view = CustomerView(customer_id=customer_id)
    posted = dict[str, int]()
    with noting(view.away):
        dealings = await asyncio.to_thread(dealings_with, site, customer_id)
        _add_dealings(view, dealings)
        posted = {position.standing.subject: position.standing.latest_revision for position in dealings.positions}
    with noting(view.away):
        await require_the_ledger(site)
        points = [point for point, _ in await parts.directory.points_of([customer_id])]
        view.supply_points, books = len(points), await books_of(site, points[skip : skip + PAGE_POINTS])
        rows = [row for _, book in sorted(books.items()) for row in tenancy_rows(book)]
        view.tenancies = sorted((row for row in rows if row.contract.customer_id == customer_id), key=_in_order)
        for contract in reversed([row.contract for row in view.tenancies]):
            view.name = contract.customer_name or view.name
            view.name_kana = contract.customer_name_kana or view.name_kana
        for point, book in books.items() if INVOICING not in view.away else ():
            for row in period_rows(point, book.account):
                is_theirs = row.customer_id == customer_id or row.bill_id in posted
                view.on_their_way += [row.bill_id] if is_theirs and row.revision > posted.get(row.bill_id, 0) else []
    if not (view.supply_points or posted or view.address or REDIS in view.away):
        raise NotFound(Message("console.no_such_customer", customer_id=shortened(customer_id)))
    return view


def _in_order(row: TenancyRow) -> int:
    return ("current", "future", "past").index(row.tense)


def _add_dealings(view: CustomerView, dealings: Dealings) -> None:
    by_month = defaultdict[str, list[Charge]](list)
    for position in sorted(dealings.positions, key=lambda position: position.standing.billing_month):
        charge = _charge_of(position, dealings)
        if charge.stands or position.given:
            by_month[charge.billing_month].append(charge)
        view.refunds[:0] = _refunds_of(position, charge)
        view.name = position.standing.customer_name or view.name
    view.months = [
        MonthRow(billing_month=month, total_yen=sum(charge.total_yen for charge in charges), charges=charges)
        for month, charges in reversed(by_month.items())
    ]
    invoices = sorted(dealings.invoices, key=lambda invoice: invoice.recorded_at, reverse=True)
    view.invoices = [InvoiceRow.model_validate(invoice, from_attributes=True) for invoice in invoices]
    view.address = dealings.address
    view.total_yen = sum(month.total_yen for month in view.months)
    view.held_yen = sum(charge.held_yen or 0 for month in view.months for charge in month.charges)


def _charge_of(position: Position, dealings: Dealings) -> Charge:
    now = position.standing
    item_id = item_id_of(position.standing.subject)
    return Charge(
        bill_id=None if item_id else now.subject,
        label=dealings.item_labels.get(item_id) if item_id else None,
        revision=now.revision,
        billing_month=now.billing_month,
        stands=bool(now.content),
        total_yen=now.total_yen,
        held_yen=position.held.line.total_yen if position.held else None,
        to_invoice_yen=position.to_invoice_yen,
    )


def _refunds_of(position: Position, charge: Charge) -> Iterator[Refund]:
    if charge.to_invoice_yen < 0 and charge.held_yen is not None:
        yield Refund(charge=charge, yen=-charge.to_invoice_yen)
    for given in reversed(position.given):
        if given.line.amount_yen < 0 and given.line.kind != "new":
            yen = -given.line.amount_yen
            yield Refund(charge=charge, yen=yen, issue_date=given.issue_date, invoice_number=given.invoice_number)
