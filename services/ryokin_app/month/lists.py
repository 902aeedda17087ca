"""A month's bills and invoices, a page at a time."""

from ryokin.events.invoice import Invoice
from ryokin_app.site import Site
from ryokin_invoicing.holdings import BillOfAMonth, bills_of_month
from ryokin_invoicing.invoices import count_invoices, page_of_invoices


def page_of_bills(
    site: Site, month: str, plan: str | None, point: str, after: tuple[str, str], count: int
) -> list[BillOfAMonth]:
    """In order of plan and bill id, after those two."""
    with site.invoicing().engine.connect() as connection:
        return bills_of_month(connection, month, plan, point, after, count)


def invoices_after(site: Site, month: str, customer_id: str, number: str, count: int) -> list[Invoice]:
    return page_of_invoices(site.invoicing(), month, customer_id, number, count)


def invoices_issued(site: Site, month: str) -> int:
    return count_invoices(site.invoicing(), month)
