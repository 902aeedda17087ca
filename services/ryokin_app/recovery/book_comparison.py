"""Compares the invoices, items, statements and closes in the invoicing store with those in the archive."""

from collections.abc import AsyncIterator
from typing import Literal

from ryokin.events.invoice import Invoice
from ryokin.spool import Spool, pages_of
from ryokin_app.recovery.comparison import Finding
from ryokin_app.site import ARCHIVE, INVOICING
from ryokin_audit.archive import Archive
from ryokin_audit.records import BOOK_NOTE, INVOICE
from ryokin_invoicing.exchange import facts_named, pages_of_fact_names, streams_of_facts
from ryokin_invoicing.facts import fact_in, name_of_fact
from ryokin_invoicing.invoices import issued_twice
from ryokin_invoicing.postings import Postings
from ryokin_messages.message import Message
from ryokin_streams.entries import entries_of
from ryokin_streams.server.connection import Connection

_PAGE_FACTS = 500


async def book_findings(
    connection: Connection | None, archive: Archive | None, postings: Postings
) -> AsyncIterator[Finding]:
    """A finding's `bill_id` is empty, and `about` says what is missing."""
    for subject, first, second in issued_twice(postings):
        about = Message("finding.issued_twice", subject=subject, first=first, second=second)
        yield Finding("twice", INVOICING, subject, 0, Message("mend.withdraw_one"), about=about)
    if archive is None:
        return
    on_streams = Spool[None]()
    for stream in streams_of_facts(connection) if connection else ():
        async for page in entries_of(connection.client if connection else None, stream):
            for entry in page:
                on_streams.add(name_of_fact(entry.original.decode(errors="replace")), None)
    for names in pages_of_fact_names(postings):
        for name, body, is_sent in facts_named(postings, set(names) - archive.names_among(names)):
            if name in on_streams or not is_sent:
                mend = Message("mend.run_audit") if is_sent else Message("mend.run_invoicing")
                yield _finding("on-its-way", ARCHIVE, body, mend)
            else:
                yield _finding("missing", ARCHIVE, body, Message("mend.resend_posted"))
    for kind in (INVOICE, BOOK_NOTE):
        for bodies in pages_of(archive.bodies(kind), _PAGE_FACTS):
            named = {name_of_fact(body): body for body in bodies}
            for name in named.keys() - {name for name, _, _ in facts_named(postings, named)}:
                yield _finding("missing", INVOICING, named[name], Message("mend.resend_archived"))


def _finding(kind: Literal["missing", "on-its-way"], store: str, body: str, mend: Message) -> Finding:
    fact = fact_in(body)
    if isinstance(fact, Invoice):
        what = Message("fact.invoice", number=fact.invoice_number)
    elif fact.item:
        what = Message("fact.item", item_id=fact.item.item_id, revision=fact.item.revision)
    elif fact.statement:
        what = Message("fact.statement", subject=fact.statement.line.subject, revision=fact.statement.line.revision)
    else:
        what = Message("fact.close", month=(fact.close or {}).get("month"))
    about = Message("finding.fact_absent", what=what, store=Message(f"store_name.{store}"))
    return Finding(kind, store, "", 0, mend, about=about)
