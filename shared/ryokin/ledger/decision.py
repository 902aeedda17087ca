"""The decision on one read, in steps that change nothing until the book posts it."""

from collections.abc import Callable, Sequence
from decimal import Decimal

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
from ryokin.model.history import PeriodEntry
from ryokin.model.period import Period
from ryokin.model.read import Read
from ryokin.rating.moves import with_moves
from ryokin.rating.terms import versions_covering

MAX_VOIDED_PERIODS = 500


class Decision:
    """It ends as a duplicate, with an `error`, or with a `draft` to post."""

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

    def _place(self) -> None:
        read, account = self.read, self._account
        before = self._before = account.entries.at(read.previous_read_date)
        if before and read.revision <= before.read_revision:
            if read.revision == before.read_revision and read.digest() != before.digest:
                raise conflict(read, "came before with other content")
            self.is_duplicate = True
        else:
            _check_dates(account, read)

    def _begin(self) -> None:
        self.draft = self._new_draft()

    def _write_read(self) -> None:
        self.read_json = self.read.to_json()

    def _price(self) -> None:
        try:
            self._priced = None if self.read.voided else self.draft.price(self.read)
        except Rejected as error:
            # A doubt is told at once, so that the read can be mended while its price is awaited.
            if error.reason in ("missing_rate", "missing_index") and self.draft.policy.checks:
                read, _ = with_moves(self.read, self.draft.versions)
                self._check(
                    read,
                    read.period,
                    versions_covering(self.draft.versions, read, read.period),
                    whole_usage(read),
                    None,
                )
            raise

    def _review(self) -> None:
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
            periods=self._account.entries,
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

    STEPS = (_place, _begin, _write_read, _price, _review, _issue, _enter)


def decide(decisions: Sequence[Decision]) -> None:
    """Each must be for another supply point.

    All take one step before any takes the next. That keeps the step's code in the processor's caches, and
    takes a third off the time.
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
            raise Invalid({"voided": f"{MAX_VOIDED_PERIODS} periods are void already; check the producer"})
        return
    if entry := account.entries.overlapping(start, end):
        cause = f"{start} to {end} overlaps the billed period {entry.start} to {entry.end}"
        raise Rejected("overlap", f"read_date: {cause}; correct or void the one that is wrong")


def closed(account: Account, read: Read) -> Rejected:
    cause = (
        f"{read.previous_read_date} is before {account.entries.closed_before}, where this supply point's ledger begins"
    )
    return Rejected("period_closed", f"previous_read_date: {cause}; settle it outside the service")


def conflict(read: Read, cause: str) -> Rejected:
    mend = f"send a correction as revision {read.revision + 1}, as `ryokin reads publish --correct` does"
    return Rejected("conflict", f"revision: {read.revision} of this period {cause}; {mend}")
