"""The decision on one read, in steps that change nothing until the book takes it on."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from ryokin.charges.demand import max_demand_kw
from ryokin.charges.usage import whole_usage
from ryokin.checks.check import Case
from ryokin.errors import Invalid, Rejected
from ryokin.events.rejection import Source
from ryokin.ledger.account import Account
from ryokin.ledger.doubts import BilledInDoubt, doubts_about, hold_or_warn
from ryokin.ledger.outcomes import internal_error
from ryokin.ledger.revisions import Draft, Priced
from ryokin.model.bill import Bill, Release
from ryokin.model.contract import Contract
from ryokin.model.history import PastPeriod
from ryokin.model.period import Period
from ryokin.model.period_entries import PeriodEntry
from ryokin.model.read import Read
from ryokin.rating.moves import with_moves
from ryokin.rating.terms import versions_covering
from ryokin.regions import unit_of
from ryokin_messages.message import Message

MAX_VOIDED_PERIODS = 500


class Decision:
    """It ends as a duplicate, with an `error`, or with a `draft` for the book to take on."""

    __slots__ = (
        *("_account", "_before", "_new_draft", "_priced", "_release", "_revision"),
        *("draft", "error", "is_duplicate", "read", "read_json", "source", "warnings"),
    )
    draft: Draft
    read_json: bytes
    _before: PeriodEntry | None
    _priced: Priced | None  # None for a void

    def __init__(
        self,
        account: Account,
        new_draft: Callable[[], Draft],
        read: Read,
        source: Source,
        release: Release | None = None,
    ) -> None:
        self.read, self.source, self._release = read, source, release
        self._account, self._new_draft = account, new_draft
        self.is_duplicate = False
        self.error: Rejected | None = None
        self.warnings: Sequence[BilledInDoubt] = ()

    def _classify(self) -> None:
        read, account = self.read, self._account
        before = self._before = account.entries.at(read.previous_read_date)
        is_seen_revision = before is not None and read.revision <= before.read_revision
        repeats_a_void = is_seen_revision and read.voided
        if account.history and not repeats_a_void and (past := account.history_of(read)):
            if problem := against_history(read, past):
                raise Rejected("conflict", problem)
            self.is_duplicate = True
        elif before and is_seen_revision:
            if read.revision == before.read_revision and read.digest() != before.digest:
                raise conflict(read, Message("ledger.came_before"))
            self.is_duplicate = True
        else:
            _check_dates(account, read)

    def _begin(self) -> None:
        self.draft = self._new_draft()

    def _encode_read(self) -> None:
        self.read_json = self.read.to_json()

    def _price(self) -> None:
        try:
            self._priced = None if self.read.voided else self.draft.price(self.read)
        except Rejected as error:
            # A doubt is told at once, so that the read can be mended while its price is awaited.
            if error.reason in ("missing_rate", "missing_index") and self.draft.policy.checks:
                read, _ = with_moves(self.read, self.draft.versions)
                contracts = versions_covering(self.draft.versions, read, read.period)
                self._check(read, read.period, contracts, whole_usage(read), None)
            raise

    def _run_checks(self) -> None:
        if self._priced and self.draft.policy.checks:
            bill = self._priced.bill
            self._check(self._priced.read, bill.period, bill.inputs.contracts, bill.usage, bill)

    def _check(
        self,
        read: Read,
        period: Period,
        contracts: Sequence[Contract],
        usage: Decimal | None,
        bill: Bill | None,
    ) -> None:
        policy = self.draft.policy
        case = Case(
            read=read,
            period=period,
            contracts=contracts,
            all_versions=self.draft.versions,
            usage=None if usage is None else int(usage),
            bill=bill,
            periods=self._account.timeline,
            arrived=self.source.day_arrived or policy.today,
            catalog=policy.catalog,
        )
        if doubts := doubts_about(case):
            self.warnings = hold_or_warn(case, doubts, self._release.checks if self._release else ())

    def _issue(self) -> None:
        if self._priced:
            self._revision = self.draft.issue(self._priced, self._before, "read", release=self._release)

    def _enter(self) -> None:
        source_id, before = self.source.source_id, self._before
        if self._priced:
            self.draft.enter(self._priced, before, self._revision, source_id=source_id)
        else:
            self.draft.void(self.read, source_id, before)

    STEPS = (_classify, _begin, _encode_read, _price, _run_checks, _issue, _enter)


def decide(decisions: Sequence[Decision]) -> None:
    """Each must be for another supply point.

    All take one step before any takes the next. That keeps the step's code in the processor's caches, and
    adds about an eighth to the worker's rate.
    """
    for step in Decision.STEPS:
        for decision in decisions:
            if decision.error is None and not decision.is_duplicate:
                try:
                    step(decision)
                except Rejected as error:
                    decision.error = error
                except Exception as bug:  # a bug stops this bill, and no other
                    decision.error = internal_error(bug)


def _check_dates(account: Account, read: Read) -> None:
    start, end = read.previous_read_date, read.read_date
    if account.is_closed(start):
        raise closed(account, read)
    if read.voided:
        if sum(not entry.live for entry in account.entries) >= MAX_VOIDED_PERIODS:
            raise Invalid({"voided": Message("ledger.too_many_voids", count=MAX_VOIDED_PERIODS)})
        return
    if entry := account.entries.overlapping(start, end):
        cause = Message("ledger.overlap", start=start, end=end, billed_start=entry.start, billed_end=entry.end)
        raise Rejected("overlap", cause)
    if account.history and (past := account.timeline.past_overlapping(start, end)):
        cause = Message("ledger.overlaps_history", start=start, end=end, past_start=past.start, past_end=past.end)
        raise Rejected("overlap", cause)


def against_history(read: Read, past: PastPeriod) -> Message | None:
    """None if the read agrees with what the earlier system billed for its period."""
    if read.voided:
        return Message("ledger.voids_history")
    if (usage := whole_usage(read)) != past.usage:
        unit = unit_of(read.supply_point_id)
        return Message("ledger.differs_from_history", usage=usage, past_usage=past.usage, unit=unit)
    if read.max_demand_kw is None or past.max_demand_kw is None:
        return None
    if (kw := max_demand_kw(read, used=True)) != past.max_demand_kw:
        return Message("ledger.demand_differs_from_history", kw=kw, past_kw=past.max_demand_kw)
    return None


def closed(account: Account, read: Read) -> Rejected:
    start, closed_before = read.previous_read_date, account.entries.closed_before
    return Rejected("period_closed", Message("ledger.closed", previous_read_date=start, closed_before=closed_before))


def conflict(read: Read, cause: Message) -> Rejected:
    problem = Message("ledger.conflict", revision=read.revision, cause=cause, next_revision=read.revision + 1)
    return Rejected("conflict", problem)
