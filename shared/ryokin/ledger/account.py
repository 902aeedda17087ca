"""What the ledger remembers of one supply point, and its stored form.

It is stored as two values. The first has a line with the format and a checksum of both, a line for `_Head`, and one
for each of the latest periods. The second has the lines of the older periods, and is rewritten only every few months.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from typing import Any
from zlib import crc32

import msgspec

from ryokin.charges.demand import DEMAND_MONTHS
from ryokin.errors import Unusable
from ryokin.events.bill import Adjustment
from ryokin.events.plain_read import AnyRead
from ryokin.ledger.held import Held, ReadName
from ryokin.ledger.periods import Party, PeriodEntry, Periods
from ryokin.months import day_in, month_of, shift
from ryokin.period import DAY, MAX_PERIOD_DAYS

HISTORY_MONTHS = 36
# An account's first bytes change whenever any of it does, so a commit need compare only those.
_SEAL = b"2 %08x\n"
SEAL_BYTES = len(_SEAL % 0)
_NO_PERIODS = Periods()
# How many periods the first value may have. The checksum picks one, so that each month rewrites a like share.
_MOST_LATEST = (5, 6, 7, 8)


class _Head(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    closed_before: date | None
    parties: list[Party]
    held: list[Held] = []
    withdrawn: list[ReadName] = []
    adjustments: dict[date, list[dict[str, Any]]] = {}
    waived_yen: dict[date, int] = {}
    dropped_bytes: int = 0  # at the start of the second value, whose periods have been dropped since it was written


_decode, _encode = msgspec.json.Decoder(_Head).decode, msgspec.json.Encoder().encode


def damaged(supply_point_id: str) -> Unusable:
    return Unusable(
        f"the ledger of {supply_point_id} is damaged or in a newer format; "
        "upgrade ryokin, or rebuild it with `ryokin audit restore --merge`"
    )


class Account(msgspec.Struct, gc=False):
    """An entry has only a digest of its read, which is seldom needed and is stored apart."""

    closed_before: date | None = None
    entries: Periods = _NO_PERIODS
    held: list[Held] = []
    withdrawn: list[ReadName] = []
    # By a period's start. A void leaves them, for when the period is billed again.
    adjustments: dict[date, Sequence[Adjustment]] = {}
    # By a period's start: what the change log has as waived. It bears on no amount.
    waived_yen: dict[date, int] = {}
    # The second value as it was decoded.
    _older: bytes = b""
    _older_checksum: int = 0

    @staticmethod
    def decode(supply_point_id: str, stored: bytes, older: bytes) -> "Account":
        if not stored and not older:
            return Account()
        checksum = crc32(older)
        if not stored.startswith(_SEAL % crc32(stored[SEAL_BYTES:], checksum)):
            raise damaged(supply_point_id)
        lines = stored.split(b"\n")
        head = _decode(lines[1])
        periods = Periods(older[head.dropped_bytes :], lines[2:], head.parties)
        account = Account(head.closed_before, periods, head.held, head.withdrawn, {}, head.waived_yen, older, checksum)
        for start, items in head.adjustments.items():
            account.adjustments[start] = list(map(Adjustment.model_validate, items))
        return account

    def encode(self) -> tuple[bytes, bytes]:
        periods, older, checksum = self.entries, self._older, self._older_checksum
        if len(periods.latest) > _MOST_LATEST[checksum % len(_MOST_LATEST)]:
            periods = periods.with_two_latest()
        if older is not periods.older and not (periods.older and older.endswith(periods.older)):
            older, checksum = periods.older, crc32(periods.older)
        dropped_bytes = len(older) - len(periods.older)
        head = _Head(self.closed_before, periods.parties, self.held, self.withdrawn, {}, self.waived_yen, dropped_bytes)
        for start, items in self.adjustments.items():
            head.adjustments[start] = [item.model_dump(mode="json", exclude_defaults=True) for item in items]
        content = b"\n".join([_encode(head), *periods.latest])
        return _SEAL % crc32(content, checksum) + content, older

    def is_closed(self, start: date) -> bool:
        return self.closed_before is not None and start < self.closed_before

    @property
    def has_demand(self) -> bool:
        """Whether any period was billed at high voltage."""
        for _, _, supply, _ in self.entries.parties:  # noqa: SIM110, as a generator costs more on every read
            if supply in ("high_voltage", "extra_high_voltage"):
                return True
        return False

    def reads_needed(self, arriving: Iterable[AnyRead]) -> list[date]:
        """The entries that these reads, or the held ones, may revise by changing their contract power."""
        if not self.has_demand:
            return []
        starts = [read.previous_read_date for read in arriving] + [held.start for held in self.held]
        return self.demand_based(day_in(shift(month_of(min(starts)), -4))) if starts else []

    def demand_based(self, since: date = date.min) -> list[date]:
        """The entries whose contract power goes by twelve months' demand."""
        later = self.entries.since(since)
        return [entry.start for entry in later if entry.billed and entry.billed.contract_power_kw is not None]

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
        if not (ended := self.entries.ended_by(self.closed_before)):
            return []
        demand_from = shift(month_of(self.closed_before), -DEMAND_MONTHS)
        gone = [
            entry
            for entry in ended
            if not (entry.billed and entry.billed.max_demand_kw and entry.billed.billing_month >= demand_from)
        ]
        self.entries, dropped = self.entries.without(gone), [entry.start for entry in gone]
        self.withdrawn = [name for name in self.withdrawn if not self.is_closed(name.start)]
        self.adjustments = {start: items for start, items in self.adjustments.items() if start not in dropped}
        self.waived_yen = {start: yen for start, yen in self.waived_yen.items() if start not in dropped}
        return dropped


@lru_cache(maxsize=1024)
def _horizon(latest: date, history_months: int) -> date:
    return day_in(shift(month_of(latest), -history_months))


def demand_by_month(entries: Iterable[PeriodEntry], customer_id: str, besides: date) -> dict[str, int]:
    """One customer's maximum demand in the other live periods."""
    demand_kw: dict[str, int] = {}
    for entry in entries:
        billed = entry.billed
        if billed and billed.max_demand_kw and billed.customer_id == customer_id and entry.start != besides:
            demand_kw[billed.billing_month] = max(billed.max_demand_kw, demand_kw.get(billed.billing_month, 0))
    return demand_kw
