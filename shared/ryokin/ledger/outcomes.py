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


class WaiverChange(NamedTuple):
    """A waiver that is given, changed or ended, or that is carried on to a bill's next revision."""

    ruling: Waived
    earlier_yen: int
    billing_month: str

    def record(self, point: str) -> dict[str, Any]:
        yen, about = self.ruling.yen, {"bill_id": bill_id_of(point, self.ruling.start), "supply_point_id": point}
        about |= {"billing_month": self.billing_month}
        if yen > self.earlier_yen:
            return {"type": "waived", **about, "still_waived_yen": yen, "waived_yen": yen - self.earlier_yen}
        if yen < self.earlier_yen:
            return {
                "type": "waiver-taken-back",
                **about,
                "still_waived_yen": yen,
                "taken_back_yen": self.earlier_yen - yen,
            }
        return {"type": "waived-before", **about, "still_waived_yen": yen}


_WAIVER_SUMMARIES = {
    "waived": "bill {bill_id} stands, and {waived_yen:,} yen are waived",
    "waiver-taken-back": "bill {bill_id} has {taken_back_yen:,} yen of its waiver taken back",
    "waived-before": "bill {bill_id} keeps its waiver of {still_waived_yen:,} yen",
}


@dataclass(slots=True)
class Outcomes:
    """`counts` puts each read under billed, duplicate, rejected or held. One that stops being held moves over."""

    bills: list[bytes] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    void_notes: list[bytes] = field(default_factory=list)
    changes: list[bytes] = field(default_factory=list)
    waivers: list[dict[str, Any]] = field(default_factory=list)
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

    def settle_a_hold(self) -> None:
        """For a read that has stopped being held, and has been counted as billed or rejected."""
        self.counts["duplicate"] -= 1

    def log_waivers(self, point: str, waivers: Iterable[WaiverChange], actor: Actor) -> None:
        for waiver in waivers:
            self.waivers.append(record := waiver.record(point))
            about = {name: value for name, value in record.items() if name not in ("type", "supply_point_id")}
            summary = _WAIVER_SUMMARIES[record["type"]].format(**record)
            self.changes.append(actor.logs("rebill", point, summary, **about, rulings=[waiver.ruling]))

    def duplicate(self, event_id: str) -> None:
        self.duplicate_event_ids.append(event_id)
        self.counts["duplicate"] += 1


def internal_error(bug: Exception) -> Rejected:
    """Names the bug by type and place. Its text could quote a customer's name, so it is left out."""
    frames = traceback.extract_tb(bug.__traceback__)[-3:]
    places = " < ".join(f"{frame.name}:{frame.lineno}" for frame in reversed(frames))
    mend = "report it; the read is tried again when a worker starts"
    return Rejected("internal_error", f"{type(bug).__name__} in {places}; {mend}")
