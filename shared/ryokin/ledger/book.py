"""The outcome table, applied to one supply point."""

from collections.abc import Sequence
from datetime import date

import msgspec

from ryokin.errors import Invalid, Rejected
from ryokin.events.change import Actor
from ryokin.events.contract import Contract
from ryokin.events.plain_read import AnyRead, as_model
from ryokin.events.read import MOVE_FLAGS, Read
from ryokin.events.rejection import Rejection, Source, void_note
from ryokin.events.stored_contract import AnyContract, stored_contract
from ryokin.ledger.account import Account
from ryokin.ledger.decision import Decision, conflict, decide
from ryokin.ledger.held import Held, ReadName
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.periods import readings_of
from ryokin.ledger.revisions import Draft, Policy
from ryokin.rating.terms import with_plan_id

MAX_HELD_READS = 200


class Book(msgspec.Struct, gc=False):
    """Decides on a supply point's reads, changing `account` and adding to `outcomes`.

    `reads` holds the stored reads that `Account.reads_needed` names. `written` collects the changes
    to them, with None for one to delete.
    """

    account: Account
    stored_contracts: Sequence[bytes]
    policy: Policy
    outcomes: Outcomes
    was_retried: bool = False
    reads: dict[date, bytes] = {}
    written: dict[date, bytes | None] = {}
    _contracts: list[Contract] | None = None

    @property
    def contracts(self) -> list[Contract]:
        if self._contracts is None:
            # A plan that was unknown at import may still go by its Japanese name.
            versions = map(Contract.model_validate_json, self.stored_contracts)
            self._contracts = [with_plan_id(version, self.policy.catalog) for version in versions]
        return self._contracts

    def go_by(self, policy: Policy, contracts: Sequence[Contract]) -> None:
        """In place of today's, to rate a bill as it was."""
        self.policy, self._contracts = policy, list(contracts)

    def receive(self, read: AnyRead, source: Source) -> None:
        decision = self.take(read, source)
        decide([decision])
        self.conclude(decision)

    def take(self, read: AnyRead, source: Source) -> Decision:
        """The first third of `receive`, for a caller that decides on many supply points together."""
        decision = Decision(self.account, self.draft, read, source)
        if self.account.held or self.account.withdrawn:
            try:
                decision.is_duplicate = self._repeats_an_unbilled_read(as_model(read), source)
            except Rejected as error:
                decision.error = error
        return decision

    def conclude(self, decision: Decision) -> None:
        if decision.error:
            self._turn_away(as_model(decision.read), decision.source, decision.error)
        elif self._post(decision) and self.account.held:
            self._drop_those_mended_by(decision.read, decision.source)
            self.retry_held()

    def retry_held(self) -> None:
        """Tries each held read again, a period's highest revision first, until none gets further."""
        self.was_retried = progressed = True
        while progressed:
            in_order = sorted(self.account.held, key=lambda held: (held.start, -held.revision))
            progressed = sum(map(self._retry, in_order)) > 0

    def stop_holding(self, held: Held) -> None:
        self.account.held.remove(held)
        self.outcomes.counts["held"] -= 1
        self.was_retried = True

    def draft(self) -> Draft:
        account = self.account
        return Draft(
            entries=account.entries,
            adjustments=account.adjustments,
            reads=self.reads,
            versions=self._versions_to_rate(),
            policy=self.policy,
        )

    def post_revisions(self, draft: Draft, start: date) -> None:
        """Those that an operator's command has drafted for one period."""
        self.account.entries = draft.entries
        self.outcomes.bills += draft.bills
        self.written[start] = self.reads[start]  # it may have come from the archive, and be needed now

    def _versions_to_rate(self) -> Sequence[AnyContract]:
        if self._contracts is not None:
            return self._contracts
        versions = []
        for stored in self.stored_contracts:
            if (version := stored_contract(stored)).plan not in self.policy.catalog.plans:
                return self.contracts
            versions.append(version)
        return versions

    def _retry(self, held: Held) -> bool:
        read = held.read
        decision = Decision(self.account, self.draft, read, held.source, held.release)
        decide([decision])
        if (error := decision.error) is None:
            self._post(decision)
        elif not error.retryable:
            self.outcomes.reject(error, held.source, vars(read))
        else:
            # Until now it was to be billed by itself, or needed a person for another reason.
            if error.check not in (None, held.check):
                self.outcomes.rejections.append(Rejection.of(error, held.source, vars(read)))
            held.wait_for(error)
            return False
        self.stop_holding(held)
        return True

    def _repeats_an_unbilled_read(self, read: Read, source: Source) -> bool:
        name = ReadName.of(read)
        for held in self.account.held:
            if (held.start, held.revision) == (name.start, name.revision):
                same = held.read.digest() == name.digest
                if held.check:
                    return same and not _tells_more(read, source, held)
                if not same:
                    raise conflict(read, f"came before, as {held.event_id}, with other content, and is held")
                return True
        return name in self.account.withdrawn

    def _drop_those_mended_by(self, read: AnyRead, source: Source) -> None:
        """A read takes the place of its period's doubted ones, up to its own revision."""
        for held in self.account.held.copy():
            if held.check and held.start == read.previous_read_date and held.revision <= read.revision:
                self.stop_holding(held)
                self.outcomes.counts["duplicate"] += 1
                if arrived := source.arrived:
                    summary = f"read {read.event_id} takes the place of {held.event_id}, which {held.check} doubted"
                    about = {"previous_read_date": held.start, "source_id": held.source_id, "check": held.check}
                    actor = Actor(f"entry {source.source_id}", None, arrived)
                    self.outcomes.changes.append(actor.logs("mend", read.supply_point_id, summary, **about))

    def _turn_away(self, read: Read, source: Source, error: Rejected) -> None:
        if error.retryable:
            self._drop_those_mended_by(read, source)
        if error.retryable and len(self.account.held) >= MAX_HELD_READS:
            cause = f"already has {MAX_HELD_READS} held reads ({error.message})"
            error = Invalid({"supply_point_id": f"{cause}; mend those, then publish this one again"})
        if error.retryable:
            self.account.held.append(Held.of(read, error, source))
        self.outcomes.reject(error, source, vars(read))

    def _post(self, decision: Decision) -> bool:
        """Whether the ledger changed."""
        account, outcomes, read = self.account, self.outcomes, decision.read
        if decision.is_duplicate:
            outcomes.duplicate(read.event_id)
            return False
        account.entries = decision.draft.entries
        start = read.previous_read_date
        self.reads[start] = self.written[start] = decision.read_json
        if not read.voided:
            for dropped in account.close_history(read.read_date, self.policy.history_months):
                self.written[dropped] = None
        if decision.draft.bills:
            outcomes.bills += decision.draft.bills
            outcomes.warnings += decision.warnings
            outcomes.billed_event_ids.append(read.event_id)
            outcomes.counts["billed"] += 1
        else:
            outcomes.void_notes.append(void_note(decision.read_json))
            outcomes.duplicate(read.event_id)
        return True


def _tells_more(read: Read, source: Source, held: Held) -> bool:
    """Whether a repeat of a doubted read brings what may clear the doubt: a meter's number, a flag, or a later day."""
    known = held.read
    if held.check == "future" and read.read_date <= (source.day_arrived or date.min):
        return True
    flags = [known.model_fields_set.intersection(MOVE_FLAGS), read.model_fields_set.intersection(MOVE_FLAGS)]
    return set(readings_of(known)) != set(readings_of(read)) or flags[1] > flags[0]
