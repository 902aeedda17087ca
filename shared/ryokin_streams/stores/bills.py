"""What the archive and the invoicing store have in common: revisions of bills, to compare and to send again."""

from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol

from ryokin.selection import Selection


class Tally(NamedTuple):
    """A bill's revisions in one store: how many, the highest, and the sum of their deltas."""

    bill_id: str
    revisions: int
    highest: int
    yen: int


class Revision(NamedTuple):
    bill_id: str
    revision: int
    billing_month: str
    delta_yen: int
    total_yen: int | None = None


class Issued(NamedTuple):
    """A bill's bytes, and the stream entry that it first went out in."""

    bill_id: str
    revision: int
    entry_id: str
    body: bytes


class BillStore(Protocol):
    def tallies(self, month: str | None) -> Iterator[Tally]: ...

    def revisions(self, bill_ids: Collection[str]) -> list[Revision]:
        """In the order in which they were stored."""

    def issued(self, selection: Selection) -> Iterator[Issued]: ...

    def issued_of(self, bill_ids: Collection[str]) -> Iterator[Issued]: ...
