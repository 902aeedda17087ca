"""Each supply point's ledger, as the archive knows it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from operator import itemgetter

from sqlalchemy import select

from ryokin.errors import Rejected
from ryokin.events.bill import Bill
from ryokin.events.read import Read, parse_read
from ryokin.events.rejection import Rejection, Source, VoidNote
from ryokin.ledger.account import Billed, Held, PeriodEntry, with_entry
from ryokin_audit.archive import Archive
from ryokin_audit.records import BILL, REJECTION, VOID_NOTE
from ryokin_audit.schema import records
from ryokin_streams.entries import decode_event


@dataclass
class Past:
    entries: list[PeriodEntry] = field(default_factory=list)
    reads: dict[date, bytes] = field(default_factory=dict)
    held: list[Held] = field(default_factory=list)

    def add_bill(self, bill: Bill) -> None:
        self._record(bill.inputs.read, bill.revision, not bill.cancelled, Billed.of(bill))

    def add_void(self, read: Read) -> None:
        """One that found no bill only because the ledger was lost is held, for a worker to act on."""
        entry = self._entry_of(read)
        if entry and entry.billed:
            why = Rejected("unknown_contract", "this void came while the ledger was lost")
            self.add_held(read, why, Source("", read.to_json()))
        elif not entry or entry.read_revision < read.revision:
            self._record(read, 0, False, None)

    def add_held(self, read: Read, why: Rejected, source: Source) -> None:
        entry, held = self._entry_of(read), Held.of(read, why, source)
        if (not entry or entry.read_revision < read.revision) and not any(map(held.is_for, self.held)):
            self.held.append(held)

    def _entry_of(self, read: Read) -> PeriodEntry | None:
        return next((entry for entry in self.entries if entry.start == read.previous_read_date), None)

    def _record(self, read: Read, bill_revision: int, live: bool, billed: Billed | None) -> None:
        entry = PeriodEntry(read.previous_read_date, read.read_date, read.revision, bill_revision, live, billed)
        self.entries = with_entry(self.entries, entry)
        self.reads[entry.start] = read.to_json()


def pasts_in(archive: Archive) -> Iterator[tuple[str, Past]]:
    column = records.c
    query = (
        select(column.supply_point_id, column.kind, column.body)
        .where(column.kind.in_((BILL, REJECTION, VOID_NOTE)), column.supply_point_id.is_not(None))
        .order_by(column.supply_point_id, column.revision, column.position)
    )
    for point, rows in groupby(archive.stream(query), itemgetter(0)):
        past = _past_of((kind, body) for _, kind, body in rows)
        if past.entries or past.held:
            yield point, past


def _past_of(events: Iterable[tuple[str, str]]) -> Past:
    """Bills come by revision, so each period ends at its latest."""
    past, voids, rejections = Past(), [], []
    for kind, body in events:
        if kind == BILL:
            past.add_bill(Bill.model_validate_json(body))
        elif kind == VOID_NOTE:
            voids.append(VoidNote.model_validate_json(body).read)
        else:
            rejections.append(Rejection.model_validate_json(body))
    for read in voids:
        past.add_void(read)
    ended = {(item.source_id, item.original_base64) for item in rejections if not item.retryable}
    for item in rejections:
        if (item.source_id, item.original_base64) not in ended:
            read = parse_read(decode_event(item.original))
            past.add_held(read, Rejected(item.reason, item.message), Source(item.source_id, item.original))
    return past
