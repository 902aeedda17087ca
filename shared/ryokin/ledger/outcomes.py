"""What the ledger decided, ready to be committed in one step."""

import traceback
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ryokin.errors import Rejected
from ryokin.events.change import Actor
from ryokin.events.rejection import Rejection, Source
from ryokin.ledger.doubts import BilledInDoubt
from ryokin.ledger.rulings import Waived
from ryokin.model.bill import bill_id_of
from ryokin_messages.message import Message


class WaiverChange(NamedTuple):
    """A waiver that is given, changed or ended, or that is carried on to a bill's next revision."""

    ruling: Waived
    earlier_yen: int
    billing_month: str

    @property
    def rise_yen(self) -> int:
        return self.ruling.yen - self.earlier_yen

    def summary(self, point: str) -> Message:
        bill_id, rise = bill_id_of(point, self.ruling.start), self.rise_yen
        if not rise:
            return Message("log.waiver_kept", bill_id=bill_id, yen=self.ruling.yen)
        if rise > 0:
            return Message("log.waived", bill_id=bill_id, yen=rise)
        return Message("log.waiver_taken_back", bill_id=bill_id, yen=-rise)

    def figures(self, point: str) -> dict[str, Any]:
        about = {"bill_id": bill_id_of(point, self.ruling.start), "billing_month": self.billing_month}
        change = {"waived_yen" if self.rise_yen > 0 else "taken_back_yen": abs(self.rise_yen)} if self.rise_yen else {}
        return {**about, "still_waived_yen": self.ruling.yen, **change}


@dataclass(slots=True)
class Outcomes:
    """`counts` puts each read under billed, duplicate, rejected or held. One that stops being held moves over."""

    bills: list[bytes] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    void_notes: list[bytes] = field(default_factory=list)
    changes: list[bytes] = field(default_factory=list)
    waivers: list[tuple[str, WaiverChange]] = field(default_factory=list)
    warnings: list[BilledInDoubt] = field(default_factory=list)
    billed_event_ids: list[str] = field(default_factory=list)
    duplicate_event_ids: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)

    def reject(self, error: Rejected, source: Source, fields: Mapping[str, Any]) -> None:
        self.rejections.append(Rejection.of(error, source, fields))
        if not error.retryable:
            self.counts["rejected"] += 1

    def count_holds(self, added: int) -> None:
        self.counts["held"] += added
        if added < 0:
            self.counts["duplicate"] -= added

    def undo_duplicate_count(self) -> None:
        """For a read that has stopped being held, and has been counted as billed or rejected."""
        self.counts["duplicate"] -= 1

    def log_waivers(self, point: str, waivers: Iterable[WaiverChange], actor: Actor) -> None:
        for waiver in waivers:
            self.waivers.append((point, waiver))
            summary = waiver.summary(point)
            about = waiver.figures(point)
            self.changes.append(actor.logs("rebill", point, summary, **about, rulings=[waiver.ruling]))

    def duplicate(self, event_id: str) -> None:
        self.duplicate_event_ids.append(event_id)
        self.counts["duplicate"] += 1


def place_of(bug: Exception) -> str:
    """Names the bug by type and place. Its text could quote a customer's name, so it is left out."""
    frames = traceback.extract_tb(bug.__traceback__)[-3:]
    return f"{type(bug).__name__} in " + " < ".join(f"{frame.name}:{frame.lineno}" for frame in reversed(frames))


def internal_error(bug: Exception) -> Rejected:
    return Rejected("internal_error", Message("bug.in_rating", place=place_of(bug)))
