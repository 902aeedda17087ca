"""`continuity` and `multiplier`: doubts about what the meters show."""

from collections.abc import Sequence
from decimal import Decimal

from ryokin.ledger.checks.case import Case, Doubt
from ryokin.model.history import PeriodEntry, Readings, readings_of
from ryokin.regions import is_gas
from ryokin.rounding import CUT_1, ONE


def continuity(case: Case) -> Doubt | None:
    read = case.read
    if (read.reading is None and read.registers is None) or not case.periods:
        return None
    start, readings, meters = read.previous_read_date, readings_of(read), case.contracts[0].meters
    if read.revision > 1 and (own := case.periods.at(start)) and lacks_a_meter(readings, own.readings):
        return _too_few(len(readings), len(own.readings), "the period's last revision had")
    earlier = (entry for entry in case.periods.before(start) if entry.live)
    before = next(earlier, None)
    if before is None or before.end != start:
        return None
    if len(before.readings) > len(readings):
        # An exchange leaves two registers in one period. Meters side by side are in the one before it too.
        stayed = _numbers(before.readings) & _numbers(next((entry.readings for entry in earlier), ()))
        if len(readings) < (expected := min(len(before.readings), max(meters, len(stayed)))):
            return _too_few(len(readings), expected, "the period before closed with")
    step = step_between(before.readings, readings, meters=meters, gas=is_gas(read.supply_point_id))
    if step is None:
        return None
    closing, opening = step
    cause = f"previous_reading: is {opening}, but the period before closed at {closing} on {start}"
    cause += " (a new 計器番号 shows a new meter only if that period gave one)"
    return Doubt(cause, {"previous_reading": opening, "closing_reading": closing})


def lacks_a_meter(readings: Sequence[Readings], known: Sequence[Readings]) -> bool:
    """Whether they are those of only some of the known meters."""
    return bool(numbers := _numbers(readings)) and len(readings) < len(known) and numbers < _numbers(known)


def _numbers(readings: Sequence[Readings]) -> set[str]:
    return {meter_id for _, _, meter_id in readings if meter_id}


def _too_few(given: int, expected: int, where: str) -> Doubt:
    cause = f"registers: gives the readings of {given}, but {where} {expected} meters"
    return Doubt(cause, {"meters": given, "meters_expected": expected})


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


def usage_billed_twice(earlier: PeriodEntry, later: PeriodEntry, step: tuple[Decimal, Decimal]) -> int:
    """The kWh or m³ of the stretch of a meter's dial that both periods cover. A new meter's start is none."""
    closing, opening = step
    began = next(reading for reading, end, _ in earlier.readings if end == closing)
    ended = next(reading for start, reading, _ in later.readings if start == opening)
    shared, advance = min(closing, ended) - max(began, opening), sum(end - start for start, end, _ in earlier.readings)
    # The period's usage against its meters' advance is their multiplier.
    return round(shared * (earlier.usage or 0) / advance) if shared > 0 and advance > 0 else 0


def multiplier(case: Case) -> Doubt | None:
    read = case.read
    if read.multiplier == ONE or (form := read.usage_form) not in ("half_hours", "usage_by_band"):
        return None
    cause = f"multiplier: {read.multiplier} stands beside {form}, and may or may not be in them already"
    return Doubt(f"{cause} (a bill takes it to be in them)", {"multiplier": read.multiplier})
