"""The outcome table, applied to one supply point."""

from collections.abc import Sequence
from datetime import date

import msgspec

from ryokin.errors import Invalid, Rejected
from ryokin.events.change import Actor
from ryokin.events.rejection import Rejection, Source, void_note
from ryokin.ledger.account import Account
from ryokin.ledger.decision import Decision, closed, conflict, decide
from ryokin.ledger.fold import Fact, close_history, fold
from ryokin.ledger.held import Held, ReadName
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.revisions import Draft, Policy
from ryokin.ledger.rulings import HoldEnded, Ruling
from ryokin.model.contract import Contract
from ryokin.model.period_entries import readings_of
from ryokin.model.read import MOVE_FLAGS, Read
from ryokin.values import japan_time
from ryokin_messages.message import Message

MAX_HELD_READS = 200


class Book(msgspec.Struct, gc=False):
    """Decides on a supply point's reads. Each fact goes into `account`, and the event that records it into `outcomes`.

    `reads` holds the stored reads that `Account.reads_needed` names. `written` collects the changes
    to them, with None for one to delete.
    """

    point: str
    account: Account
    contracts: Sequence[Contract]
    policy: Policy
    outcomes: Outcomes
    reads: dict[date, bytes] = {}
    written: dict[date, bytes | None] = {}
    was_retried: bool = False

    def receive(self, read: Read, source: Source) -> None:
        decision = self.take(read, source)
        decide([decision])
        self.conclude(decision)

    def take(self, read: Read, source: Source) -> Decision:
        """The first third of `receive`, for a caller that decides on many supply points together."""
        decision = Decision(self.account, self.draft, read, source)
        if self.account.held or self.account.rulings:
            try:
                decision.is_duplicate = self._repeats_an_unbilled_read(read, source)
            except Rejected as error:
                decision.error = error
        return decision

    def conclude(self, decision: Decision) -> None:
        read, source, were_held = decision.read, decision.source, self.account.held
        if decision.error:
            self._turn_away(read, source, decision.error)
        elif decision.is_duplicate:
            self.outcomes.duplicate(read.event_id)
        else:
            self._accept(decision)
            if were_held:
                self._end_those_mended_by(read, source, were_held)
                self.retry_held()
        self.close_history()

    def retry_held(self) -> None:
        """Tries each held read again, a period's highest revision first, until none gets further."""
        self.was_retried, count = True, None
        while count != len(self.account.held):
            count = len(self.account.held)
            for held in sorted(self.account.held, key=lambda held: (held.start, -held.revision)):
                if held in self.account.held:
                    self._retry(held)
        self.close_history()

    def draft(self) -> Draft:
        return Draft(account=self.account, reads=self.reads, versions=self.contracts, policy=self.policy)

    def post_draft(self, draft: Draft, start: date, actor: Actor) -> None:
        """The revisions that an operator's command has drafted for one period."""
        self._take_on(draft.account)
        self.outcomes.bills += draft.bills
        self.outcomes.log_waivers(self.point, draft.waivers, actor)
        if draft.bills:
            self.written[start] = self.reads[start]  # it may have come from the archive, and be needed now

    def rule(self, rulings: Sequence[Ruling], actor: Actor, kind: str, summary: Message, /, **about: object) -> None:
        """Folds them in, and logs the change that carries them to the archive."""
        for ruling in rulings:
            self.record(ruling)
        self.log(actor, kind, summary, **about, rulings=rulings)

    def log(self, actor: Actor, kind: str, summary: Message, /, **about: object) -> None:
        self.outcomes.changes.append(actor.logs(kind, self.point, summary, **about))

    def record(self, fact: Fact) -> None:
        """The caller sees to the event that records it."""
        self._take_on(fold(self.account, fact))

    def close_history(self) -> None:
        self.account, gone = close_history(self.account, self.policy.history_months)
        for start in gone:
            self.written[start] = None

    def _take_on(self, account: Account) -> None:
        """A read that stops being held counts as a duplicate, unless it is billed or rejected instead."""
        if account.held is not self.account.held:
            self.outcomes.count_holds(len(account.held) - len(self.account.held))
            self.was_retried = True
        self.account = account

    def _retry(self, held: Held) -> None:
        """It can repeat only history, as the fold lets go of a held read once its own period has passed it."""
        read = held.read
        decision = Decision(self.account, self.draft, read, held.source, self.account.release_of(held))
        decide([decision])
        if decision.is_duplicate:
            ending = HoldEnded.of(held.name, held.source_id, given_up=False)
            summary = Message("log.repeats_history")
            self.rule([ending], _sender_of(held.source), "history", summary, previous_read_date=held.start)
        elif (error := decision.error) is None:
            self._accept(decision)
            self.outcomes.undo_duplicate_count()
        elif not error.retryable:
            self.record(HoldEnded.of(held.name, held.source_id, given_up=False))
            self.outcomes.reject(error, held.source, read.ids)
            self.outcomes.undo_duplicate_count()
        else:
            # Until now it was to be billed by itself, or needed a person for another reason.
            if error.check not in (None, held.check):
                self.outcomes.rejections.append(Rejection.of(error, held.source, read.ids))
            self.record(Held.of(read, error, held.source))

    def _repeats_an_unbilled_read(self, read: Read, source: Source) -> bool:
        name = ReadName(read.previous_read_date, read.revision, read.digest())
        if self.account.is_done_with(name, source.source_id):
            return True
        for held in self.account.held:
            if held.name == name:
                return not (held.check and _tells_more(read, source, held))
            if (held.start, held.revision) == (name.start, name.revision) and not held.check:
                raise conflict(read, Message("ledger.came_before_and_held", event_id=held.event_id))
        return False

    def _end_those_mended_by(self, read: Read, source: Source, were_held: Sequence[Held]) -> None:
        """A read takes the place of its period's doubted ones, up to its own revision."""
        for held in were_held:
            if held.check and held.start == read.previous_read_date and held.revision <= read.revision:
                is_the_same = (held.revision, held.digest) == (read.revision, read.digest())
                ending = HoldEnded.of(held.name, held.source_id, given_up=not is_the_same)
                old, new = held.event_id, read.event_id
                summary = Message("log.replaced", event_id=new, doubted_event_id=old, check=held.check)
                about = {"previous_read_date": held.start, "source_id": held.source_id, "check": held.check}
                self.rule([ending], _sender_of(source), "mend", summary, **about)

    def _turn_away(self, read: Read, source: Source, error: Rejected) -> None:
        if error.retryable:
            error = self._hold(read, source, error)
        self.outcomes.reject(error, source, read.ids)

    def _hold(self, read: Read, source: Source, error: Rejected) -> Rejected:
        """Returns why it is held, or why it cannot be."""
        if read.previous_read_date < self.account.entries.closed_before:
            return closed(self.account, read)  # it is open only as it overlaps a held read, and cannot wait
        self._end_those_mended_by(read, source, self.account.held)
        if len(self.account.held) >= MAX_HELD_READS:
            cause = Message("ledger.too_many_held", count=MAX_HELD_READS, error=error.detail)
            return Invalid({"supply_point_id": cause})
        self.record(Held.of(read, error, source))
        return error

    def _accept(self, decision: Decision) -> None:
        outcomes, read, draft = self.outcomes, decision.read, decision.draft
        self._take_on(draft.account)
        self.reads[read.previous_read_date] = self.written[read.previous_read_date] = decision.read_json
        if draft.waivers:
            outcomes.log_waivers(self.point, draft.waivers, _sender_of(decision.source))
        if draft.bills:
            outcomes.bills += draft.bills
            outcomes.warnings += decision.warnings
            outcomes.billed_event_ids.append(read.event_id)
            outcomes.counts["billed"] += 1
        else:
            outcomes.void_notes.append(void_note(decision.read_json))
            outcomes.duplicate(read.event_id)


def _sender_of(source: Source) -> Actor:
    return Actor(f"entry {source.source_id}", None, japan_time(source.stamp[0]))


def _tells_more(read: Read, source: Source, held: Held) -> bool:
    """Whether a repeat of a doubted read brings what may clear the doubt: a meter's number, a flag, or a later day."""
    known = held.read
    if held.check == "future" and read.read_date <= (source.day_arrived or date.min):
        return True
    flags = [known.given().keys() & MOVE_FLAGS, read.given().keys() & MOVE_FLAGS]
    return set(readings_of(known)) != set(readings_of(read)) or flags[1] > flags[0]
