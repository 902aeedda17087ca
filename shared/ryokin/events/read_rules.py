"""What a read's fields must say together."""

from decimal import Decimal

from ryokin.errors import Invalid
from ryokin.model.period import MAX_PERIOD_DAYS, SLOTS_A_DAY, slot_name
from ryokin.model.read import USAGE_FORMS, Read
from ryokin.months import month_of, shift
from ryokin.regions import is_gas
from ryokin.rounding import EXACT, ONE

_FORM_NAMES = {
    "half_hours": "the half hours",
    "usage_by_band": "the bands",
    "registers": "the registers",
    "reading": "the readings",
    "usage": "the usage figures",
}


def agreeing(read: Read) -> Read:
    """The read as it is to be billed, with one form of usage. Raises `Invalid`."""
    check_dates(read)
    if read.voided:
        return read
    _check_registers(read, read.period.days)
    _check_half_hours(read, read.period.days)
    read = _with_the_finest_form(read)
    _check_cycle(read)
    return read


def check_dates(read: Read) -> None:
    if read.read_date <= read.previous_read_date:
        cause = f"{read.read_date} is not after previous_read_date {read.previous_read_date}"
        raise Invalid({"read_date": f"{cause}; check both dates"})
    if not read.voided and (days := read.period.days) > MAX_PERIOD_DAYS:
        cause = f"the period is {days} days, and at most {MAX_PERIOD_DAYS} can be billed as one"
        raise Invalid({"read_date": f"{cause}; send an estimated read for the skipped reading day"})


def _with_the_finest_form(read: Read) -> Read:
    """Any other form is a cross-check, and is dropped once it has agreed."""
    finest, *others = [form for form in USAGE_FORMS if getattr(read, form) is not None] or [""]
    if finest in ("half_hours", "usage_by_band") and is_gas(read.supply_point_id):
        raise Invalid({finest: "is for electricity; give usage or the two readings for gas"})
    if read.usage_by_band == {}:
        raise Invalid({"usage_by_band": "is empty; give each band's kWh"})
    for form in others:
        cross_check(form, read.total(form), finest, read.total(finest))
    dropped = {name for form in others for name in USAGE_FORMS[form]}
    return (
        Read.of({name: v for name, v in read.given().items() if name not in dropped}, read.others) if others else read
    )


def _check_registers(read: Read, days: int) -> None:
    if (read.reading is None) != (read.previous_reading is None):
        absent = "reading" if read.reading is None else "previous_reading"
        raise Invalid({absent: "is missing; give both previous_reading and reading"})
    if read.reading is not None:
        read.meters[0].check(days)
    elif read.registers and read.multiplier != ONE:
        raise Invalid({"multiplier": "stands beside registers; give it inside each meter that has one"})
    for index, register in enumerate(read.registers or ()):
        register.check(days, f"registers.{index}.")


def _check_half_hours(read: Read, days: int) -> None:
    if read.half_hours is None or len(read.half_hours) == days * SLOTS_A_DAY:
        return
    given, needed = len(read.half_hours), days * SLOTS_A_DAY
    slot = slot_name(read.previous_read_date, min(given, needed))
    where = f"the first missing is {slot}" if given < needed else f"the first too many is {slot}"
    cause = f"has {given} values, but {days} days need {needed}: {where}"
    raise Invalid({"half_hours": f"{cause}; give 48 for each day up to the day before read_date"})


def _check_cycle(read: Read) -> None:
    start, end = read.cycle_start, read.cycle_end
    if start and end:
        touches = start <= read.read_date and read.previous_read_date <= end
        if not touches or not 0 < (end - start).days <= MAX_PERIOD_DAYS:
            cause = f"{start} to {end} is not one reading cycle around the period"
            raise Invalid({"cycle_end": f"{cause}; give the district's two regular reading days"})
    elif start or end:
        raise Invalid({"cycle_end" if start else "cycle_start": "is missing; give both ends of the cycle"})
    elif read.supply_starts and read.supply_ends and not read.billing_month:
        cause = "supply both starts and ends, so the dates do not tell the billing month"
        raise Invalid({"billing_month": f"{cause}; give it, or cycle_start and cycle_end"})
    earliest, latest = shift(month_of(read.previous_read_date), -1), shift(month_of(read.read_date), 1)
    if read.billing_month and not earliest <= read.billing_month <= latest:
        cause = f"{read.billing_month} is far from the read dates"
        raise Invalid({"billing_month": f"{cause}; give a month from {earliest} to {latest}"})


def cross_check(field: str, stated: Decimal, finer_form: str, finer: Decimal) -> None:
    """Two figures for one usage must be less than one unit apart."""
    if EXACT.subtract(stated, finer).copy_abs() >= 1:
        cause = f"gives {stated:f}, but {_FORM_NAMES[finer_form]} give {finer:f}"
        raise Invalid({field: f"{cause}; find which is wrong, and correct it"})
