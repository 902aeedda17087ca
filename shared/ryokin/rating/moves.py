"""Moves (開始・廃止) that the contracts imply, where a read does not give their flags."""

from collections.abc import Sequence
from datetime import date

from msgspec.structs import replace

from ryokin.errors import Invalid
from ryokin.model.contract import Contract
from ryokin.model.period import DAY, MAX_PERIOD_DAYS
from ryokin.model.read import Read
from ryokin_messages.message import Message


def implied_moves(read: Read, versions: Sequence[Contract]) -> tuple[str, ...]:
    """The flags that the read leaves out and that the versions, sorted by `valid_from`, call for."""
    if not versions or (versions[-1].valid_from < read.previous_read_date and versions[-1].valid_to is None):
        return ()
    implied = {"supply_starts": _starts(read, versions), "supply_ends": _ends(read, versions)}
    return tuple(
        flag for flag, holds in implied.items() if holds and not getattr(read, flag) and flag not in read.stated
    )


def month_would_be_unknown(read: Read, moves: Sequence[str]) -> bool:
    """Whether supply would both start and end, with nothing to tell the billing month."""
    both = (read.supply_starts or "supply_starts" in moves) and (read.supply_ends or "supply_ends" in moves)
    return both and not read.cycle_end and not read.billing_month


def with_moves(read: Read, versions: Sequence[Contract]) -> tuple[Read, tuple[str, ...]]:
    """The read as it is to be billed, and the flags that were inferred."""
    moves = implied_moves(read, versions)
    if not moves or month_would_be_unknown(read, moves):
        return read, ()
    moved = replace(read, **dict.fromkeys(moves, True))
    if moved.period.days > MAX_PERIOD_DAYS:
        raise Invalid({"read_date": Message("read.period_too_long_with_move", most=MAX_PERIOD_DAYS)})
    return moved, moves


def _starts(read: Read, versions: Sequence[Contract]) -> bool:
    """`valid_from` alone is no move, since operators load their old customers that way."""
    for index, version in enumerate(versions):
        if version.valid_from == read.previous_read_date:
            return version.supply_starts or (index > 0 and versions[index - 1].customer_id != version.customer_id)
    return False


def _ends(read: Read, versions: Sequence[Contract]) -> bool:
    own = in_force(versions, read.read_date - DAY)
    last_day = read.period.last_day
    if own is None:
        return False
    if any(v.customer_id != own.customer_id and v.valid_from in (read.read_date, last_day + DAY) for v in versions):
        return True
    return in_force(versions, last_day) is not None and in_force(versions, last_day + DAY) is None


def in_force(versions: Sequence[Contract], day: date) -> Contract | None:
    started = [version for version in versions if version.valid_from <= day]
    return started[-1] if started and day <= (started[-1].valid_to or day) else None
