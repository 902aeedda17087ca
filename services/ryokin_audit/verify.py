"""Checks that the archive is as it was written, and that its bills hang together."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import msgspec
from sqlalchemy import exists, func, select

from ryokin.errors import Unusable, quoted
from ryokin.files.rows import Progress
from ryokin_audit.archive import Archive
from ryokin_audit.records import BILL, DERIVED_COLUMNS, FIRST_LINK, UNREADABLE, Record
from ryokin_audit.schema import records


class Head(NamedTuple):
    """The chain's state after `position` records. Kept elsewhere, it pins everything up to there."""

    position: int
    link: str

    def __str__(self) -> str:
        return f"{self.position}:{self.link}"

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (shape := re.fullmatch(r"([0-9]{1,18}):([0-9a-f]{64})", text.strip().lower())):
            raise Unusable(f"--head: {quoted(text)} is not a chain head; give position:hash, as verify prints it")
        return cls(int(shape[1]), shape[2])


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

    def content_problems(self) -> Iterator[str]:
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
            if self._archive.catalog(content_hash) is None:
                yield f"catalog {content_hash} is named by bills but is not in the archive"
        for position, source in stream(select(this.position, this.stream).where(this.kind == UNREADABLE)):
            yield f"record {position} keeps an entry of {source} that could not be read"


def _columns_match(record: Record, stored: Sequence[object]) -> bool:
    try:
        columns = record.columns()
    except (ValueError, LookupError, AttributeError, msgspec.DecodeError):
        return False
    return [columns[name] for name in DERIVED_COLUMNS] == stored
