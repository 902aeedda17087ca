"""Issuing invoices (ご請求書), listing them, and printing one again."""

import errno
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ryokin.errors import Unusable, shortened
from ryokin.events.change import Actor
from ryokin.events.invoice import Invoice, Statement, item_id_of
from ryokin.months import month_of, shift
from ryokin.occurrences import Occurrences
from ryokin.progress import report_progress
from ryokin_app.books.catching_up import catch_up_with_the_past, warn_of_unposted_bills
from ryokin_app.books.vetting import vet
from ryokin_app.month.statements import issuer_of_site
from ryokin_app.site import Signature, Site
from ryokin_invoicing.due_dates import due_date_of
from ryokin_invoicing.exchange import send_facts
from ryokin_invoicing.holdings import Position
from ryokin_invoicing.invoice_files import invoice_as_html, unknown_invoices_in, write_invoices
from ryokin_invoicing.invoices import (
    Terms,
    drafts_of,
    has_customer,
    invoices_of,
    is_due,
    latest_bills,
    pages_to_look_at,
    record_invoices,
)
from ryokin_invoicing.postings import Postings
from ryokin_invoicing.recipients import Recipient, kept_recipients, recipients_today
from ryokin_invoicing.service import group_of
from ryokin_invoicing.settings import require_issuer
from ryokin_invoicing.statements import issuer_of
from ryokin_messages.message import Message
from ryokin_streams.server.connection import Connection
from ryokin_streams.status import has_bills_waiting, require_every_partition

_MOST_MONTHS_AHEAD = 12
# Further ahead of the issue date than this, a statement shows a slip in the date's year.
_MOST_MONTHS_BEFORE_A_STATEMENT = 6


class IssueRequest(NamedTuple):
    """With `mended`, a statement of the month whose recipient's name or issuer is no longer today's is corrected."""

    month: str
    folder: Path
    issue_date: date | None = None
    due_date: date | None = None
    customer_id: str | None = None
    mended: bool = False
    dry_run: bool = False


class LeftOut(NamedTuple):
    """A bill; or with no `bill_id`, all of a customer's."""

    customer_id: str
    bill_id: str | None
    message: Message


@dataclass
class IssueRun:
    invoices: int = 0
    amount_yen: int = 0
    tax_yen: int = 0
    left_out: int = 0
    files_written: int = 0

    def count(self, found: Invoice | LeftOut) -> None:
        if isinstance(found, LeftOut):
            self.left_out += 1
        else:
            self.invoices += 1
            self.amount_yen += found.amount_yen
            self.tax_yen += found.tax_yen


async def issue(
    site: Site, request: IssueRequest, signed: Signature, report: Callable[[Invoice | LeftOut], None]
) -> IssueRun:
    """An invoice is recorded first, then sent to its stream, and only then written to its file."""
    run = IssueRun()
    without_address = Occurrences()
    late = Occurrences()
    postings = site.invoicing()
    async with site.redis("look" if request.dry_run else "change") as connection:
        terms = _terms_of(site, request, await connection.actor(*signed))
        await _prepare(site, connection, postings, request)
        for page in pages_to_look_at(postings, request.month, request.customer_id, with_issued=request.mended):
            chosen, recipients, left_out = await _choose(site, connection, postings, page, terms, mended=request.mended)
            if request.dry_run:
                invoices = drafts_of(chosen, terms)
            else:
                alike = [p for p in page if not p.differs and not p.is_behind and p.standing.is_open]
                invoices = record_invoices(postings, chosen, alike, recipients, terms)
                await send_facts(connection, postings)
            for found in invoices + left_out:
                run.count(found)
                report(found)
            late.update(bill_id for invoice in invoices for bill_id in _new_bills_of_earlier_months(invoice))
            without_address.update(i.customer_id for i in invoices if not recipients[i.customer_id].address)
            report_progress(run.invoices)
    if not request.dry_run:
        run.files_written = write_invoices(postings, request.month, request.folder, request.customer_id)
    if late.count:
        site.warn(Message("books.earlier_months", count=late.count, names=late.names))
    if without_address.count:
        site.warn(Message("statements.without_address", count=without_address.count, names=without_address.names))
    return run


def _new_bills_of_earlier_months(invoice: Invoice) -> list[str]:
    new = (line for line in invoice.items if line.kind == "new" and line.billing_month < invoice.billing_month)
    return [line.bill_id for line in new if line.bill_id]


def _terms_of(site: Site, request: IssueRequest, actor: Actor) -> Terms:
    issuer = require_issuer(issuer_of_site(site))
    issue_date = request.issue_date or actor.at.date()
    due_date = request.due_date or due_date_of(issue_date, site.invoicing_settings.due_days)
    if request.month > shift(month_of(issue_date), _MOST_MONTHS_AHEAD):
        raise Unusable(Message("books.month_far_ahead", month=request.month, issue_date=issue_date))
    if due_date < issue_date:
        raise Unusable(Message("books.due_too_early", due_date=due_date, issue_date=issue_date))
    return Terms(request.month, issue_date, due_date, issuer, actor.at, actor.by)


