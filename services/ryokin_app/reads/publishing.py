"""Publishes a file's reads, and finds those that differ from what the ledger has."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple, get_args

from ryokin.charges.usage import whole_usage
from ryokin.events.rejection import Rejection, Source
from ryokin.files.reads.from_fields import ReadOrRejection
from ryokin.ledger.account import Account
from ryokin.ledger.decision import against_history
from ryokin.ledger.held import ReadName
from ryokin.model.period_entries import Readings, readings_of
from ryokin.model.read import Read
from ryokin.model.readings import lacks_a_meter
from ryokin.spool import Spool, pages_of
from ryokin_app.reads.missing import ReadingStep
from ryokin_app.reads.steps_left import Corrections
from ryokin_app.site import Site
from ryokin_messages.message import Message, Words
from ryokin_streams.publisher import Publisher
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import accounts_of

_PAGE_READS = 200
_Refused = Literal["voided", "ambiguous", "estimate", "partial"]
# Sent as the next revision; sent as it is, to be rejected or passed over; or not sent, as it was sent before or its
# meaning is unsure.
Fate = Literal["corrected", "conflict", "superseded", "repeated", "sent-before", "history"] | _Refused


_State = Literal["billed", "held", "doubted", "voided"]


class Known(NamedTuple):
    """The ledger's highest revision of a period."""

    revision: int
    digest: str
    state: _State
    usage: int | None
    estimated: bool
    readings: Sequence[Readings]


class Difference(NamedTuple):
    source_id: Words
    supply_point_id: str
    previous_read_date: date
    usage: int | None
    known_usage: int | None
    known_revision: int
    known_as: str
    fate: Fate
    against_history: Message | None = None


Remark = Rejection | Difference | ReadingStep


@dataclass
class PublishedReads:
    """`fates` counts the rows that differ from the ledger, and `of_voided_periods` those whose period is void."""

    published: int = 0
    bad_rows: int = 0
    fates: Counter[Fate] = field(default_factory=Counter)
    of_voided_periods: int = 0

    @property
    def not_published(self) -> int:
        return self.bad_rows + sum(self.fates[fate] for fate in get_args(_Refused))

    @property
    def not_to_be_billed(self) -> int:
        return self.fates["conflict"] + self.fates["superseded"]


async def publish_reads(
    site: Site,
    rows: Iterable[ReadOrRejection],
    report: Callable[[Remark], None],
    *,
    correct: bool = False,
    dry_run: bool = False,
) -> PublishedReads:
    """With `correct`, a row that differs from what was billed goes as its period's next revision."""
    result = PublishedReads()
    async with site.redis("look" if dry_run else "set up") as connection:
        publisher = Publisher(connection, dry_run=dry_run)
        try:
            async for found in _Sending(connection, publisher).send(rows, correct=correct):
                report(found)
                result.bad_rows += isinstance(found, Rejection)
                if isinstance(found, Difference):
                    result.fates[found.fate] += 1
                    result.of_voided_periods += found.known_as == "voided"
        except BaseException:
            if publisher.published:
                site.warn(Message("publishing.stopped", count=publisher.published))
            raise
    result.published = publisher.published
    return result


def known_in(account: Account, start: date) -> Known | None:
    entry = account.entries.at(start)
    held = max((held for held in account.held if held.start == start), key=lambda held: held.revision, default=None)
    if held and (entry is None or held.revision > entry.read_revision):
        read = held.read
        state: _State = "doubted" if held.check else "held"
        return Known(held.revision, held.digest, state, _usage_of(read), read.estimated, readings_of(read))
    if entry is None:
        return None
    state = "billed" if entry.live else "voided"
    return Known(entry.read_revision, entry.digest, state, entry.usage, entry.estimated, entry.readings)


def _usage_of(read: Read) -> int | None:
    usage = None if read.voided else whole_usage(read)
    return None if usage is None else int(usage)


class _Row(NamedTuple):
    """One content of a period in the file, and whether it differs from what the ledger has."""

    name: ReadName
    differs: bool


