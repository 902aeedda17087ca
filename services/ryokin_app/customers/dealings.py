"""What a customer has been billed and invoiced, as the invoicing store has it."""

from typing import NamedTuple

from ryokin.events.invoice import Invoice, item_id_of
from ryokin_app.site import Site
from ryokin_invoicing.addresses import Address, addresses_of
from ryokin_invoicing.facts import items_by_id
from ryokin_invoicing.holdings import Position, positions_of_customer
from ryokin_invoicing.invoices import invoices_of


class Dealings(NamedTuple):
    """`item_labels` go by the item's id."""

    positions: list[Position]
    invoices: list[Invoice]
    item_labels: dict[str, str]
    address: Address | None


def dealings_with(site: Site, customer_id: str) -> Dealings:
    postings = site.invoicing()
    with postings.engine.connect() as connection:
        positions = positions_of_customer(connection, customer_id)
        item_ids = {item_id for position in positions if (item_id := item_id_of(position.standing.subject))}
        items = [item for revisions in items_by_id(connection, item_ids).values() for item in revisions]
        labels = {item.item_id: item.label for item in items if item.customer_id == customer_id}
        invoices = list(invoices_of(postings, customer_id=customer_id))
        return Dealings(positions, invoices, labels, addresses_of(postings, [customer_id]).get(customer_id))
