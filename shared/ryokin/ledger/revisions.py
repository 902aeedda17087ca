"""Drafts the revisions that one change to a period calls for. Nothing counts until the draft is posted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Rejected
from ryokin.events.bill import Cause
from ryokin.events.contract import Contract
from ryokin.events.read import Read
from ryokin.ledger.account import HISTORY_MONTHS, Billed, PeriodEntry, demand_by_month, with_entry
from ryokin.ledger.bills import Issue, cancellation, encode_bill
from ryokin.rating.demand import within_window
from ryokin.rating.rate import rate
from ryokin.rating.rated import Rated


@dataclass(frozen=True, slots=True)
class Policy:
    catalog: Catalog
    allow_placeholders: bool = False
    history_months: int = HISTORY_MONTHS


class Draft:
    """A read, with the later months that it moves, is billed whole or not at all."""

    __slots__ = ("_contracts", "_policy", "_reads", "bills", "entries")

    def __init__(
        self,
        entries: list[PeriodEntry],
        reads: Mapping[date, bytes],
        contracts: Callable[[], Sequence[Contract]],
        policy: Policy,
    ) -> None:
        self.entries = entries
        self.bills: list[bytes] = []
        self._reads, self._contracts, self._policy = reads, contracts, policy

    def stored_read(self, start: date) -> Read:
        return Read.model_validate_json(self._reads[start])

    def rate(self, read: Read) -> Rated:
        catalog, versions = self._policy.catalog, self._contracts()
        rated = rate(read, versions, {}, catalog)
        # Only rating tells whose period it is, and whether earlier demand matters to it.
        if rated.contract_power_kw is not None:
            earlier_kw = demand_by_month(self.entries, rated.customer_id, read.previous_read_date)
            rated = rate(read, versions, earlier_kw, catalog) if earlier_kw else rated
        return rated

    def bill(
        self,
        read: Read,
        read_json: bytes,
        rated: Rated,
        before: PeriodEntry | None,
        cause: Cause,
        note: str | None = None,
    ) -> None:
        """The period's next revision, after a full credit if it moves to another customer."""
        if rated.placeholders and not self._policy.allow_placeholders:
            mend = "give the real figures in a catalog layer, or pass --allow-placeholders"
            raise Rejected("placeholder_rate", f"the bill needs placeholders: {', '.join(rated.placeholders)}; {mend}")
        earlier_entries = self.entries
        revision, previous_yen = (before.bill_revision, before.billed.total_yen) if before and before.billed else (0, 0)
        if before and before.live and before.billed and before.billed.customer_id != rated.customer_id:
            revision += 1
            issue = Issue(revision, previous_yen, "customer_change", read.event_id, note)
            self._cancel(before.billed, self.stored_read(before.start), issue)
            previous_yen = 0
        issue = Issue(revision + 1, previous_yen, cause, read.event_id, note)
        self.bills.append(encode_bill(rated, read, read_json, issue, self._policy.catalog.hash))
        entry = PeriodEntry(
            read.previous_read_date, read.read_date, read.revision, revision + 1, True, Billed.of(rated)
        )
        self.entries = with_entry(self.entries, entry)
        had_demand = before and before.billed and before.billed.max_demand_kw
        if cause != "demand" and (rated.max_demand_kw or had_demand):
            self._follow_demand(earlier_entries, entry.start)

    def void(self, read: Read, before: PeriodEntry | None) -> None:
        """A void that finds no bill is only remembered."""
        earlier_entries, billed, revision = self.entries, None, 0
        if before and before.billed:
            billed, revision = before.billed.cancelled(), before.bill_revision + 1
            self._cancel(before.billed, read, Issue(revision, before.billed.total_yen, "void", read.event_id))
        entry = PeriodEntry(read.previous_read_date, read.read_date, read.revision, revision, False, billed)
        self.entries = with_entry(self.entries, entry)
        self._follow_demand(earlier_entries, entry.start)

    def _cancel(self, billed: Billed, read: Read, issue: Issue) -> None:
        catalog = self._policy.catalog
        nothing = cancellation(billed, self.stored_read(read.previous_read_date).period, catalog)
        self.bills.append(encode_bill(nothing, read, read.to_json(), issue, catalog.hash))

    def _follow_demand(self, earlier_entries: list[PeriodEntry], changed: date) -> None:
        """Revises each other month whose contract power the change has moved."""
        for entry in self.entries:
            billed = entry.billed
            if billed is None or billed.contract_power_kw is None or entry.start == changed:
                continue
            if _highest_demand_kw(earlier_entries, entry, billed) == _highest_demand_kw(self.entries, entry, billed):
                continue
            read = self.stored_read(entry.start)
            try:
                rated = self.rate(read)
                if rated.contract_power_kw != billed.contract_power_kw:
                    self.bill(read, self._reads[entry.start], rated, entry, "demand")
            except Rejected as error:
                cause = f"it changes the contract power of {billed.billing_month}, which cannot be billed again"
                reason = error.reason if error.retryable else "unknown_contract"
                raise Rejected(reason, f"{cause}: {error.message}") from None


def _highest_demand_kw(entries: list[PeriodEntry], entry: PeriodEntry, billed: Billed) -> int:
    others = demand_by_month(entries, billed.customer_id, entry.start)
    in_window = [kw for month, kw in others.items() if within_window(month, billed.billing_month)]
    return max([billed.max_demand_kw or 0, *in_window])
