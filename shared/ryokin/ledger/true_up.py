"""Settles estimates (推定検針の精算): the true usage is spread by days over them and the period that follows."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from typing import Any

import msgspec

from ryokin.errors import Unusable
from ryokin.ledger.account import Account
from ryokin.model.period_entries import PeriodEntry
from ryokin.model.read import Read
from ryokin.model.register import Register
from ryokin.rounding import HALF_UP_1, ONE, Rounding
from ryokin_messages.message import Message

Fields = dict[str, Any]


def open_estimates(account: Account) -> Iterator[PeriodEntry]:
    """An estimate is settled by a correction, or by true readings that follow on from its own."""
    settled_to: tuple[date, set[Decimal]] | None = None
    for entry in account.entries.before(date.max):
        if entry.live:
            closings = {closing for _, closing, _ in entry.readings}
            follows_on = settled_to is not None and settled_to[0] == entry.end and bool(closings & settled_to[1])
            if entry.estimated and not follows_on:
                yield entry
            is_true = follows_on or not entry.estimated
            settled_to = (entry.start, {opening for opening, _, _ in entry.readings}) if is_true else None


def estimates_before(account: Account, read_date: date) -> list[PeriodEntry]:
    """The run of estimated periods that the period ending on `read_date` follows."""
    run: list[PeriodEntry] = []
    for entry in account.entries.before(read_date):
        if entry.live and (run or entry.end != read_date):
            if not entry.estimated or entry.end > read_date or (run and entry.end != run[0].start):
                break
            run.insert(0, entry)
    return run


def spread_reading(estimates: Sequence[Read], arrived: Read | None, read_date: date, reading: Decimal) -> list[Fields]:
    """For each estimate, and then for the new period, which may have `arrived`: its two readings."""
    reads = [*estimates, *([arrived] if arrived and arrived.meters else [])]
    meters = [meter for read in reads for meter in read.meters]
    numbers = {m.meter_id for m in meters if m.meter_id}
    multipliers = {m.multiplier for m in meters}
    if any(len(read.meters) != 1 for read in reads) or len(numbers) > 1 or len(multipliers) > 1:
        raise Unusable(Message("true_up.not_one_meter"))
    first = meters[0]
    digits, opening = first.register_digits, first.previous_reading
    # A true rollover is a short way round the dial.
    if reading < opening and (digits is None or 2 * (opening - reading) < 10**digits):
        raise Unusable(Message("true_up.reading_too_low", reading=reading, opening=opening))
    advance = Register(previous_reading=opening, reading=reading, register_digits=digits).usage(gas=False)
    # Whole units, unless the multiplier would make those too coarse.
    step = ONE if first.multiplier == ONE else min(ONE, ONE.scaleb(int(advance.as_tuple().exponent)))
    marks = [opening + total for total in _running_totals(estimates, read_date, advance, Rounding(step, ROUND_HALF_UP))]
    marks = [mark % 10**digits if digits else mark for mark in marks]
    meter = msgspec.to_builtins(first)
    return [meter | {"previous_reading": marks[n], "reading": marks[n + 1]} for n in range(len(marks) - 1)]


def spread_usage(estimates: Sequence[Read], read_date: date, usage: Decimal) -> list[Fields]:
    totals = _running_totals(estimates, read_date, usage, HALF_UP_1)
    return [{"usage": totals[n + 1] - totals[n]} for n in range(len(totals) - 1)]


def _running_totals(estimates: Sequence[Read], read_date: date, total: Decimal, rounding: Rounding) -> list[Decimal]:
    days = [read.period.days for read in estimates] + [(read_date - estimates[-1].read_date).days]
    shares = [Fraction(sum(days[:n]), sum(days)) for n in range(len(days))]
    return [*(min(rounding.share(total, share), total) for share in shares), total]
