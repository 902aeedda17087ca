"""Readings that do not follow on from the period before, or that leave out a meter."""

from ryokin.checks.check import Case, Check, Doubt
from ryokin.model.period_entries import readings_of
from ryokin.model.readings import lacks_a_meter, meter_numbers, step_between
from ryokin.regions import is_gas
from ryokin_messages.message import Message


def continuity(case: Case) -> Doubt | None:
    read = case.read
    if read.reading is None and read.registers is None:
        return None
    start = read.previous_read_date
    readings = readings_of(read)
    meters = case.contracts[0].meters
    if read.revision > 1 and (own := case.periods.entries.at(start)) and lacks_a_meter(readings, own.readings):
        return _too_few(len(readings), len(own.readings), Message("continuity.last_revision"))
    earlier = case.periods.before(start)
    before = next(earlier, None)
    if before is None or before.end != start:
        return None
    if len(before.readings) > len(readings):
        # An exchange leaves two registers in one period. Meters side by side are in the one before it too.
        stayed = meter_numbers(before.readings) & meter_numbers(next((entry.readings for entry in earlier), ()))
        if len(readings) < (expected := min(len(before.readings), max(meters, len(stayed)))):
            return _too_few(len(readings), expected, Message("continuity.period_before"))
    step = step_between(before.readings, readings, meters=meters, gas=is_gas(read.supply_point_id))
    if step is None:
        return None
    closing, opening = step
    cause = Message("continuity.step", opening=opening, closing=closing, start=start)
    return Doubt(cause, {"previous_reading": opening, "closing_reading": closing})


def _too_few(given: int, expected: int, where: Message) -> Doubt:
    cause = Message("continuity.too_few_meters", given=given, earlier=where, expected=expected)
    return Doubt(cause, {"meters": given, "meters_expected": expected})


CHECK = Check("continuity", continuity, rank=20, while_off="warns")
