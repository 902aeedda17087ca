"""What a person decides about a held read (保留): to bill it as it is, to mend it, or to give it up."""

import re
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from ryokin.errors import BadValue, Invalid, StoreAway, Unusable, detail_of, shortened
from ryokin.events.change import Actor, Change
from ryokin.files.reads.columns import COLUMNS
from ryokin.files.tables import cells
from ryokin.ledger import review_actions
from ryokin.ledger.book import Book
from ryokin.ledger.held import Held
from ryokin.ledger.review_actions import MENDABLE
from ryokin.model.bill import Bill, stored_bill
from ryokin.model.period import SLOTS_A_DAY
from ryokin_app.reads.held import HeldRead, described
from ryokin_app.site import Signature, Site, noting
from ryokin_app.streams import events_with
from ryokin_app.supply_points import change_book
from ryokin_audit.records import CHANGE
from ryokin_messages.message import Message
from ryokin_streams.entries import entries_of
from ryokin_streams.keys import CATALOG_CHANGES
from ryokin_streams.stores.ledger import Snapshot


class Chosen(NamedTuple):
    """Which held read is meant. With `source_id`, only the one that was shown; else the period's highest revision.

    With `causes`, only as long as those that were shown are all that hold it.
    """

    supply_point_id: str
    previous_read_date: date
    source_id: str | None = None
    causes: Sequence[str] | None = None

    def among(self, held: Sequence[Held]) -> Held:
        own = [h for h in held if h.start == self.previous_read_date and self.source_id in (None, h.source_id)]
        if not own:
            point, start = self.supply_point_id, self.previous_read_date
            raise HasChanged(Message("review.not_held", supply_point_id=point, previous_read_date=start))
        found = max(own, key=lambda read: read.revision)
        if self.causes is not None and (new := [cause for cause in found.causes if cause not in self.causes]):
            raise HasChanged(Message("review.other_causes", causes=new))
        return found


class HasChanged(Unusable):
    """The read is no longer as the person saw it."""


class Decided(NamedTuple):
    """`bills` are those that it gave. `still_held` is the read, if another cause now holds it.

    `freed` has the source ids of the point's other reads that are no longer held.
    """

    event_id: str
    bills: list[Bill]
    still_held: HeldRead | None
    freed: list[str]


async def release_read(
    site: Site, chosen: Chosen, signed: Signature, only_check: str | None = None, *, dry_run: bool = False
) -> Decided:
    return await _decide(site, chosen, signed, partial(review_actions.release, only_check=only_check), dry_run)


async def release_reads(
    site: Site, reads: Iterable[HeldRead], signed: Signature, only_check: str | None = None
) -> AsyncIterator[Decided | Unusable]:
    """Just the reads that a person was shown, the earliest first. One that cannot be released stops no other."""
    freed: set[tuple[str, str]] = set()
    for read in sorted(reads, key=lambda read: (read.previous_read_date, -read.revision)):
        if (read.supply_point_id, read.source_id) in freed:
            continue
        chosen = Chosen(read.supply_point_id, read.previous_read_date, read.source_id)
        try:
            yield (done := await release_read(site, chosen, signed, only_check))
            freed.update((read.supply_point_id, source_id) for source_id in done.freed)
        except StoreAway:
            raise
        except Unusable as error:
            yield error


async def mend_read(
    site: Site,
    chosen: Chosen,
    signed: Signature,
    changes: Mapping[str, str],
    half_hours: Mapping[str, str],
    *,
    dry_run: bool = False,
) -> Decided:
    """`changes` are cells as typed, by field. `half_hours` go by their start, such as `2026-01-20 13:30`."""
    fields = dict(changes)
    slots = {}
    field = ""
    try:
        for field in changes.keys() & MENDABLE:
            fields[field] = str(COLUMNS.by_field[field].parse(changes[field]))
        field = "half_hours"
        for moment, cell in half_hours.items():
            slots[_slot_of(moment, chosen.previous_read_date)] = cells.quantity("kWh")(cell)
    except ValueError as error:
        raise review_actions.NotMended(Invalid({field: detail_of(error)})) from None
    return await _decide(site, chosen, signed, partial(review_actions.mend, changes=fields, half_hours=slots), dry_run)


def _slot_of(moment: str, first_day: date) -> int:
    if not (shape := re.fullmatch(r"(.+?)[ T]+([01]?[0-9]|2[0-3]):([03]0)( \(slot [0-9]+\))?", cells.narrow(moment))):
        raise BadValue(Message("review.bad_half_hour", moment=shortened(moment)))
    return (cells.parsed_day(shape[1]) - first_day).days * SLOTS_A_DAY + int(shape[2]) * 2 + int(shape[3]) // 30


async def withdraw_read(site: Site, chosen: Chosen, signed: Signature, *, dry_run: bool = False) -> Decided:
    return await _decide(site, chosen, signed, review_actions.withdraw, dry_run)


async def _decide(
    site: Site, chosen: Chosen, signed: Signature, act: Callable[[Book, Held, Actor], None], dry_run: bool
) -> Decided:
    async def decide(snapshot: Snapshot, actor: Actor) -> Decided:
        book = snapshot.books[chosen.supply_point_id]
        held = chosen.among(book.account.held)
        others = {other.name: other.source_id for other in book.account.held if other is not held}
        await snapshot.load_reads({chosen.supply_point_id: book.account.demand_based()})
        act(book, held, actor)
        left = [described(book, other) for other in book.account.held if other.name not in others]
        freed = [others[name] for name in others.keys() - {other.name for other in book.account.held}]
        return Decided(held.event_id, list(map(stored_bill, snapshot.outcomes.bills)), left[0] if left else None, freed)

    return await change_book(site, chosen.supply_point_id, signed, decide, dry_run=dry_run)


async def changes_since(site: Site, point: str, since_ms: int) -> list[Change]:
    """What has been logged from that time on, about the supply point or the catalog."""
    found = {}
    async with site.redis() as connection:
        with noting({}):
            bodies = events_with(point, CHANGE, connection, site.archive_if_any(), point)
            found = {body: Change.model_validate_json(body) async for body in bodies}
        async for page in entries_of(connection.client, CATALOG_CHANGES, b"%d-0" % since_ms):
            found |= {entry.original.decode(): Change.model_validate_json(entry.original) for entry in page}
    own = [change for change in found.values() if change.at_ms >= since_ms and change.supply_point_id in (None, point)]
    return sorted(own, key=lambda change: change.at_ms)