class _Sending:
    def __init__(self, connection: Connection, publisher: Publisher) -> None:
        self.connection = connection
        self.publisher = publisher
        self.corrections = Corrections()
        self.rows = Spool[_Row]()
        self.noted = Spool[Difference]()
        self.differing = Spool[tuple[Read, Words]]()

    async def send(self, rows: Iterable[ReadOrRejection], *, correct: bool) -> AsyncIterator[Remark]:
        """Rows that differ wait until the file ends, since a later row may be the same period's next revision."""
        async for rejection in self._rows_that_agree(rows):
            yield rejection
        async for difference in self._rows_that_differ(correct=correct):
            yield difference
        await self.publisher.flush()
        async for step in self.corrections.steps_left(self.connection):
            yield step

    async def _rows_that_agree(self, rows: Iterable[ReadOrRejection]) -> AsyncIterator[Rejection]:
        for page in pages_of(rows, _PAGE_READS):
            for item in page:
                if isinstance(item, Rejection):
                    yield item
            reads = [item for item in page if not isinstance(item, Rejection)]
            accounts = await accounts_of(self.connection, {read.supply_point_id for read, _ in reads})
            for read, source in reads:
                if to_send := self._unless_it_differs(read, source, accounts[read.supply_point_id]):
                    await self._send(to_send, accounts[read.supply_point_id])

    async def _rows_that_differ(self, *, correct: bool) -> AsyncIterator[Difference]:
        for noted in self.noted:
            yield noted
        for differing in pages_of(self.differing, _PAGE_READS):
            accounts = await accounts_of(self.connection, {read.supply_point_id for read, _ in differing})
            for read, source_id in differing:
                account = accounts[read.supply_point_id]
                to_send, difference = _settle(self._others_of(read), read, source_id, account, correct)
                if to_send:
                    await self._send(to_send, account)
                if difference:
                    yield difference

    async def _send(self, read: Read, account: Account) -> None:
        await self.publisher.add(read)
        if (entry := account.entries.at(read.previous_read_date)) and entry.read_revision < read.revision:
            self.corrections.add(read)

    def _unless_it_differs(self, read: Read, source: Source, account: Account) -> Read | None:
        """The read to send now."""
        if past := account.history_of(read):
            if problem := against_history(read, past):
                where, period = source.where, (read.supply_point_id, past.start)
                found = Difference(where, *period, _usage_of(read), past.usage, 0, "history", "history", problem)
                self.noted.add(period, found)
            return read
        name = ReadName.of(read)
        known = known_in(account, read.previous_read_date)
        mends = known is not None and known.state == "doubted" and read.revision == known.revision
        differs = known is not None and read.revision <= known.revision and name.digest != known.digest and not mends
        self._note(_Row(name, differs), read, source.where)
        # Its correction is held. Under its own revision it would conflict with what was billed.
        is_held = known is not None and known.state in ("held", "doubted") and name.digest == known.digest
        if known and is_held and read.revision < known.revision:
            return read.as_revision(known.revision)
        return None if differs else read

    def _note(self, row: _Row, read: Read, source_id: Words) -> None:
        point, start = period = read.supply_point_id, read.previous_read_date
        earlier = self.rows.at(period)
        if any(other.name == row.name for other in earlier):
            return
        self.rows.add(period, row)
        if row.differs:
            self.differing.add(period, (read, source_id))
        elif any(other.name.revision == read.revision and not other.differs for other in earlier):
            repeat = Difference(source_id, point, start, None, None, read.revision, "in this file", "repeated")
            self.noted.add(period, repeat)

    def _others_of(self, read: Read) -> list[ReadName]:
        names = [row.name for row in self.rows.at((read.supply_point_id, read.previous_read_date))]
        return [name for name in names if name != ReadName.of(read)]


def _settle(
    others: Sequence[ReadName], read: Read, source_id: Words, account: Account, correct: bool
) -> tuple[Read | None, Difference | None]:
    other_revision = max((name.revision for name in others), default=0)
    known = known_in(account, read.previous_read_date)
    if known is None or known.digest == read.digest() or other_revision > read.revision:
        return read, None
    fate = _fate_of(read, known, account, correct=correct, is_ambiguous=other_revision == read.revision)
    about = source_id, read.supply_point_id, read.previous_read_date, _usage_of(read)
    difference = Difference(*about, known.usage, known.revision, known.state, fate)
    if fate == "corrected":
        return read.as_revision(known.revision + 1), difference
    return read if fate in ("conflict", "superseded") else None, difference


def _fate_of(read: Read, known: Known, account: Account, *, correct: bool, is_ambiguous: bool) -> Fate:
    name = ReadName.of(read)
    if account.has_given_up(name):
        return "sent-before"
    if not correct:
        return "conflict" if read.revision == known.revision else "superseded"
    if known.state == "voided":
        return "voided"
    if name.digest in account.digests_seen(name.start):
        return "sent-before"
    if is_ambiguous:
        return "ambiguous"
    if read.estimated and not known.estimated and known.state != "doubted":
        return "estimate"
    return "partial" if lacks_a_meter(readings_of(read), known.readings) else "corrected"
