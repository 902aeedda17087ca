"""What the ledger knows of one supply point, and the questions that it answers. Only `fold.py` changes one."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import TypeVar

import msgspec

from ryokin.events.rejection import stamp_of
from ryokin.ledger.held import Held, ReadName
from ryokin.ledger.rulings import Accepted, Adjusted, HoldEnded, Released, Ruling, Waived
from ryokin.model.bill import Adjustment, Release
from ryokin.model.history import History, PastPeriod, Timeline
from ryokin.model.period_entries import PeriodEntry, Periods
from ryokin.model.read import Read
from ryokin.months import day_in, month_of, shift

HISTORY_MONTHS = 36
# A read can be billed in the month before it starts. Another period of that billing month can have ended a month
# earlier still, and its 45 days can have begun two months before that.
_MONTHS_OF_REACH = 4
SomeRuling = TypeVar("SomeRuling", bound=Ruling)


class Account(msgspec.Struct, frozen=True, gc=False):
    """An entry has only a digest of its read, which is seldom needed and is stored apart.

    `billed_through` is the latest read date that was ever billed, from which the months that it keeps are counted back.
    """

    entries: Periods = Periods()
    held: Sequence[Held] = ()
    rulings: Sequence[Ruling] = ()
    billed_through: date | None = None
    history: History | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.entries or self.held or self.rulings or self.history)

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.entries, self.history)

    def history_of(self, read: Read) -> PastPeriod | None:
        """The earlier system's bill for just that period, unless there is one of ours."""
        start, end = read.previous_read_date, read.read_date
        past = self.timeline.past_overlapping(start, end) if self.history else None
        if past is None or (past.start, past.end) != (start, end):
            return None
        return None if (entry := self.entries.at(start)) and entry.live else past

    def is_closed(self, start: date) -> bool:
        """A period before the horizon stays open only while it overlaps a held read, so that it can be voided."""
        if start >= self.entries.closed_before:
            return False
        entry = self.entries.at(start) if self.held else None
        return not (entry and entry.live and any(start <= held.start < entry.end for held in self.held))

    def rulings_on(self, start: date, kind: type[SomeRuling]) -> list[SomeRuling]:
        return [ruling for ruling in self.rulings if isinstance(ruling, kind) and ruling.start == start]

    def adjustments_at(self, start: date) -> list[Adjustment]:
        """Of every customer who has had the period, as their last bills had them."""
        return [item for ruling in self.rulings_on(start, Adjusted) for item in ruling.items]

    def waiver_on(self, entry: PeriodEntry) -> Waived | None:
        own = [ruling for ruling in self.rulings_on(entry.start, Waived) if ruling.bill_revision == entry.bill_revision]
        return own[0] if own and own[0].yen else None

    def unconfirmed_waivers(self) -> list[Waived]:
        return [ruling for ruling in self.rulings if isinstance(ruling, Waived) and not ruling.is_confirmed]

    def release_of(self, held: Held) -> Release | None:
        own = [ruling for ruling in self.rulings_on(held.start, Released) if ruling.source_id == held.source_id]
        return own[0].release if own else None

    def acceptance_of(self, start: date, kind: str, figures: str) -> Accepted | None:
        """The last word on an obstacle, which may be that it is accepted no longer."""
        return next((r for r in self.rulings_on(start, Accepted) if (r.kind, r.figures) == (kind, figures)), None)

    def has_given_up(self, name: ReadName) -> bool:
        """By the last word on such a read, as a person may mend another back into it."""
        endings = sorted(self._endings_of(name), key=lambda ending: stamp_of(ending.source_id))
        return bool(endings) and endings[-1].given_up

    def is_done_with(self, name: ReadName, source_id: str) -> bool:
        """Whether the read is given up, or the hold of that very entry has ended."""
        return self.has_given_up(name) or any(ending.source_id == source_id for ending in self._endings_of(name))

    def _endings_of(self, name: ReadName) -> list[HoldEnded]:
        return [ending for ending in self.rulings_on(name.start, HoldEnded) if ending.name == name]

    def digests_seen(self, start: date) -> set[str]:
        """Of the period's reads that are billed or held, or were until they were corrected, mended or withdrawn."""
        seen = {ending.digest for ending in self.rulings_on(start, HoldEnded) if ending.given_up}
        seen.update(held.digest for held in self.held if held.start == start)
        if entry := self.entries.at(start):
            seen.update([entry.digest], (digest for _, digest in entry.earlier_reads))
        return seen

    def reads_needed(self, arriving: Iterable[Read]) -> list[date]:
        """The entries that these reads, or the held ones, may revise by changing their contract power."""
        starts = [read.previous_read_date for read in arriving] + [held.start for held in self.held]
        return self.demand_based(day_in(shift(month_of(min(starts)), -_MONTHS_OF_REACH))) if starts else []

    def demand_based(self, since: date = date.min) -> list[date]:
        """The entries whose contract power goes by twelve months' demand."""
        later = self.entries.since(since) if self.entries.has_demand else ()
        return [entry.start for entry in later if entry.billed and entry.billed.contract_power_kw is not None]
