"""What a read's fields must say together."""

from decimal import Decimal

from ryokin.errors import Invalid
from ryokin.model.period import MAX_PERIOD_DAYS, SLOTS_A_DAY, half_hour_at
from ryokin.model.read import USAGE_FORMS, Read
from ryokin.months import month_of, shift
from ryokin.regions import is_gas
from ryokin.rounding import EXACT, ONE
from ryokin_messages.message import Message, Words

_FORM_NAMES = {
    "half_hours": Message("form.half_hours"),
    "usage_by_band": Message("form.bands"),
    "registers": Message("form.registers"),
    "reading": Message("form.readings"),
    "usage": Message("form.usage"),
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
        problem = Message("read.dates_order", read_date=read.read_date, previous_read_date=read.previous_read_date)
        raise Invalid({"read_date": problem})
    if not read.voided and (days := read.period.days) > MAX_PERIOD_DAYS:
        raise Invalid({"read_date": Message("read.period_too_long", days=days, most=MAX_PERIOD_DAYS)})


def _with_the_finest_form(read: Read) -> Read:
    """Any other form is a cross-check, and is dropped once it has agreed."""
    finest, *others = [form for form in USAGE_FORMS if getattr(read, form) is not None] or [""]
    if finest in ("half_hours", "usage_by_band") and is_gas(read.supply_point_id):
        raise Invalid({finest: Message("read.electricity_only")})
    if read.usage_by_band == {}:
        raise Invalid({"usage_by_band": Message("read.no_bands")})
    for form in others:
        cross_check(form, read.total(form), finest, read.total(finest))
    dropped = {name for form in others for name in USAGE_FORMS[form]}
    return (
        Read.of({name: v for name, v in read.given().items() if name not in dropped}, read.others) if others else read
    )


def _check_registers(read: Read, days: int) -> None:
    if (read.reading is None) != (read.previous_reading is None):
        absent = "reading" if read.reading is None else "previous_reading"
        raise Invalid({absent: Message("read.reading.missing")})
    if read.reading is not None:
        read.meters[0].check(days)
    elif read.registers and read.multiplier != ONE:
        raise Invalid({"multiplier": Message("read.multiplier_beside_registers")})
    for index, register in enumerate(read.registers or ()):
        register.check(days, f"registers.{index}.")


def _check_half_hours(read: Read, days: int) -> None:
    if read.half_hours is None or len(read.half_hours) == days * SLOTS_A_DAY:
        return
    given, needed = len(read.half_hours), days * SLOTS_A_DAY
    slot = half_hour_at(read.previous_read_date, min(given, needed))
    lacking = Message("read.first_slot_lacking", slot=slot)
    too_many = Message("read.first_slot_too_many", slot=slot)
    where = lacking if given < needed else too_many
    raise Invalid({"half_hours": Message("read.half_hours_count", given=given, days=days, needed=needed, first=where)})


def _check_cycle(read: Read) -> None:
    start, end = read.cycle_start, read.cycle_end
    if start and end:
        touches = start <= read.read_date and read.previous_read_date <= end
        if not touches or not 0 < (end - start).days <= MAX_PERIOD_DAYS:
            raise Invalid({"cycle_end": Message("read.bad_cycle", start=start, end=end)})
    elif start or end:
        raise Invalid({"cycle_end" if start else "cycle_start": Message("read.cycle.missing")})
    elif read.supply_starts and read.supply_ends and not read.billing_month:
        raise Invalid({"billing_month": Message("read.month_unknown")})
    earliest = shift(month_of(read.previous_read_date), -1)
    latest = shift(month_of(read.read_date), 1)
    if read.billing_month and not earliest <= read.billing_month <= latest:
        problem = Message("read.month_too_far", billing_month=read.billing_month, earliest=earliest, latest=latest)
        raise Invalid({"billing_month": problem})


def cross_check(field: Words, stated: Decimal, finer_form: str, finer: Decimal) -> None:
    """Two figures for one usage must be less than one unit apart."""
    if EXACT.subtract(stated, finer).copy_abs() >= 1:
        raise Invalid({field: Message("read.forms_differ", stated=stated, form=_FORM_NAMES[finer_form], finer=finer)})
