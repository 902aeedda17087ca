"""Rewrites a cell as people type it into the form that the events take. What is ambiguous is refused."""

import json
import re
import unicodedata
from collections.abc import Callable
from datetime import date
from functools import lru_cache

from ryokin.errors import BadValue, shortened
from ryokin.files.tables.units import unit_named
from ryokin.regions import JAPANESE_NAMES
from ryokin.values import to_day, to_month
from ryokin_messages.message import Message, Words

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−ー", "-") | {"〜": "~"})
_ERA_OFFSETS = {"令和": 2018, "令": 2018, "R": 2018, "平成": 1988, "平": 1988, "H": 1988, "昭和": 1925, "S": 1925}
_YEAR = rf"(?:(?P<era>{'|'.join(_ERA_OFFSETS)}) ?\.?(?P<era_year>[0-9]{{1,2}}|元)|(?P<year>[0-9]{{4}}))"
_MONTH = _YEAR + r" ?[-/.年 ] ?(?P<month>[0-9]{1,2})"
_LOCAL_TIME = r"(?:[ T]+(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9](?:\.[0-9]+)?)?(?: ?[AP]M)?)?"
_DAY_SHAPE = re.compile(_MONTH + r" ?[-/.月 ] ?(?P<day>[0-9]{1,2}) ?日? ?(?:\(.{1,3}\))?" + _LOCAL_TIME)
_MONTH_SHAPE = re.compile(_MONTH + r" ?(?:月分?)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:([, ])[0-9]{3})(?:\1[0-9]{3})*(?:\.[0-9]*)?")
_PLAIN = re.compile(r"[0-9]+\.?[0-9]*").fullmatch
_WITH_A_UNIT = re.compile(r"([^0-9]{0,3}[0-9](?:[0-9,. ]{0,99}[0-9])?) ?([^0-9,. ].{0,9})").fullmatch
_FORMULA_TEXT = re.compile(r'="(.*)"')
_YES = {"true", "1", "1.0", "yes", "y", "t", "はい", "あり", "有", "有り", "する", "対象", "○", "〇", "◯", "✓"}
_NO = {"false", "0", "0.0", "no", "n", "f", "いいえ", "なし", "無", "無し", "しない", "対象外", "×", "✕", "-"}
_MAX_CELL_CHARS = 200


class RoundedNumber(str):
    """A spreadsheet's numeric cell with more digits than a spreadsheet keeps."""


def text(cell: str) -> str:
    """As typed, but for the `="0123"` wrapper that keeps digits as text in a spreadsheet."""
    wrapped = _FORMULA_TEXT.fullmatch(cell)
    return wrapped[1].replace('""', '"') if wrapped else cell


def prose(cell: str) -> str:
    """A line break typed inside a cell becomes a space."""
    return re.sub(r"[\r\n\t]+", " ", text(cell))


def narrow(cell: str) -> str:
    """Half-width, with one kind of dash and without the apostrophe that marks text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_DASHES)
    return text(cell).removeprefix("'").strip()


def keyword(cell: str) -> str:
    return narrow(cell).lower()


def identifier(cell: str) -> str:
    if isinstance(cell, RoundedNumber) or re.fullmatch(r"[0-9](\.[0-9]+)?E\+[0-9]+", cell):
        raise BadValue(Message("field.lost_digits", text=shortened(cell)))
    return text(cell)


def code(cell: str) -> str:
    """An identifier in which full-width and half-width characters mean the same, unless it is wrapped."""
    return text(cell) if _FORMULA_TEXT.fullmatch(cell) else unicodedata.normalize("NFKC", identifier(cell))


def supply_point(cell: str) -> str:
    digits = narrow(identifier(cell))
    return digits if digits.isdigit() else re.sub(r"[-\s]", "", digits)


def quantity(*units: str) -> Callable[[str], str]:
    """A parser for numbers that may end in one of `units`. Any other unit is refused."""

    def parse(cell: str) -> str:
        value = narrow(cell)
        if _PLAIN(value):
            return value
        if shape := _WITH_A_UNIT(value):
            unit = unit_named(shape[2])
            if (unit or shape[2]) in units:
                value = shape[1]
            elif unit:
                wanted: list[Words] = [name for name in units if unit_named(name)] or [Message("value.plain_number")]
                raise BadValue(Message("cell.other_unit", cell=shortened(cell), unit=unit, wanted=list(wanted)))
        value = re.sub("^[▲△]", "-", re.sub(r"^(-?)[¥\\] ?", r"\1", value))
        if _GROUPED.fullmatch(value):
            return value.replace(",", "").replace(" ", "")
        if re.fullmatch(r"[-+0-9.]*,[0-9,.]*", value):
            raise BadValue(Message("cell.stray_comma", cell=shortened(cell)))
        return value

    return parse


number = quantity("円")


def flag(cell: str) -> bool:
    word = keyword(cell)
    if word not in _YES and word not in _NO:
        raise BadValue(Message("cell.not_yes_or_no", cell=shortened(cell)))
    return word in _YES


def is_dash(cell: object) -> bool:
    """Or another mark that stands for an empty cell."""
    return bool(re.fullmatch(r"[-*]*|なし|無し?", narrow(str(cell))))


def is_nothing(cell: object) -> bool:
    """A dash, or a zero."""
    return is_dash(cell) or bool(re.fullmatch(r"0+\.?0*", narrow(str(cell))))


def region(cell: str) -> str:
    name = re.sub("(電力)?(エリア|管内)?$", "", keyword(cell))
    return next((english for english, japanese in JAPANESE_NAMES.items() if name == japanese), name)


@lru_cache(maxsize=4096)
def day(cell: str) -> str:
    """Year first, in the Western calendar or a Japanese era. A time without an offset is Japan's."""
    value = narrow(cell[:_MAX_CELL_CHARS]).upper()
    if re.fullmatch(r"[0-9]{8}", value):
        return to_day(f"{value[:4]}-{value[4:6]}-{value[6:]}").isoformat()
    if shape := _DAY_SHAPE.fullmatch(value):
        return to_day(f"{_year(shape):04}-{int(shape['month']):02}-{int(shape['day']):02}").isoformat()
    if re.fullmatch(r"[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4}( .*)?", value):
        raise BadValue(Message("cell.ambiguous_date", cell=shortened(cell)))
    if re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", value):
        raise BadValue(Message("cell.day_count", cell=shortened(cell)))
    return to_day(value).isoformat()


