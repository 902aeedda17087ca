"""Loading account items."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ryokin.charges.total import tax_percent
from ryokin.occurrences import Occurrences
from ryokin.provenance.workings import Workings
from ryokin.spool import pages_of
from ryokin_app.books.catching_up import catch_up_with_the_past
from ryokin_app.site import Signature, Site
from ryokin_invoicing.exchange import send_facts
from ryokin_invoicing.invoices import latest_bills
from ryokin_invoicing.items import item_rows_in, store_items
from ryokin_messages.message import Message

_PAGE_ROWS = 500


@dataclass
class LoadedItems:
    added: int = 0
    corrected: int = 0
    unchanged: int = 0
    bad_rows: int = 0


async def import_items(
    site: Site,
    path: Path,
    signed: Signature,
    report: Callable[[Message], None],
    *,
    may_go_back: bool = False,
    dry_run: bool = False,
) -> LoadedItems:
    """Each bad row is reported. A taxable item takes the published catalog's rate for its month."""
    done = LoadedItems()
    strangers = Occurrences()
    moved = Occurrences()
    postings = site.invoicing()
    async with site.redis("look" if dry_run else "change") as connection:
        await catch_up_with_the_past(site, connection, postings)
        catalog = (await site.policy(connection)).catalog
        actor = await connection.actor(*signed)
        found = item_rows_in(path, lambda month: tax_percent(catalog, month, Workings()))
        for page in pages_of(found, _PAGE_ROWS):
            rows = [row for row in page if not isinstance(row, Message)]
            items, elsewhere, refused = store_items(postings, rows, actor, may_go_back=may_go_back, dry_run=dry_run)
            for problem in [row for row in page if isinstance(row, Message)] + refused:
                done.bad_rows += 1
                report(problem)
            moved.update(elsewhere)
            done.added += sum(item.revision == 1 for item in items)
            done.corrected += sum(item.revision > 1 for item in items)
            done.unchanged += len(rows) - len(items) - len(refused)
            billed = {bill.customer_id for bill in latest_bills(postings, [item.customer_id for item in items])}
            strangers.update(item.customer_id for item in items if item.customer_id not in billed)
        if not dry_run:
            await send_facts(connection, postings)
    if moved.count:
        site.warn(Message("books.items_moved", count=moved.count, names=moved.names))
    if strangers.count:
        site.warn(Message("books.items_of_strangers", count=strangers.count, names=strangers.names))
    return done
