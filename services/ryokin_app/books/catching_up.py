"""Brings the invoicing store's own facts together with those that the archive and the streams have."""

from contextlib import suppress

from ryokin.errors import StoreAway, Unusable
from ryokin.ledger.archived_facts import HOLDS_HISTORY
from ryokin.spool import pages_of
from ryokin_app.site import Site
from ryokin_audit.archive import Archive
from ryokin_audit.records import BOOK_NOTE, CHANGE, INVOICE, Head
from ryokin_invoicing.exchange import mark_unsent, pages_of_fact_names, send_facts, take_from_streams
from ryokin_invoicing.facts import enter_facts, mark_of, set_mark
from ryokin_invoicing.history import enter_history
from ryokin_invoicing.postings import Postings
from ryokin_messages.message import Message
from ryokin_streams.consuming.groups import backlogs
from ryokin_streams.keys import AUDIT_GROUP_PREFIX
from ryokin_streams.server.connection import Connection

_PAGE_FACTS = 500


async def catch_up_with_the_past(site: Site, connection: Connection, postings: Postings) -> None:
    """Before anything is issued. A store that has been put back or rebuilt would otherwise issue it all again."""
    # The streams come first, since an entry leaves them only for the archive.
    await take_from_streams(connection, postings)
    if archive := site.archive_if_any():
        take_from_archive(archive, postings)
        return
    groups = await backlogs(connection.client, connection.partitions[0].bills)
    if any(name.startswith(AUDIT_GROUP_PREFIX) for name in groups):
        raise Unusable(Message("books.archive_elsewhere"))


def warn_of_unposted_bills(site: Site, postings: Postings) -> None:
    """A store that has been put back lacks bills, though none waits for it. Only the archive can tell."""
    with suppress(StoreAway):
        if (lacking := site.archive().count_revisions() - postings.count_revisions()) > 0:
            site.warn(Message("books.unposted", count=lacking))


def take_from_archive(archive: Archive, postings: Postings) -> int:
    """What it has gained since it was last read, unless it has been put back. Returns how many the store lacked."""
    head, taken = archive.head(), 0
    read_to = Head.parse(mark) if (mark := mark_of(postings, archive.id)) else None
    after = read_to.position if read_to and archive.holds(read_to) else 0
    for kind in (INVOICE, BOOK_NOTE):
        for page in pages_of(archive.bodies(kind, after=after), _PAGE_FACTS):
            with postings.turn() as connection:
                taken += enter_facts(connection, page)
    for page in pages_of(archive.bodies(CHANGE, HOLDS_HISTORY, after=after), _PAGE_FACTS):
        with postings.turn() as connection:
            enter_history(connection, page)
    with postings.turn() as connection:
        set_mark(connection, archive.id, str(head))
    return taken


async def send_what_the_archive_lacks(connection: Connection, postings: Postings, archive: Archive) -> int:
    """Returns their number."""
    count = 0
    for names in pages_of_fact_names(postings):
        lacking = set(names) - archive.names_among(names)
        mark_unsent(postings, lacking)
        count += len(lacking)
    await send_facts(connection, postings)
    return count
