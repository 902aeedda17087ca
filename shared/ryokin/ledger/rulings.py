"""What has been decided about a period, beside its bills.

Each ruling has a `key`, which names the question that it settles, and an `order`. Of two with one key the higher in
order stands, whichever of them a store meets first. So taking something back is a ruling too, and none is deleted
while its period is open.

To add a kind, give it those two and a `start`, and name it in `Ruling`. It is then stored, archived and restored.
"""

from datetime import date
from typing import Self

import msgspec

from ryokin.ledger.held import Held, ReadName
from ryokin.model.bill import Adjustment, Release
from ryokin.values import japan_time

_WAIVER_LABEL = "差額の請求免除"


class _Ruling(msgspec.Struct, frozen=True, kw_only=True, gc=False, tag_field="ruling"):
    start: date


class Adjusted(_Ruling, frozen=True, tag="adjusted"):
    """The adjustments on a customer's last bill for the period. A void or a move leaves them, for when it returns."""

    customer_id: str
    bill_revision: int
    items: list[Adjustment]

    @property
    def key(self) -> tuple[object, ...]:
        return Adjusted, self.start, self.customer_id

    @property
    def order(self) -> tuple[int, ...]:
        return (self.bill_revision,)


class Waived(_Ruling, frozen=True, tag="waived"):
    """One revision of a bill may stand `yen` below what it would be today. A later revision needs its own."""

    bill_revision: int
    yen: int
    at_ms: int
    by: str
    reason: str

    @property
    def key(self) -> tuple[object, ...]:
        return Waived, self.start

    @property
    def order(self) -> tuple[int, ...]:
        return self.bill_revision, self.at_ms

    @property
    def is_confirmed(self) -> bool:
        """A version 2 ledger noted neither the time of a waiver nor its revision. The archive knows both."""
        return self.at_ms > 0

    def as_a_line(self, customer_id: str) -> Adjustment:
        """For a revision that is rated on today's terms, and must not charge it."""
        at = japan_time(self.at_ms).isoformat(timespec="milliseconds")
        return Adjustment(
            label=_WAIVER_LABEL,
            yen=-self.yen,
            customer_id=customer_id,
            reason=self.reason,
            by=self.by,
            at=at,
            waiver=True,
        )


class Released(_Ruling, frozen=True, tag="released"):
    """A held read may be billed though these checks doubt it. A further release names the earlier checks too."""

    source_id: str
    checks: list[str]
    reason: str
    by: str
    at: str

    @property
    def key(self) -> tuple[object, ...]:
        return Released, self.start, self.source_id

    @property
    def order(self) -> tuple[int, ...]:
        return (len(self.checks),)

    @property
    def release(self) -> Release:
        return Release(checks=self.checks, reason=self.reason, by=self.by, at=self.at)


class HoldEnded(_Ruling, frozen=True, tag="hold-ended"):
    """A held read has gone without a bill. If it is `given_up`, the same read sent again counts as a duplicate."""

    revision: int
    digest: str
    source_id: str
    given_up: bool

    @classmethod
    def of(cls, name: ReadName, source_id: str, *, given_up: bool) -> Self:
        return cls(start=name.start, revision=name.revision, digest=name.digest, source_id=source_id, given_up=given_up)

    @classmethod
    def giving_up(cls, held: Held) -> Self:
        return cls.of(held.name, held.source_id, given_up=True)

    @property
    def key(self) -> tuple[object, ...]:
        return HoldEnded, self.name, self.source_id

    @property
    def order(self) -> tuple[int, ...]:
        return (self.given_up,)

    @property
    def name(self) -> ReadName:
        return ReadName(self.start, self.revision, self.digest)


class Accepted(_Ruling, frozen=True, tag="accepted"):
    """A person has judged an obstacle to a close. `figures` are what they saw: with others it is in the way again."""

    kind: str
    figures: str
    stands: bool
    at_ms: int
    by: str
    reason: str

    @property
    def key(self) -> tuple[object, ...]:
        return Accepted, self.start, self.kind, self.figures

    @property
    def order(self) -> tuple[int, ...]:
        return (self.at_ms,)


Ruling = Adjusted | Waived | Released | HoldEnded | Accepted