def month(cell: str) -> str:
    value = narrow(cell[:_MAX_CELL_CHARS]).upper()
    if re.fullmatch(r"[0-9]{6}", value):
        return to_month(f"{value[:4]}-{value[4:]}")
    if shape := _MONTH_SHAPE.fullmatch(value):
        if shape["year"] and value.endswith(".1"):
            raise BadValue(Message("cell.ambiguous_month", cell=shortened(cell)))
        return to_month(f"{_year(shape):04}-{int(shape['month']):02}")
    # A spreadsheet takes 2026-02 for the first of that month.
    if _DAY_SHAPE.fullmatch(value) and day(value).endswith("-01"):
        return day(value)[:7]
    if re.fullmatch(r"[A-Z]{3}-[0-9]{2}", value):
        raise BadValue(Message("cell.short_date", cell=shortened(cell)))
    return to_month(cell)


def _year(shape: re.Match[str]) -> int:
    if shape["year"]:
        return int(shape["year"])
    year = 1 if shape["era_year"] == "元" else int(shape["era_year"])
    if year == 0:
        raise BadValue(Message("cell.year_zero", cell=shortened(shape[0])))
    return _ERA_OFFSETS[shape["era"]] + year


def index_period(cell: str) -> str:
    """A month, a range of months or a range of days, with `/` or `~` between the two ends."""
    value = narrow(cell[:_MAX_CELL_CHARS])
    slashes = value.split("/")
    if "~" in value:
        ends = value.split("~")
    elif len(slashes) in (2, 4, 6) and len(slashes[len(slashes) // 2].strip()) >= 4:
        ends = ["/".join(slashes[: len(slashes) // 2]), "/".join(slashes[len(slashes) // 2 :])]
    else:
        return month(value)
    in_days = all(_DAY_SHAPE.fullmatch(end.strip().upper()) or re.fullmatch(r"\d{8}", end) for end in ends)
    first, *rest = [day(end) if in_days else month(end) for end in ends]
    if len(rest) != 1 or rest[0] < first:
        raise BadValue(Message("cell.bad_range", cell=shortened(cell)))
    return first if first == rest[0] and not in_days else f"{first}/{rest[0]}"


def parsed_day(cell: str) -> date:
    return date.fromisoformat(day(cell))


def series(cell: str) -> object:
    """A list in one cell: JSON, or values with spaces, semicolons, bars or commas between them."""
    value = narrow(cell)
    if value.startswith("["):
        return _json(value)
    return re.split(r"\s*[;|,]\s*|\s+", value)


def json_list(cell: str) -> object:
    return _json(cell) if cell.startswith("[") else cell


def mapping(cell: str) -> object:
    """Names and values in one cell: JSON, or `day=60; night=400`."""
    value = unicodedata.normalize("NFKC", cell)
    if value.startswith("{"):
        return _json(value)
    pairs = [re.split(r"\s*[=:]\s*", pair) for pair in re.split(r"\s*[;|]\s*", value) if pair]
    if any(len(pair) != 2 for pair in pairs):
        raise BadValue(Message("cell.bad_mapping", cell=shortened(cell)))
    return _once_each([(name, amount) for name, amount in pairs])


def _once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(dict(pairs)) != len(pairs):
        raise BadValue(Message("cell.name_twice"))
    return dict(pairs)


def _json(value: str) -> object:
    try:
        return json.loads(value, parse_float=str, parse_int=str, object_pairs_hook=_once_each)
    except (json.JSONDecodeError, RecursionError):
        raise BadValue(Message("cell.bad_json", value=shortened(value))) from None
