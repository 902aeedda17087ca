"""What the ledger remembers of one supply point, and its stored form."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Literal, Self

import msgspec

from ryokin.errors import Reason, Rejected, Unusable
from ryokin.events.bill import Bill, Supply
from ryokin.events.read import Read
from ryokin.events.rejection import Source
from ryokin.months import day_in, month_of, shift
from ryokin.period import DAY, MAX_PERIOD_DAYS
from ryokin.rating.demand import DEMAND_MONTHS
from ryokin.rating.rated import NO_YEN, Rated

HISTORY_MONTHS = 36


class Billed(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """What a period's latest bill said."""

    customer_id: str
    plan: str
    supply: Supply
    region: str
    billing_month: str
    total_yen: int
    special_measure_yen: Decimal
    max_demand_kw: int | None
    contract_power_kw: int | None

    @classmethod
    def of(cls, rated: Rated | Bill) -> Self:
        return cls(
            rated.customer_id,
            rated.plan,
            rated.supply,
            rated.region,
            rated.billing_month,
            rated.total_yen,
            rated.special_measure_yen,
            rated.max_demand_kw,
            rated.contract_power_kw,
        )

    def cancelled(self) -> Self:
        return msgspec.structs.replace(
            self, total_yen=0, special_measure_yen=NO_YEN, max_demand_kw=None, contract_power_kw=None
        )


class PeriodEntry(msgspec.Struct, array_like=True, frozen=True, gc=False):
    """One period, from `previous_read_date` to `read_date`. A voided one is not live and frees its dates."""

    start: date
    end: date
    read_revision: int
    bill_revision: int
    live: bool
    billed: Billed | None


class Held(msgspec.Struct, array_like=True, gc=False):
    """A read that waits for its cause to be mended. Until then the ledger treats it as not yet arrived."""

    start: date
    revision: int
    event_id: str
    reason: Reason
    message: str
    source_id: str
    original: bytes
    read: bytes

    @classmethod
    def of(cls, read: Read, why: Rejected, source: Source) -> Self:
        return cls(
            read.previous_read_date, read.revision, read.event_id, why.reason, why.message, *source, read.to_json()
        )

    def is_for(self, other: "Held") -> bool:
        """Whether both are the same revision of the same period."""
        return (self.start, self.revision) == (other.start, other.revision)


class Account(msgspec.Struct, array_like=True, gc=False):
    """The latest read of each entry is stored beside the account, as it is seldom needed."""

    format: Literal[1] = 1
    closed_before: date | None = None
    entries: list[PeriodEntry] = []
    held: list[Held] = []

    @staticmethod
    def decode(supply_point_id: str, stored: bytes | None) -> "Account":
        try:
            return Account() if stored is None else _decode(stored)
        except (ValueError, msgspec.DecodeError):
            raise Unusable(
                f"the ledger of {supply_point_id} is damaged or in a newer format; "
                "upgrade ryokin, or rebuild Redis with `ryokin audit restore`"
            ) from None

    def encode(self) -> bytes:
        return _encode(self)

    def entry_from(self, start: date) -> PeriodEntry | None:
        for entry in reversed(self.entries):
            if entry.start <= start:
                return entry if entry.start == start else None
        return None

    def is_closed(self, start: date) -> bool:
        return self.closed_before is not None and start < self.closed_before

    def reads_needed(self, arriving: list[Read]) -> set[date]:
        """The entries whose stored reads a decision on these reads, or on the held ones, may consult."""
        starts = {read.previous_read_date for read in arriving}.union([held.start for held in self.held])
        if not starts:
            return starts
        earliest = shift(month_of(min(starts)), -1)
        return {
            entry.start
            for entry in self.entries
            if entry.start in starts
            or (entry.billed and entry.billed.contract_power_kw is not None and entry.billed.billing_month >= earliest)
        }

    def close_history(self, latest: date, history_months: int) -> list[date]:
        """Moves the horizon up behind a billed read date, and returns the starts of the entries dropped.

        It never passes a held read, nor a period that may be blocking one. Demand outlives it, for
        corrections of the oldest open months.
        """
        horizon = _horizon(latest, history_months)
        for held in self.held:
            horizon = min(horizon, held.start - MAX_PERIOD_DAYS * DAY)
        if self.closed_before is None or horizon > self.closed_before:
            self.closed_before = horizon
        if self.entries[0].end > self.closed_before:
            return []
        demand_from = shift(month_of(self.closed_before), -DEMAND_MONTHS)
        dropped = [
            entry.start
            for entry in self.entries
            if entry.end <= self.closed_before
            and not (entry.billed and entry.billed.max_demand_kw and entry.billed.billing_month >= demand_from)
        ]
        self.entries = [entry for entry in self.entries if entry.start not in dropped]
        return dropped


@lru_cache(maxsize=1024)
def _horizon(latest: date, history_months: int) -> date:
    return day_in(shift(month_of(latest), -history_months))


def with_entry(entries: list[PeriodEntry], entry: PeriodEntry) -> list[PeriodEntry]:
    """A new list, in order, with `entry` in place of any that starts on the same day."""
    if not entries or entries[-1].start < entry.start:
        return [*entries, entry]
    return sorted([*(e for e in entries if e.start != entry.start), entry], key=lambda e: e.start)


def demand_by_month(entries: list[PeriodEntry], customer_id: str, besides: date) -> dict[str, int]:
    """One customer's maximum demand in the other live periods."""
    demand_kw: dict[str, int] = {}
    for entry in entries:
        billed = entry.billed
        if billed and billed.max_demand_kw and billed.customer_id == customer_id and entry.start != besides:
            demand_kw[billed.billing_month] = max(billed.max_demand_kw, demand_kw.get(billed.billing_month, 0))
    return demand_kw


_decode = msgspec.json.Decoder(Account).decode
_encode = msgspec.json.Encoder().encode