async def _prepare(site: Site, connection: Connection, postings: Postings, request: IssueRequest) -> None:
    if not connection.layout.id:
        raise Unusable(Message("redis.empty", endpoint=str(connection.endpoint)))
    await require_every_partition(connection)
    await catch_up_with_the_past(site, connection, postings)
    _require_no_forgotten_invoices(postings, request.folder)
    if await has_bills_waiting(connection, await group_of(connection, postings)):
        site.warn(Message("books.bills_on_their_way"))
    else:
        warn_of_unposted_bills(site, postings)
    if request.customer_id is not None and not has_customer(postings, request.customer_id):
        raise Unusable(Message("books.no_such_customer", customer_id=shortened(request.customer_id)))
    if not request.dry_run:
        request.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not os.access(request.folder, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(request.folder))
        await send_facts(connection, postings)


def _require_no_forgotten_invoices(postings: Postings, folder: Path) -> None:
    """If every store has been put back, the files are all that is left of the latest invoices."""
    unknown = Occurrences()
    unknown.update(unknown_invoices_in(folder, postings))
    if unknown.count:
        raise Unusable(Message("books.unknown_invoices", folder=folder, count=unknown.count, names=unknown.names))


async def _choose(
    site: Site, connection: Connection, postings: Postings, page: Sequence[Position], terms: Terms, *, mended: bool
) -> tuple[list[Position], dict[str, Recipient], list[LeftOut]]:
    """Those that go out, with their recipients; and those that should, but may not."""
    wanted = [p for p in page if is_due(p, terms.month) or (mended and p.held and not p.is_behind)]
    standings = [position.standing for position in wanted]
    # A customer with nothing but items has their name in the contract of their latest bill.
    with_bills = {standing.customer_id for standing in standings if item_id_of(standing.subject) is None}
    latest = latest_bills(postings, {standing.customer_id for standing in standings} - with_bills)
    objections, names = await vet(site, connection, [*standings, *latest])
    with_bills |= {standing.customer_id for standing in latest}
    with postings.engine.connect() as database:
        recipients = recipients_today(database, {own.customer_id: names.get(own.customer_id) for own in standings})
        kept = kept_recipients(database, [p.held.document for p in wanted if p.held and not p.differs])
    chosen, nameless = [], dict[str, LeftOut]()
    last_month = shift(month_of(terms.issue_date), _MOST_MONTHS_BEFORE_A_STATEMENT)
    behind = [position.standing for position in page if position.is_behind]
    left_out = [LeftOut(now.customer_id, now.subject, Message("left_out.store_behind")) for now in behind]
    for position in wanted:
        customer_id, subject = position.standing[:2]
        held = position.held
        if held and not position.differs and not _is_mended(held, kept, recipients[customer_id], terms):
            continue
        if objection := objections.get((customer_id, subject)):
            left_out.append(LeftOut(customer_id, subject, objection))
        elif (month := position.standing.billing_month) > last_month:
            too_early = Message("left_out.dated_too_early", month=month, issue_date=terms.issue_date)
            left_out.append(LeftOut(customer_id, subject, too_early))
        elif recipients[customer_id].name is None:
            why = Message("left_out.no_name") if customer_id in with_bills else Message("left_out.no_name_or_bill")
            nameless[customer_id] = LeftOut(customer_id, None, why)
        else:
            chosen.append(position)
    return chosen, recipients, [*left_out, *nameless.values()]


def _is_mended(held: Statement, kept: dict[str, Recipient], today: Recipient, terms: Terms) -> bool:
    """A recipient that the store has lost cannot be shown to be right, so it counts as mended."""
    was = kept.get(held.document)
    return issuer_of(held) != terms.issuer or was is None or was.addressed_as != today.addressed_as


def list_invoices(site: Site, customer_id: str | None = None, month: str | None = None) -> Iterator[Invoice]:
    yield from invoices_of(site.invoicing(), customer_id=customer_id, billing_month=month)


def reprint(site: Site, number: str) -> str:
    """The invoice's HTML, marked 再発行."""
    postings = site.invoicing()
    if (invoice := next(invoices_of(postings, number=number), None)) is None:
        raise Unusable(Message("books.no_such_invoice", number=shortened(number)))
    with postings.engine.connect() as connection:
        if not kept_recipients(connection, [number]):
            site.warn(Message("books.recipient_lost", number=number))
        return invoice_as_html(connection, invoice, "reprint")
