"""Checks that the archive is as it was written, and that its bills hang together."""

import json
from collections.abc import Collection, Iterator, Sequence

import msgspec
from sqlalchemy import exists, func, select

from ryokin.progress import Progress
from ryokin_audit.archive import Archive
from ryokin_audit.records import BILL, DERIVED_COLUMNS, FIRST_LINK, GAP, UNREADABLE, Head, Record
from ryokin_audit.schema import NOT_A_BILL, records


class Verification:
    def __init__(self, archive: Archive, kept_heads: Sequence[Head] = ()) -> None:
        self._archive, self._kept_heads = archive, kept_heads
        self.head = Head(0, FIRST_LINK)

    def chain_problems(self, progress: Progress | None = None) -> Iterator[str]:
        """Each record is checked against the stored link before it, so one change is reported once."""
        stored = self._archive.head()
        expected = {*self._kept_heads, Head(stored.position, stored.link)} - {self.head}
        query = select(*records.c["position", "link", *Record._fields, *DERIVED_COLUMNS]).order_by(records.c.position)
        for position, link, *values in self._archive.stream(query):
            record = Record._make(values[:4])
            if position != self.head.position + 1:
                yield f"records {self.head.position + 1} to {position - 1} have been removed"
            elif record.link(position, self.head.link) != link:
                yield f"record {position} has been edited or moved: it does not match its link in the chain"
            elif not _columns_match(record, values[4:]):
                yield f"record {position} has been edited: its columns do not match its body"
            self.head = Head(position, link)
            expected.discard(self.head)
            if progress and position % 5000 == 0:
                progress(position, stored.position)
        for head in sorted(expected):
            if head.position > self.head.position:
                yield f"the tail has been cut off: head {head} is beyond the last record, {self.head.position}"
            else:
                yield f"head {head} is not in the chain: the archive has been rewritten, or is another one"

    def content_problems(self, accepted: Collection[int] = ()) -> Iterator[str]:
        """`accepted` gives the positions of gaps and unreadable entries that have been explained."""
        stream, this, before = self._archive.stream, records.c, records.alias("previous").c
        bills = select(this.name, this.revision).where(this.kind == BILL)
        for name, revision in stream(bills.group_by(this.name, this.revision).having(func.count() > 1)):
            yield f"bill {name} revision {revision} was issued twice with other content; see `ryokin audit show`"
        follows = exists().where(
            before.name == this.name,
            before.revision == this.revision - 1,
            before.total_yen == this.total_yen - this.delta_yen,
        )
        broken = ((this.revision == 1) & (this.delta_yen != this.total_yen)) | ((this.revision > 1) & ~follows)
        for name, revision in stream(bills.where(broken)):
            yield f"bill {name} revision {revision}: its delta_yen does not follow from an archived revision"
        for (content_hash,) in stream(select(this.catalog_hash).where(this.kind == BILL).distinct()):
            if (catalog := self._archive.catalog(content_hash)) is None:
                yield f"catalog {content_hash} is named by bills but is not in the archive"
            elif absent := [n for n, spot in catalog.document.spot_prices.items() if not self._archive.has(spot)]:
                yield f"catalog {content_hash} names spot prices that are not in the archive: {', '.join(absent)}"
        flaws = select(this.position, this.kind, this.stream, this.body).where(
            this.kind.in_((UNREADABLE, GAP)), NOT_A_BILL
        )
        for position, kind, source, body in stream(flaws.where(this.position.not_in(accepted))):
            what = json.loads(body)["message"] if kind == GAP else f"an entry of {source} that could not be read"
            yield f"record {position} keeps {what}"


def _columns_match(record: Record, stored: Sequence[object]) -> bool:
    try:
        columns = record.described().columns
    except (ValueError, LookupError, AttributeError, msgspec.DecodeError):
        return False
    return list(msgspec.structs.astuple(columns)) == stored
