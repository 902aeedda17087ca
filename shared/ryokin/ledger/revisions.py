"""Drafts the revisions that one change to a period calls for. Nothing counts until the draft is posted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import msgspec

from ryokin.catalog.catalog import Catalog
from ryokin.charges.demand import within_window
from ryokin.errors import Rejected
from ryokin.events.bill import Adjustment, Cause, Release
from ryokin.events.plain_read import AnyRead
from ryokin.events.read import stored_read
from ryokin.events.stored_contract import AnyContract
from ryokin.ledger.account import HISTORY_MONTHS, demand_by_month
from ryokin.ledger.bills import Issue, cancellation, encode_bill, require_a_total_in_range
from ryokin.ledger.periods import Billed, PeriodEntry, Periods
from ryokin.rating.moves import with_moves
from ryokin.rating.rate import rate
from ryokin.rating.rated import Rated


@dataclass(frozen=True, slots=True)
class Policy:
    """`today` is the day of arrival for reads that come from no stream."""

    catalog: Catalog
    allow_placeholders: bool = False
    history_months: int = HISTORY_MONTHS
    checks: bool = True
    today: date | None = None


class Priced(msgspec.Struct, gc=False, kw_only=True):
    """A read as it was sent, the same with the flags that were inferred, and its charges."""

    sent: AnyRead
    read: AnyRead
    inferred: tuple[str, ...]
    rated: Rated


class Draft(msgspec.Struct, gc=False, kw_only=True):
    """A read, with the later months that it moves, is billed whole or not at all."""

    entries: Periods
    adjustments: Mapping[date, Sequence[Adjustment]]
    reads: Mapping[date, bytes]
    versions: Sequence[AnyContract]
    policy: Policy
    bills: list[bytes] = []

    def price(self, sent: AnyRead) -> Priced:
        catalog, versions = self.policy.catalog, self.versions
        read, inferred = with_moves(sent, versions)
        adjustments = self.adjustments.get(read.previous_read_date, ())
        rated = rate(read, versions, {}, catalog, adjustments=adjustments)
        # Only rating tells whose period it is, and whether earlier demand matters to it.
        if rated.contract_power_kw is not None:
            earlier_kw = demand_by_month(self.entries, rated.customer_id, read.previous_read_date)
            rated = rate(read, versions, earlier_kw, catalog, adjustments=adjustments) if earlier_kw else rated
        return Priced(sent=sent, read=read, inferred=inferred, rated=rated)

    def bill(self, priced: Priced, before: PeriodEntry | None, cause: Cause, *, note: str | None = None) -> None:
        """For a read that the ledger has already."""
        revision = self.issue(priced, before, cause, note=note)
        self.enter(priced, before, revision, follow_demand=cause != "demand")

    def issue(
        self,
        priced: Priced,
        before: PeriodEntry | None,
        cause: Cause,
        *,
        sent_json: bytes | None = None,
        note: str | None = None,
        release: Release | None = None,
    ) -> int:
        """The period's next revision, after a full credit if it moves to another customer. Returns its number."""
        read, rated = priced.read, priced.rated
        require_a_total_in_range(rated)
        if rated.placeholders and not self.policy.allow_placeholders:
            mend = "give the real figures in a catalog layer, or pass --allow-placeholders"
            raise Rejected("placeholder_rate", f"the bill needs placeholders: {', '.join(rated.placeholders)}; {mend}")
        revision, previous_yen = (before.bill_revision, before.billed.total_yen) if before and before.billed else (0, 0)
        if before and before.live and before.billed and before.billed.customer_id != rated.customer_id:
            self._cancel(before, before.billed, priced.sent, "customer_change", note)
            revision, previous_yen = revision + 1, 0
        issue = Issue(
            revision=revision + 1,
            previous_total_yen=previous_yen,
            cause=cause,
            event_id=read.event_id,
            note=note,
            inferred=priced.inferred,
            release=release,
        )
        read_json = sent_json if sent_json and not priced.inferred else read.to_json()
        self.bills.append(encode_bill(rated, read, read_json, issue, self.policy.catalog.hash))
        return issue.revision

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
        rated = priced.rated
        entry = PeriodEntry.of(
            priced.read,
            digest=priced.sent.digest(),
            source_id=source_id or (before.source_id if before else ""),
            bill_revision=revision,
            billed=Billed.of(rated),
            usage=rated.usage,
        )
        had_demand = before and before.billed and before.billed.max_demand_kw
        self._enter(entry, follow_demand=follow_demand and bool(rated.max_demand_kw or had_demand))

    def void(self, read: AnyRead, source_id: str, before: PeriodEntry | None) -> None:
        """A void that finds no bill is only remembered."""
        billed, revision = None, 0
        if before and before.billed:
            billed, revision = before.billed.cancelled(), before.bill_revision + 1
            self._cancel(before, before.billed, read, "void", None)
        entry = PeriodEntry.of(
            read, digest=read.digest(), source_id=source_id, bill_revision=revision, billed=billed, usage=None
        )
        self._enter(entry, follow_demand=True)

    def _cancel(self, entry: PeriodEntry, billed: Billed, read: AnyRead, cause: Cause, note: str | None) -> None:
        catalog, revision = self.policy.catalog, entry.bill_revision + 1
        issue = Issue(
            revision=revision, previous_total_yen=billed.total_yen, cause=cause, event_id=read.event_id, note=note
        )
        nothing = cancellation(billed, entry.period, catalog)
        self.bills.append(encode_bill(nothing, read, read.to_json(), issue, catalog.hash))

    def _enter(self, entry: PeriodEntry, *, follow_demand: bool) -> None:
        earlier, self.entries = self.entries, self.entries.with_entry(entry)
        if follow_demand:
            self._follow_demand(list(earlier), list(self.entries), entry.start)

    def _follow_demand(self, were: list[PeriodEntry], are: list[PeriodEntry], changed: date) -> None:
        """Revises each other month whose contract power the change has moved."""
        for entry in are:
            billed = entry.billed
            if billed is None or billed.contract_power_kw is None or entry.start == changed:
                continue
            if _highest_demand_kw(were, entry, billed) == _highest_demand_kw(are, entry, billed):
                continue
            try:
                if entry.start not in self.reads:
                    raise Rejected("unknown_contract", "its read is not in Redis; run `ryokin audit restore --merge`")
                priced = self.price(stored_read(self.reads[entry.start]))
                if priced.rated.contract_power_kw != billed.contract_power_kw:
                    self.bill(priced, entry, "demand")
            except Rejected as error:
                cause = f"it changes the contract power of {billed.billing_month}, which cannot be billed again"
                reason = error.reason if error.retryable else "unknown_contract"
                raise Rejected(reason, f"{cause}: {error.message}") from None


def _highest_demand_kw(entries: list[PeriodEntry], entry: PeriodEntry, billed: Billed) -> int:
    others = demand_by_month(entries, billed.customer_id, entry.start)
    in_window = [kw for month, kw in others.items() if within_window(month, billed.billing_month)]
    return max([billed.max_demand_kw or 0, *in_window])
