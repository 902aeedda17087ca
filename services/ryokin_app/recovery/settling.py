"""Settles a bill on whose yen the stores disagree."""

from ryokin.errors import Rejected, Unusable
from ryokin.events.change import Actor
from ryokin.ledger.rebilling import reissue
from ryokin.model.bill import parts_of_bill_id
from ryokin_app.bills.rebill import on_its_own_terms
from ryokin_app.recovery.comparison import Finding
from ryokin_app.site import Signature, Site
from ryokin_app.supply_points import change_book
from ryokin_invoicing.postings import Postings
from ryokin_messages.message import Message
from ryokin_streams.stores.ledger import Snapshot


async def settle(site: Site, finding: Finding, postings: Postings | None, signed: Signature) -> int:
    """Issues the bill again, with the delta that takes the store's sum to its total. Returns that delta."""
    bill_id, posted_yen = finding.bill_id, finding.yen or 0
    point, start = parts_of_bill_id(bill_id)
    posted = [posting.bill.customer_id for posting in postings.revisions_of(bill_id)] if postings else []

    async def decide(snapshot: Snapshot, actor: Actor) -> int:
        book = snapshot.books[point]
        entry = book.account.entries.at(start)
        if not entry or not (billed := entry.billed) or entry.bill_revision != finding.revision:
            raise Unusable(Message("settle.changed", bill_id=bill_id))
        if posted and posted[-1] != billed.customer_id:
            raise Unusable(Message("settle.other_customer", bill_id=bill_id))
        await snapshot.load_reads({point: [start, *book.account.demand_based()]}, site.archived_bills)
        draft = await on_its_own_terms(site, book, entry, billed) if entry.live else book.draft()
        try:
            reissue(book, draft, entry, billed, actor, posted_yen)
        except Rejected as error:
            raise Unusable(Message("bill.cannot_be_rated", bill_id=bill_id, error=error.detail)) from None
        delta_yen = billed.total_yen - posted_yen
        name = Message(f"store_name.{finding.store}")
        summary = Message("log.settled", bill_id=bill_id, store=name, delta_yen=delta_yen)
        book.log(actor, "rebill", summary, bill_id=bill_id, delta_yen=delta_yen)
        return delta_yen

    return await change_book(site, point, signed, decide)
