"""Turns what a user gave into a number, a day or a name. Each takes only forms that have one meaning."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from ryokin.errors import BadValue, shortened
from ryokin.regions import ELECTRICITY_DIGITS, GAS_DIGITS, REGION_BY_CODE
from ryokin_messages.message import Message

Value = TypeVar("Value")
JAPAN = timezone(timedelta(hours=9))
_EPOCH = datetime.fromtimestamp(0, JAPAN)
YEARS = range(1900, 2200)
MAX_TEXT_CHARS = 200

_PLAIN_QUANTITY = re.compile(r"[0-9]{1,12}(\.[0-9]{1,30})?").fullmatch
_NUMBER = re.compile(r"[+-]?([0-9]{1,60}\.?[0-9]{0,60}|\.[0-9]{1,60})([eE][+-]?[0-9]{1,3})?").fullmatch
_ISO_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ].{5,30})?").fullmatch
_MONTH = re.compile(r"([0-9]{4})-(0[1-9]|1[0-2])").fullmatch
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]").search
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


def to_number(value: object) -> Decimal:
    """An exact decimal of bounded size, without an exponent."""
    text = str(value)
    if type(value) in (str, int) and _PLAIN_QUANTITY(text):
        return Decimal(text)
    if not isinstance(value, str | int | float | Decimal) or not _NUMBER(text):
        raise BadValue(Message("field.not_a_number", value=shortened(value)))
    number = Decimal(text)
    plain = f"{number.copy_abs():f}"
    if not _PLAIN_QUANTITY(plain):
        raise BadValue(Message("field.too_many_digits", value=shortened(value)))
    return Decimal(f"-{plain}" if number < 0 else plain)


def to_quantity(value: object) -> Decimal:
    return _short_quantity(value) if type(value) is str and len(value) < 12 else _quantity(value)


def _quantity(value: object) -> Decimal:
    number = to_number(value)
    if number < 0:
        raise BadValue(Message("field.negative", value=shortened(value)))
    return number


# A month of half hours repeats a few dozen values.
_short_quantity = lru_cache(maxsize=16384)(_quantity)


def to_whole(value: object) -> int:
    if type(value) is int:
        return value
    number = to_number(value)
    if number != int(number):
        raise BadValue(Message("field.not_whole", value=shortened(value)))
    return int(number)


def to_percent(value: object) -> int:
    number = to_number(value)
    if number != int(number) or not 1 <= number <= 100:
        raise BadValue(Message("field.not_a_percent", value=shortened(value)))
    return int(number)


def to_day(value: object) -> date:
    if isinstance(value, str):
        return _day_from_text(value)
    if isinstance(value, date):
        return _day_from_text(value.isoformat())
    raise BadValue(Message("field.date_not_text", value=shortened(value)))


@lru_cache(maxsize=4096)
def _day_from_text(text: str) -> date:
    shape = _ISO_DAY(text)
    if not shape:
        raise BadValue(Message("field.not_a_date", text=shortened(text)))
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadValue(Message("field.not_in_the_calendar", text=shortened(text))) from None
    if moment.year not in YEARS:
        raise BadValue(Message("field.year_out_of_range", text=shortened(text), first=YEARS[0], last=YEARS[-1]))
    if shape[1] and moment.tzinfo is None:
        raise BadValue(Message("field.no_offset", text=shortened(text)))
    return (moment.astimezone(JAPAN) if moment.tzinfo else moment).date()


def japan_time(milliseconds: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=milliseconds)


def epoch_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def to_month(value: object) -> str:
    shape = _MONTH(value) if isinstance(value, str) else None
    if not shape or int(shape[1]) not in YEARS:
        raise BadValue(Message("field.not_a_month", value=shortened(value)))
    return shape[0]


def to_flag(value: object) -> bool:
    flag = _FLAGS.get(str(value).lower())
    if flag is None:
        raise BadValue(Message("field.not_a_flag", value=shortened(value)))
    return flag


def to_text(value: object) -> str:
    text = str(value) if type(value) is int else value
    if not isinstance(text, str) or not 0 < len(text) <= MAX_TEXT_CHARS or text.isspace():
        raise BadValue(Message("field.bad_text", most=MAX_TEXT_CHARS))
    if not text.isprintable() and _CONTROL(text):
        raise BadValue(Message("field.control_character"))
    return text


def to_supply_point(value: object) -> str:
    text = value if type(value) is str else str(value)
    if text.isascii() and text.isdigit():
        if len(text) == GAS_DIGITS or (len(text) == ELECTRICITY_DIGITS and text[:2] in REGION_BY_CODE):
            return text
        if len(text) == ELECTRICITY_DIGITS:
            raise BadValue(Message("field.no_grid_area", text=text))
        if len(text) == ELECTRICITY_DIGITS - 1:
            raise BadValue(Message("field.lost_leading_zero", text=text))
    elif _NUMBER(text) and "e" in text.lower():
        raise BadValue(Message("field.lost_digits", text=shortened(text)))
    raise BadValue(Message("field.not_a_supply_point", text=shortened(text)))


def if_valid(convert: Callable[[object], Value], value: object) -> Value | None:
    try:
        return convert(value)
    except ValueError:
        return None
