"""Turns what a user gave into a number, a day or a name. Each takes only forms that have one meaning."""

import re
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from functools import lru_cache

from ryokin.errors import quoted
from ryokin.regions import ELECTRICITY_DIGITS, GAS_DIGITS, REGION_BY_CODE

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
    if not isinstance(value, str | int | float | Decimal) or not _NUMBER(text):
        raise ValueError(f"{quoted(value)} is not a number; write plain digits, like 260.5")
    number = Decimal(text)
    plain = f"{number.copy_abs():f}"
    if not _PLAIN_QUANTITY(plain):
        raise ValueError(f"{quoted(value)} has too many digits; use at most 12 before the point and 30 after")
    return Decimal(f"-{plain}" if number < 0 else plain)


def to_quantity(value: object) -> Decimal:
    return _short_quantity(value) if type(value) is str and len(value) < 12 else _quantity(value)


def _quantity(value: object) -> Decimal:
    if type(value) is str and _PLAIN_QUANTITY(value):
        return Decimal(value)
    number = to_number(value)
    if number < 0:
        raise ValueError(f"{quoted(value)} is negative; give zero or more")
    return number


# A month of half hours repeats a few dozen values.
_short_quantity = lru_cache(maxsize=16384)(_quantity)


def to_whole(value: object) -> int:
    if type(value) is int:
        return value
    number = to_number(value)
    if number != int(number):
        raise ValueError(f"{quoted(value)} is not a whole number; give one without a fraction")
    return int(number)


def to_percent(value: object) -> int:
    number = to_number(value)
    if number != int(number) or not 1 <= number <= 100:
        raise ValueError(f"{quoted(value)} is not a whole percent from 1 to 100; write 95 for 0.95")
    return int(number)


def to_day(value: object) -> date:
    if isinstance(value, str):
        return _day_from_text(value)
    if isinstance(value, date):
        return _day_from_text(value.isoformat())
    raise ValueError(f'{quoted(value)} is not a date; write it as text, like "2026-02-09"')


@lru_cache(maxsize=4096)
def _day_from_text(text: str) -> date:
    shape = _ISO_DAY(text)
    if not shape:
        raise ValueError(f"{quoted(text)} is not a date; write it like 2026-02-09")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not in the calendar; check the month and day") from None
    if moment.year not in YEARS:
        raise ValueError(f"{quoted(text)} is outside the years {YEARS[0]} to {YEARS[-1]}; check the year")
    if shape[1] and moment.tzinfo is None:
        raise ValueError(f"{quoted(text)} has no UTC offset; add one, like +09:00, or give the date alone")
    return (moment.astimezone(JAPAN) if moment.tzinfo else moment).date()


def japan_time(milliseconds: int) -> datetime:
    return _EPOCH + timedelta(milliseconds=milliseconds)


def epoch_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def to_month(value: object) -> str:
    shape = _MONTH(value) if isinstance(value, str) else None
    if not shape or int(shape[1]) not in YEARS:
        raise ValueError(f"{quoted(value)} is not a month; write it like 2026-02")
    return shape[0]


def to_flag(value: object) -> bool:
    flag = _FLAGS.get(str(value).lower())
    if flag is None:
        raise ValueError(f"{quoted(value)} is neither true nor false; write one of those")
    return flag


def to_text(value: object) -> str:
    text = str(value) if type(value) is int else value
    if not isinstance(text, str) or not 0 < len(text) <= MAX_TEXT_CHARS or text.isspace():
        raise ValueError(f"must be text of 1 to {MAX_TEXT_CHARS} characters")
    if not text.isprintable() and _CONTROL(text):
        raise ValueError("holds a line break or another control character; remove it")
    return text


def to_supply_point(value: object) -> str:
    text = value if type(value) is str else str(value)
    if text.isascii() and text.isdigit():
        if len(text) == GAS_DIGITS or (len(text) == ELECTRICITY_DIGITS and text[:2] in REGION_BY_CODE):
            return text
        if len(text) == ELECTRICITY_DIGITS:
            raise ValueError(f"{text} starts with no grid area's code (01 to 10); check the first two digits")
        if len(text) == ELECTRICITY_DIGITS - 1:
            raise ValueError(
                f"{text} has 21 digits, so it has probably lost its leading zero; "
                "keep the number as text and export it again"
            )
    elif _NUMBER(text) and "e" in text.lower():
        raise ValueError(
            f"{quoted(text)} was turned into a number and has lost digits; "
            "format the column as text and export it again from its source"
        )
    raise ValueError(f"{quoted(text)} is not a supply point number; give 22 digits (electricity) or 17 (gas)")
