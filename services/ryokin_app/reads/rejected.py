"""Final rejections that nobody has mended or dismissed."""

from collections.abc import AsyncIterator
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from ryokin.errors import Rejected, Unusable
from ryokin.events.change import Change
from ryokin.events.read import checked_read
from ryokin.events.rejection import Rejection, Source, stamp_of
from ryokin.months import month_of
from ryokin.spool import Spool
from ryokin.values import if_valid, to_day, to_whole
from ryokin_app.site import Signature, Site
from ryokin_app.streams import events_with
from ryokin_audit.archive import Archive
from ryokin_audit.records import CHANGE, REJECTION
from ryokin_messages.message import Message
from ryokin_streams.entries import DATA, decode_event
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import accounts_of


class RejectedRead(NamedTuple):
    """With as much of the read as could be made out. `month` is that of its read date, or else of its arrival."""

    source_id: str
    event_id: str | None
    supply_point_id: str | None
    previous_read_date: date | None
    read_date: date | None
    revision: int
    month: str | None
    reason: str
    message: Message

    def record(self) -> dict[str, Any]:
        return {"type": "rejected", **self._asdict(), **self.message.record()}


async def rejected_reads(site: Site, month: str | None = None) -> AsyncIterator[RejectedRead]:
    async with site.redis() as connection:
        async for read in rejected_in(connection, site.archive_if_any()):
            if month in (None, read.month):
                yield read


async def rejected_at(site: Site, point: str) -> list[RejectedRead]:
    async with site.redis() as connection:
        archive = site.archive_if_any()
        return [read async for read in rejected_in(connection, archive, point) if read.supply_point_id == point]


async def rejected_in(
    connection: Connection, archive: Archive | None, point: str | None = None
) -> AsyncIterator[RejectedRead]:
    """From the archive and from the streams, which may hold newer ones."""
    standing = Spool[str]()
    async for body in events_with('"retryable":false', REJECTION, connection, archive, point):
        rejection = Rejection.model_validate_json(body)
        if (entry := (rejection.source_id, rejection.supply_point_id)) not in standing:
            standing.add(entry, body)
    if any(standing):  # or there is no need to go through every change
        async for body in events_with('"kind":"withdrawal"', CHANGE, connection, archive, point):
            change = Change.model_validate_json(body)
            standing.remove((change.details.get("source_id"), change.supply_point_id))
    for rejection in map(Rejection.model_validate_json, standing):
        found = _described(rejection)
        if not await _is_mended(connection, found, rejection.original):
            yield found


def _described(rejection: Rejection) -> RejectedRead:
    fields: dict[str, Any] = {}
    with suppress(Rejected):
        fields = decode_event(rejection.original)
    end = if_valid(to_day, fields.get("read_date"))
    day = end or Source(rejection.source_id, b"").day_arrived
    return RejectedRead(
        source_id=rejection.source_id,
        event_id=rejection.event_id,
        supply_point_id=rejection.supply_point_id,
        previous_read_date=if_valid(to_day, fields.get("previous_read_date")),
        read_date=end,
        revision=if_valid(to_whole, fields.get("revision")) or 1,
        month=month_of(day) if day else None,
        reason=rejection.reason,
        message=rejection.detail,
    )


async def _is_mended(connection: Connection, found: RejectedRead, original: bytes) -> bool:
    """Whether a later read for the period, by either of its dates, has been billed or is held."""
    if (point := found.supply_point_id) is None or found.reason == "period_closed":
        return False
    account = (await accounts_of(connection, [point]))[point]
    later = [(e.start, e.end, e.read_revision, e.source_id, e.digest) for e in account.entries]
    later += [(held.start, held.read.read_date, held.revision, held.source_id, held.digest) for held in account.held]
    for start, end, revision, source_id, digest in later:
        is_its_period = start == found.previous_read_date
        if is_its_period and revision > found.revision:
            return True
        if is_its_period and found.reason == "conflict":
            # After a restore the read that it conflicts with seems to have come later, so times cannot tell.
            if digest == _digest_of(original):
                return True
            continue
        is_like_it = revision == found.revision if is_its_period else end == found.read_date
        # A version 1 ledger does not say when a read came.
        if is_like_it and (not source_id or stamp_of(source_id) > stamp_of(found.source_id)):
            return True
    return False


def _digest_of(original: bytes) -> str | None:
    with suppress(Rejected):
        return checked_read(decode_event(original)).digest()
    return None


async def dismiss(site: Site, source_id: str, signed: Signature) -> RejectedRead:
    """Takes a rejection off the list, for a read that will never be sent again."""
    found = [read async for read in rejected_reads(site) if read.source_id == source_id]
    if not found:
        raise Unusable(Message("review.no_such_rejection", source_id=source_id))
    read, point = found[0], found[0].supply_point_id
    summary = Message("log.rejection_dismissed", event_id=read.event_id or Message("value.no_id"))
    async with site.redis("change") as connection:
        keys = connection.keys_of(point) if point else connection.partitions[0]
        actor = await connection.actor(*signed)
        change = actor.logs("withdrawal", point, summary, source_id=source_id)
        await connection.client.xadd(keys.changes, {DATA: change})
    return read
