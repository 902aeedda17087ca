"""From bytes to fields, and from fields to a model, with errors that name the field."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

import msgspec
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ryokin.errors import Invalid, detail_of, quoted
from ryokin.model.half_hours import decode_with_half_hours
from ryokin_messages.message import Message, texts_in, verbatim

MAX_EVENT_BYTES = 256 * 1024
MAX_NESTING = 32
_MAX_PROBLEMS = 10
_SHORT_FORMS = {"void": "voided", "maxdemand": "max_demand_kw"}

Model = TypeVar("Model", bound=BaseModel)
_decode = msgspec.json.Decoder(float_hook=Decimal).decode


def check_size(size_bytes: int) -> None:
    if size_bytes > MAX_EVENT_BYTES:
        raise Invalid({"entry": Message("entry.too_large", size_bytes=size_bytes, most=MAX_EVENT_BYTES)})


def decode_object(data: bytes) -> dict[str, Any]:
    """A JSON object, with its numbers exact. Its half hours may come as `HalfHours`."""
    check_size(len(data))
    return decode_with_half_hours(data, _decode_strictly)


def _decode_strictly(data: bytes) -> dict[str, Any]:
    try:
        fields = _decode(data)
        if type(fields) is not dict:
            raise Invalid({"entry": Message("entry.not_an_object")})
        # A flat object with one colon a field has no repeats and no depth to look for.
        if data.count(b":") != len(fields) or data.find(b"[") >= 0:
            _check_depth(fields, MAX_NESTING)
            json.loads(data, object_pairs_hook=_refuse_repeats, parse_float=str, parse_int=str)
    except RecursionError:
        raise Invalid({"entry": Message("entry.too_deep", most=MAX_NESTING)}) from None
    except (ValueError, ArithmeticError, msgspec.DecodeError) as error:
        raise Invalid({"entry": _why_not_json(data, error)}) from None
    return fields


def _why_not_json(data: bytes, error: Exception) -> Message:
    try:
        data.decode()
    except UnicodeDecodeError as bad:
        return Message("entry.not_utf8", start=bad.start)
    return Message("entry.not_json", error=error)


def _check_depth(value: dict[str, Any] | list[Any], room: int) -> None:
    if room == 0:
        raise RecursionError
    for item in value.values() if isinstance(value, dict) else value:
        if type(item) is dict or type(item) is list:
            _check_depth(item, room - 1)


def _refuse_repeats(pairs: list[tuple[str, object]]) -> None:
    for name, times in Counter(name for name, _ in pairs).items():
        if times > 1:
            raise Invalid({quoted(name): Message("field.given_twice")})


def validate(model: type[Model], fields: Mapping[str, Any]) -> Model:
    """Null and empty text count as absent. Unknown fields pass, unless they look like a slip."""
    values = fields.values()
    known = _names_of(model)
    if None in values or "" in values:
        fields = {name: v for name, v in fields.items() if v not in (None, "") or name not in known}
    if not known.issuperset(fields):
        _refuse_near_misses(known, fields, getattr(model, "later_fields", ()))
    try:
        record: Model = model.__pydantic_validator__.validate_python(fields)
    except ValidationError as error:
        details = error.errors(include_url=False)[:_MAX_PROBLEMS]
        raise Invalid({_field_of(item): explain(item) for item in details}) from None
    return record


@lru_cache
def _names_of(model: type[BaseModel]) -> frozenset[str]:
    return frozenset(model.model_fields)


def _field_of(error: ErrorDetails) -> str:
    parts = [str(part) for part in error["loc"] if part != "[key]"]
    return ".".join(part if part.isprintable() and len(part) < 60 else quoted(part) for part in parts)


def explain(error: ErrorDetails) -> Message:
    """Pydantic's own words serve for a kind of error that has no text here."""
    kind, context = error["type"], error.get("ctx", {})
    if kind == "missing":
        return Message("field.missing")
    if kind == "value_error":
        return detail_of(context["error"])
    if (None, f"pydantic.{kind}") in texts_in("en"):
        return Message(f"pydantic.{kind}", **context)
    return verbatim(error["msg"].replace("Input should", "must", 1))


def _refuse_near_misses(known: frozenset[str], fields: Mapping[str, Any], exempt: Collection[str]) -> None:
    for name in fields:
        if name not in known and isinstance(name, str) and len(name) < 60:
            for meant in _near_misses(name, known):
                if meant not in fields and meant not in exempt:
                    raise Invalid({quoted(name): Message("field.near_miss", meant=meant)})


@lru_cache(maxsize=1024)
def _near_misses(name: str, known: frozenset[str]) -> tuple[str, ...]:
    """Known names one slip away. A looser match would turn away honest new fields."""
    typed = "".join(filter(str.isalnum, name.lower()))
    return tuple(
        meant
        for meant in sorted(known)
        if _SHORT_FORMS.get(typed) == meant
        or typed == meant
        or (len(meant) > 3 and _one_slip_apart(typed, meant.replace("_", "")))
    )


def _one_slip_apart(a: str, b: str) -> bool:
    """Equal but for one letter added, dropped or changed, or two swapped."""
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    return a[1:] == b[1:] or a[1:] == b or a == b[1:] or a[1::-1] + a[2:] == b
