"""Finds customers by whatever a caller can say: a name, its reading, or a number on their papers."""

import asyncio
import re
from datetime import date
from typing import NamedTuple

from ryokin.errors import Unusable
from ryokin.model.bill import parts_of_bill_id, point_of
from ryokin.model.tenancy import Tenancy, tenancies_of
from ryokin.names import searchable
from ryokin_app.bills.lookup import bills_at
from ryokin_app.customers.directory import Directory, Tenant
from ryokin_app.site import Site, noting
from ryokin_app.supply_points import books_of
from ryokin_invoicing.addresses import Address, addresses_of, customers_billed_as
from ryokin_invoicing.invoices import invoices_of
from ryokin_messages.message import Message


class Found(NamedTuple):
    """A supply point with reads but no contract has no customer. An invoice for items alone has no supply point."""

    supply_point_id: str
    customer_id: str | None = None
    tenancy: Tenancy | None = None
    bill_id: str | None = None
    invoice_number: str | None = None
    address: Address | None = None


async def search(site: Site, directory: Directory, text: str, most: int, away: dict[str, Message]) -> list[Found]:
    """A store that does not answer is noted in `away`, and the others are asked."""
    wanted = searchable(text)
    found = (
        await _by_number(site, wanted, away) or await _by_name(site, directory, wanted, most, away) if wanted else []
    )
    addresses = {}
    with noting(away):
        addresses = addresses_of(site.invoicing(), {own.customer_id for own in found if own.customer_id})
    return [own._replace(address=addresses.get(own.customer_id or "")) for own in found[:most]]


async def _by_number(site: Site, digits: str, away: dict[str, Message]) -> list[Found]:
    if shape := re.fullmatch("([0-9]{17}|[0-9]{22})([0-9]{8})", digits):
        return await _bill(site, f"{shape[1]}-{shape[2]}", away)
    if shape := re.fullmatch("([0-9]{6})([0-9]{8})([0-9]{4})", digits):
        with noting(away):
            for invoice in invoices_of(site.invoicing(), number="-".join(shape.groups())):
                point = point_of(invoice.items[0].bill_id or "")
                found = Found(point, invoice.customer_id, invoice_number=invoice.invoice_number)
                return await _with_tenancy(site, found, date.max, away)
    if re.fullmatch("[0-9]{17}|[0-9]{22}", digits):
        with noting(away):
            book = (await books_of(site, [digits]))[digits]
            tenants = [Found(digits, own.customer_id, own) for own in reversed(tenancies_of(book.contracts))]
            return tenants or ([] if book.account.is_empty else [Found(digits)])
    return []


async def _bill(site: Site, bill_id: str, away: dict[str, Message]) -> list[Found]:
    try:
        point, start = parts_of_bill_id(bill_id)
    except Unusable:
        return []
    known = await asyncio.to_thread(bills_at, site, point, away)
    own = [issued.bill for issued in known if issued.bill.bill_id == bill_id]
    return await _with_tenancy(site, Found(point, own[-1].customer_id, bill_id=bill_id), start, away) if own else []


async def _with_tenancy(site: Site, found: Found, day: date, away: dict[str, Message]) -> list[Found]:
    """The customer's last that had begun by the day."""
    with noting(away):
        contracts = (await books_of(site, [found.supply_point_id]))[found.supply_point_id].contracts
        for tenancy in tenancies_of(contracts):
            if tenancy.customer_id == found.customer_id and (found.tenancy is None or tenancy.first_day <= day):
                found = found._replace(tenancy=tenancy)
    return [found]


async def _by_name(site: Site, directory: Directory, wanted: str, most: int, away: dict[str, Message]) -> list[Found]:
    def billed_as() -> list[str]:
        with noting(away):
            return customers_billed_as(site.invoicing(), wanted, most)
        return []

    by_billing_name = asyncio.create_task(asyncio.to_thread(billed_as))
    with noting(away):
        tenants: list[Tenant] = await directory.tenants_like(wanted, most)
        tenants = list(dict.fromkeys([*tenants, *await directory.points_of(await by_billing_name)]))[:most]
        books = await books_of(site, {point for point, _ in tenants})
        return [
            Found(point, customer_id, tenancy)
            for point, customer_id in tenants
            for tenancy in reversed(tenancies_of(books[point].contracts))
            if tenancy.customer_id == customer_id
        ]
    await by_billing_name
    return []
