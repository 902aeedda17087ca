"""A supply point's bills as the stores have them, and the catalogs that they name."""

import asyncio
from datetime import datetime
from typing import NamedTuple

from ryokin.catalog.catalog import Catalog
from ryokin.model.bill import Bill, parts_of_bill_id, stored_bill
from ryokin.selection import Selection
from ryokin.values import japan_time
from ryokin_app.site import Site, noting
from ryokin_app.supply_points import book_of
from ryokin_messages.message import Message
from ryokin_streams.entries import id_parts
from ryokin_streams.stores.catalogs import stored_catalog


class IssuedBill(NamedTuple):
    bill: Bill
    body: bytes
    issued_at: datetime
    is_posted: bool


def bills_at(site: Site, point: str, away: dict[str, Message]) -> list[IssuedBill]:
    """Every revision that either store has, in order. A store that does not answer is noted in `away`."""
    selection = Selection(supply_point_id=point)
    archived = {}
    posted = {}
    with noting(away):
        archived = {issued[:2]: issued for issued in site.archive().issued(selection)}
    with noting(away):
        posted = {issued[:2]: issued for issued in site.invoicing().issued(selection)}
    bills = []
    for key, (_, _, entry_id, body) in sorted((archived | posted).items()):
        bills.append(IssuedBill(stored_bill(body), body, japan_time(id_parts(entry_id.encode())[0]), key in posted))
    return bills


async def catalog_of(site: Site, bill: Bill, away: dict[str, Message]) -> Catalog | None:
    def archived() -> Catalog | None:
        return site.archive().catalog(bill.catalog_hash)

    with noting(away):
        if catalog := await asyncio.to_thread(archived):
            return catalog
    with noting(away):
        async with site.redis() as connection:
            published = (await site.policy(connection)).catalog
            is_it = published.hash == bill.catalog_hash
            return published if is_it else await stored_catalog(connection.client, bill.catalog_hash)
    return None


async def revision_in_the_ledger(site: Site, bill_id: str) -> tuple[int | None, bool]:
    """The bill's latest, which the other stores may not have yet; and whether a read for its period is held."""
    point, start = parts_of_bill_id(bill_id)
    account = (await book_of(site, point)).account
    entry = account.entries.at(start)
    return entry.bill_revision if entry else None, any(held.start == start for held in account.held)


def revision_posted(site: Site, bill_id: str) -> int:
    return max((posted.revision for posted in site.invoicing().revisions([bill_id])), default=0)
