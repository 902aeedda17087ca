"""Checks that the archive is as it was written, and that its bills hang together."""

import json
from collections.abc import Collection, Iterator, Sequence

import msgspec
from sqlalchemy import exists, func, select

from ryokin.progress import report_progress
from ryokin_audit.archive import Archive
from ryokin_audit.records import BILL, DERIVED_COLUMNS, FIRST_LINK, GAP, NOT_A_BILL, UNREADABLE, Head, Record, records
from ryokin_messages.message import Message, stored_message


class Verification:
    def __init__(self, archive: Archive, kept_heads: Sequence[Head] = ()) -> None:
        self._archive, self._kept_heads = archive, kept_heads
        self.head = Head(0, FIRST_LINK)

    def chain_problems(self) -> Iterator[Message]:
        """Each record is checked against the stored link before it, so one change is reported once."""
        stored = self._archive.head()
        expected = {*self._kept_heads, stored} - {self.head}
        query = select(*records.c["position", "link", *Record._fields, *DERIVED_COLUMNS]).order_by(records.c.position)
        for position, link, *values in self._archive.stream(query):
            record = Record._make(values[:4])
            if position != self.head.position + 1:
                yield Message("verify.removed", first=self.head.position + 1, last=position - 1)
            elif record.link(position, self.head.link) != link:
                yield Message("verify.link", position=position)
            elif not _columns_match(record, values[4:]):
                yield Message("verify.columns", position=position)
            self.head = Head(position, link)
            expected.discard(self.head)
            if position % 5000 == 0:
                report_progress(position, stored.position)
        for head in sorted(expected):
            if head.position > self.head.position:
                yield Message("verify.cut_off", head=head, position=self.head.position)
            else:
                yield Message("verify.rewritten", head=head)

    def content_problems(self, accepted: Collection[int] = ()) -> Iterator[Message]:
        """`accepted` gives the positions of gaps and unreadable entries that have been explained."""
        stream = self._archive.stream
        this = records.c
        before = records.alias("previous").c
        bills = select(this.name, this.revision).where(this.kind == BILL)
        for name, revision in stream(bills.group_by(this.name, this.revision).having(func.count() > 1)):
            yield Message("verify.issued_twice", bill_id=name, revision=revision)
        follows = exists().where(
            before.name == this.name,
            before.revision == this.revision - 1,
            before.total_yen == this.total_yen - this.delta_yen,
        )
        broken = ((this.revision == 1) & (this.delta_yen != this.total_yen)) | ((this.revision > 1) & ~follows)
        for name, revision in stream(bills.where(broken)):
            yield Message("verify.delta", bill_id=name, revision=revision)
        for content_hash in self._archive.scalars(select(this.catalog_hash).where(this.kind == BILL).distinct()):
            if (catalog := self._archive.catalog(content_hash)) is None:
                yield Message("verify.lacks_catalog", content_hash=content_hash)
            elif absent := [n for n, spot in catalog.document.spot_prices.items() if not self._archive.has(spot)]:
                yield Message("verify.lacks_spot_prices", content_hash=content_hash, absent=list(absent))
        is_a_flaw = this.kind.in_((UNREADABLE, GAP))
        flaws = select(this.position, this.kind, this.stream, this.body).where(is_a_flaw, NOT_A_BILL)
        for position, kind, source, body in stream(flaws.where(this.position.not_in(accepted))):
            what = _gap_in(body) if kind == GAP else Message("verify.unreadable", stream=source)
            yield Message("verify.flaw", position=position, what=what)


def _columns_match(record: Record, stored: Sequence[object]) -> bool:
    try:
        columns = record.described().columns
    except (ValueError, LookupError, AttributeError, msgspec.DecodeError):
        return False
    return list(msgspec.structs.astuple(columns)) == stored


def _gap_in(body: str) -> Message:
    gap = json.loads(body)
    return stored_message(gap.get("code"), gap.get("params", {}), gap["message"])
