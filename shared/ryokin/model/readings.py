"""Whether the meters' readings of one period follow on from those of another."""

from collections.abc import Sequence
from decimal import Decimal

from ryokin.model.history import KnownPeriod
from ryokin.model.period_entries import PeriodEntry, Readings
from ryokin.rounding import CUT_1


def lacks_a_meter(readings: Sequence[Readings], known: Sequence[Readings]) -> bool:
    """Whether they are those of only some of the known meters."""
    numbers = meter_numbers(readings)
    return bool(numbers) and len(readings) < len(known) and numbers < meter_numbers(known)


def meter_numbers(readings: Sequence[Readings]) -> set[str]:
    return {meter_id for _, _, meter_id in readings if meter_id}


def has_another_meter(before: PeriodEntry, after: PeriodEntry) -> bool:
    """By their numbers; or, without those, by a reading that starts outside all that the earlier one covered."""
    old, new = (meter_numbers(own.readings) or {own.meter_id or ""} - {""} for own in (before, after))
    if old and new:
        return not new <= old
    earlier, later = before.readings, after.readings
    return bool(earlier and later) and not min(earlier[-1][:2]) <= later[0][0] <= max(earlier[-1][:2])


def step_between(
    earlier: Sequence[Readings], later: Sequence[Readings], *, meters: int, gas: bool
) -> tuple[Decimal, Decimal] | None:
    """A closing reading and the opening one that should have equalled it, if two periods do not follow on."""
    if not earlier or not later:
        return None
    same = (lambda a, b: CUT_1(a) == CUT_1(b)) if gas else Decimal.__eq__
    if all(meter_id for _, _, meter_id in (*earlier, *later)):
        closed_at = {meter_id: closing for _, closing, meter_id in earlier}
        pairs = [(closed_at[meter_id], opening) for opening, _, meter_id in later if meter_id in closed_at]
        return next((pair for pair in pairs if not same(*pair)), None)
    # Without numbers an exchange cannot be told from a second meter, so as many must follow on as the contract has.
    closings = [closing for _, closing, _ in (earlier[-1:] if len(later) == meters == 1 else earlier)]
    needed, strays = min(meters, len(closings), len(later)), []
    for opening, _, _ in later:
        if matches := [closing for closing in closings if same(closing, opening)]:
            closings.remove(matches[0])
        else:
            strays.append(opening)
    return (closings[-1], strays[0]) if len(later) - len(strays) < needed else None


def usage_billed_twice(earlier: KnownPeriod, later: KnownPeriod, step: tuple[Decimal, Decimal]) -> int:
    """The kWh or m³ of the stretch of a meter's dial that both periods cover. A new meter's start is none."""
    closing, opening = step
    began = next(reading for reading, end, _ in earlier.readings if end == closing)
    ended = next(reading for start, reading, _ in later.readings if start == opening)
    dial = 10 ** len(str(int(max(began, closing, opening, ended))))

    def advance(start: Decimal, end: Decimal) -> Decimal:
        return end - start if end >= start else end + dial - start

    if closing < began or ended < opening:  # a rollover, so count from where the earlier period began
        offset = advance(began, opening)
        shared = min(advance(began, closing), offset + advance(opening, ended)) - offset
    else:
        shared = min(closing, ended) - max(began, opening)
    # The period's usage against its meters' advance is their multiplier.
    whole = sum(advance(start, end) for start, end, _ in earlier.readings)
    return round(shared * (earlier.usage or 0) / whole) if shared > 0 else 0
