"""Drafts the revisions that one change to a period calls for. Nothing counts until the draft is posted."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import msgspec
from msgspec.structs import replace

from ryokin.catalog.catalog import Catalog
from ryokin.charges.demand import within_window
from ryokin.checks.settings import checks_to_run
from ryokin.errors import Rejected
from ryokin.events.read import stored_read
from ryokin.ledger.account import HISTORY_MONTHS, Account
from ryokin.ledger.cancellation import cancellation
from ryokin.ledger.fold import Revised, fold
from ryokin.ledger.outcomes import WaiverChange
from ryokin.ledger.rulings import Waived
from ryokin.model.bill import Adjustment, Bill, Cause, Inputs, Release
from ryokin.model.contract import Contract
from ryokin.model.history import KnownPeriod, demand_by_month
from ryokin.model.period_entries import Billed, PeriodEntry
from ryokin.model.read import Read
from ryokin.rating.first_revision import require_a_total_in_range
from ryokin.rating.rate import rate_as_sent
from ryokin_messages.message import Message


@dataclass(frozen=True, slots=True)
class Policy:
    """`today` is the day of arrival for reads that come from no stream."""

    catalog: Catalog
    allow_placeholders: bool = False
    history_months: int = HISTORY_MONTHS
    checks: bool = True
    today: date | None = None

    def __post_init__(self) -> None:
        checks_to_run(self.catalog)  # refuses a catalog that turns on a check of a later release


class Priced(msgspec.Struct, gc=False, kw_only=True):
    """A read as it was sent, the same with the flags that were inferred, and its charges.

    `waiver` is what the revision is to keep of one; without it, a revision ends the waiver on the one before.
    """

    sent: Read
    read: Read
    bill: Bill
    waiver: Waived | None = None


class Draft(msgspec.Struct, gc=False, kw_only=True):
    """A read, with the later months that it moves, is billed whole or not at all."""

    account: Account
    reads: Mapping[date, bytes]
    versions: Sequence[Contract]
    policy: Policy
    as_rated: Inputs | None = None  # one bill's own contracts, moves and earlier demand, in place of today's
    bills: list[bytes] = []
    waivers: list[WaiverChange] = []

    def price(self, sent: Read, adjustments: Sequence[Adjustment] | None = None) -> Priced:
        """The one answer to what a read's bill should be now. Unless others are given, with its own adjustments."""
        catalog, versions, start = self.policy.catalog, self.versions, sent.previous_read_date
        if adjustments is None:
            adjustments = self._own_adjustments(start) if self.account.rulings else ()
        if own := self.as_rated:
            read, bill = rate_as_sent(sent, own.contracts, own.earlier_demand_kw, catalog, adjustments, own.inferred)
            return Priced(sent=sent, read=read, bill=bill)
        read, bill = rate_as_sent(sent, versions, {}, catalog, adjustments)
        # Only rating tells whose period it is, and whether earlier demand matters to it.
        if bill.contract_power_kw is not None and (
            kw := demand_by_month(self.account.timeline, bill.customer_id, start)
        ):
            read, bill = rate_as_sent(sent, versions, kw, catalog, adjustments)
        return Priced(sent=sent, read=read, bill=bill)

    def less_a_waiver(self, priced: Priced, waiver: Waived) -> Priced:
        """With the waiver as its last line, as far as the total goes."""
        waiver = replace(waiver, yen=min(waiver.yen, priced.bill.total_yen))
        if waiver.yen <= 0:
            return priced
        adjustments = [*priced.bill.inputs.adjustments, waiver.as_a_line(priced.bill.customer_id)]
        return replace(self.price(priced.sent, adjustments), waiver=waiver)

    def price_keeping_the_waiver(self, entry: PeriodEntry, account_before: Account) -> Priced:
        """For a revision that nobody has asked to charge what was waived.

        A waiver is no credit, so it is kept only as far as the bill would have risen before this change.
        """
        sent = stored_read(self.reads[entry.start])
        waiver = self.account.waiver_on(entry)
        priced = self.price(sent)
        if waiver is None or entry.billed is None or entry.billed.customer_id != priced.bill.customer_id:
            return priced
        if not waiver.is_confirmed:
            raise Rejected("unknown_contract", Message("ledger.waiver_unconfirmed"))
        rise_yen = replace(self, account=account_before).price(sent).bill.total_yen - entry.billed.total_yen
        return self.less_a_waiver(priced, replace(waiver, yen=min(waiver.yen, rise_yen)))

    def _own_adjustments(self, start: date) -> list[Adjustment]:
        return [item for item in self.account.adjustments_at(start) if not item.waiver]

    def revise(self, priced: Priced, before: PeriodEntry | None, cause: Cause, *, note: str | None = None) -> None:
        """For a read that the ledger has already."""
        revision = self.issue(priced, before, cause, note=note)
        self.enter(priced, before, revision, follow_demand=cause != "demand")

    def issue(
        self,
        priced: Priced,
        before: PeriodEntry | None,
        cause: Cause,
        *,
        note: str | None = None,
        release: Release | None = None,
    ) -> int:
        """The period's next revision, after a full credit if it moves to another customer. Returns its number."""
        bill = priced.bill
        require_a_total_in_range(bill)
        if bill.placeholders and not self.policy.allow_placeholders:
            raise Rejected("placeholder_rate", Message("catalog.placeholders", placeholders=list(bill.placeholders)))
        revision, previous_yen = (before.bill_revision, before.billed.total_yen) if before and before.billed else (0, 0)
        if before and before.live and before.billed and before.billed.customer_id != bill.customer_id:
            self._cancel(before, before.billed, priced.sent, "customer_change", note)
            revision, previous_yen = revision + 1, 0
        self.bills.append(bill.as_revision(revision + 1, previous_yen, cause, note, release).to_json())
        return revision + 1

    def enter(
        self,
        priced: Priced,
        before: PeriodEntry | None,
        revision: int,
        *,
        source_id: str = "",
        follow_demand: bool = True,
    ) -> None:
        """Puts the revision that was issued in the ledger."""
        bill, account_before = priced.bill, self.account
        entry = PeriodEntry.of(priced.read, priced.sent.digest(), source_id, revision, Billed.of(bill), bill.usage)
        self.account = fold(account_before, Revised(entry, None, bill.inputs.adjustments))
        if before:
            self.set_waiver(entry, account_before.waiver_on(before), priced.waiver)
        if follow_demand and self.account.entries.has_demand:
            self._follow_demand(account_before, entry.start)

    def void(self, read: Read, source_id: str, before: PeriodEntry | None) -> None:
        """A void that finds no bill is only remembered."""
        billed, revision, account_before = None, 0, self.account
        if before and before.billed:
            billed = self._cancel(before, before.billed, read, "void", None)
            revision = before.bill_revision + 1
        entry = PeriodEntry.of(read, read.digest(), source_id, revision, billed, usage=None)
        self.account = fold(account_before, Revised(entry))
        if before:
            self.set_waiver(entry, account_before.waiver_on(before), None)
        self._follow_demand(account_before, entry.start)

    def set_waiver(self, entry: PeriodEntry, earlier: Waived | None, waiver: Waived | None) -> None:
        """`waiver` takes the place of `earlier`, on this revision of the bill."""
        if entry.billed and (ruling := waiver or (earlier and replace(earlier, yen=0))):
            ruling = replace(ruling, bill_revision=entry.bill_revision)
            self.account = fold(self.account, ruling)
            self.waivers.append(WaiverChange(ruling, earlier.yen if earlier else 0, entry.billed.billing_month))

    def _cancel(self, entry: PeriodEntry, billed: Billed, read: Read, cause: Cause, note: str | None) -> Billed:
        nothing = cancellation(billed, entry.period, read, self.policy.catalog)
        self.bills.append(nothing.as_revision(entry.bill_revision + 1, billed.total_yen, cause, note).to_json())
        return Billed.of(nothing)

    def _follow_demand(self, account_before: Account, changed: date) -> None:
        """Revises each other month whose contract power the change has moved."""
        were, are = list(account_before.timeline), list(self.account.timeline)
        for entry in self.account.entries:
            billed = entry.billed
            if billed is None or billed.contract_power_kw is None or entry.start == changed:
                continue
            if _highest_demand_kw(were, entry, billed) == _highest_demand_kw(are, entry, billed):
                continue
            try:
                if entry.start not in self.reads:
                    raise Rejected("unknown_contract", Message("ledger.read_not_in_redis"))
                priced = self.price_keeping_the_waiver(entry, account_before)
                if priced.bill.contract_power_kw != billed.contract_power_kw:
                    self.revise(priced, entry, "demand")
            except Rejected as error:
                reason = error.reason if error.retryable else "unknown_contract"
                cause = Message("ledger.other_month_unbillable", billing_month=billed.billing_month, error=error.detail)
                raise Rejected(reason, cause) from None


def _highest_demand_kw(periods: Iterable[KnownPeriod], entry: PeriodEntry, billed: Billed) -> int:
    others = demand_by_month(periods, billed.customer_id, entry.start)
    in_window = [kw for month, kw in others.items() if within_window(month, billed.billing_month)]
    return max([billed.max_demand_kw or 0, *in_window])
