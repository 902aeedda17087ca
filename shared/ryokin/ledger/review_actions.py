"""What a person can do about a held read: bill it as it is, mend it, or give it up."""

import json
from collections.abc import Mapping

from ryokin.errors import Invalid, Rejected, Unusable, quoted, suggestion
from ryokin.events.change import Actor
from ryokin.events.read import checked_read
from ryokin.events.rejection import Source
from ryokin.ledger.book import Book
from ryokin.ledger.held import Held, ReadName
from ryokin.ledger.rulings import HoldEnded, Released
from ryokin.model.period import half_hour_at
from ryokin.model.read import MOVE_FLAGS, USAGE_FORMS, Read
from ryokin_messages.message import Message

MENDABLE = (
    *("usage", "previous_reading", "reading", "multiplier", "register_digits", "meter_id", "max_demand_kw"),
    *("power_factor", "previous_read_date", "read_date", "billing_month", "estimated", *MOVE_FLAGS),
)


class NotMended(Unusable):
    """`problems` has the cause for each field."""

    def __init__(self, error: Invalid) -> None:
        super().__init__(Message("review.not_mended", error=error.detail))
        self.problems = error.problems


def release(book: Book, held: Held, actor: Actor, only_check: str | None = None) -> None:
    """Passes over the checks that doubt it now, or one of them. Any other cause still holds it."""
    earlier = book.account.release_of(held)
    if held.check is None:
        raise Unusable(Message("review.not_doubted", event_id=held.event_id, cause=held.detail))
    checks = [only_check] if only_check else held.causes
    ruling = Released(
        start=held.start,
        source_id=held.source_id,
        checks=[*(earlier.checks if earlier else ()), *checks],
        reason=actor.reason or "",
        by=actor.by,
        at=actor.when,
    )
    summary = Message("log.released", event_id=held.event_id, start=held.start, checks=list(checks))
    about = _about(held) | {"figures": held.figures, "release": ruling.release}
    book.rule([ruling], actor, "release", summary, **about)
    book.retry_held()
    for rejection in book.outcomes.rejections:
        if rejection.source_id == held.source_id and not rejection.retryable:
            raise Unusable(Message("review.unbillable", event_id=held.event_id, cause=rejection.detail))


def mend(book: Book, held: Held, actor: Actor, changes: Mapping[str, str], half_hours: Mapping[int, str]) -> None:
    """The read with other values takes its place. As it was, it then counts as a duplicate."""
    try:
        read = _changed(held.read, changes, half_hours)
    except Invalid as error:
        raise NotMended(error) from None
    if read.to_json() == held.body:
        raise Unusable(Message("review.no_change"))
    name = ReadName.of(read)
    source = Source(f"{actor.after(held.source.stamp[0])}-0", read.to_event())
    endings = [HoldEnded.of(held.name, held.source_id, given_up=name != held.name)]
    if book.account.has_given_up(name):  # a person may bring back what was given up
        endings.append(HoldEnded.of(name, held.source_id, given_up=False))
    values = dict(changes) | {str(half_hour_at(held.start, slot)): value for slot, value in half_hours.items()}
    summary = Message("log.mended", event_id=held.event_id, values=[f"{name} = {v}" for name, v in values.items()])
    book.rule(endings, actor, "mend", summary, **_about(held))
    book.outcomes.counts["carried"] += 1  # it counts as one more read in, though it comes by no stream
    book.receive(read, source)
    if read.event_id in book.outcomes.duplicate_event_ids and not book.outcomes.bills:
        raise Unusable(Message("review.repeats"))
    for rejection in book.outcomes.rejections:
        if not rejection.retryable and rejection.source_id == source.source_id:
            raise Unusable(Message("review.not_mended", error=rejection.detail))


def _changed(read: Read, changes: Mapping[str, str], half_hours: Mapping[int, str]) -> Read:
    if unknown := changes.keys() - MENDABLE:
        raise Invalid({quoted(min(unknown)): Message("review.not_mendable", mend=suggestion(min(unknown), MENDABLE))})
    fields = json.loads(read.to_event())
    if "usage" in changes:
        fields = {name: value for name, value in fields.items() if all(name not in own for own in USAGE_FORMS.values())}
    for slot, value in half_hours.items():
        if not 0 <= slot < len(fields.get("half_hours", ())):
            problem = Message("review.no_such_half_hour", slot=half_hour_at(read.previous_read_date, slot))
            raise Invalid({"half_hours": problem})
        fields["half_hours"][slot] = value
    return checked_read(fields | dict(changes))


def withdraw(book: Book, held: Held, actor: Actor) -> None:
    """It is rejected for good. The same read sent again counts as a duplicate."""
    summary = Message("log.withdrawn", event_id=held.event_id, start=held.start)
    book.rule([HoldEnded.giving_up(held)], actor, "withdrawal", summary, **_about(held))
    withdrawn = Message("review.withdrawn", by=actor.by, reason=actor.reason, revision=held.revision + 1)
    error = Rejected("invalid_read", withdrawn)
    book.outcomes.reject(error, held.source, held.read.ids)
    book.outcomes.undo_duplicate_count()
    book.close_history()


def _about(held: Held) -> dict[str, object]:
    return {
        "previous_read_date": held.start,
        "revision": held.revision,
        "digest": held.digest,
        "event_id": held.event_id,
        "source_id": held.source_id,
        "check": held.check,
    }
