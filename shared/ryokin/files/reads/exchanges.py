"""Rows that give several meters: an exchange (計器取替) in one row, or one row for each meter."""

from collections.abc import Sequence
from typing import Any

import msgspec

from ryokin.errors import Invalid
from ryokin.model.read import READ_FIELDS, USAGE_FORMS, Read
from ryokin.model.register import Register
from ryokin.rounding import EXACT, ZERO
from ryokin_messages.message import Message

EXCHANGE_FIELDS = frozenset(
    {"removed_reading", "installed_reading", "removed_meter_id", "removed_multiplier", "installed_multiplier"}
)
_OF_ONE_METER = frozenset({"event_id", "meter_id", *(name for names in USAGE_FORMS.values() for name in names)})


def with_exchange(fields: dict[str, Any]) -> dict[str, Any]:
    """The old meter runs from 前回指針 to 取外指針, and the new one from 取付指針 to 今回指針."""
    rest = {name: value for name, value in fields.items() if name not in EXCHANGE_FIELDS}
    if "removed_reading" not in fields and "installed_reading" not in fields:
        if stray := sorted(fields.keys() & {"removed_multiplier", "installed_multiplier"}):
            raise Invalid({stray[0]: Message("row.no_exchange")})
        return rest
    readings = ("previous_reading", "removed_reading", "installed_reading", "reading")
    if absent := [name for name in readings if name not in fields]:
        raise Invalid(dict.fromkeys(absent, Message("row.exchange.missing")))
    both = {name: rest.pop(name, None) for name in Register.__struct_fields__}
    old = {"reading": fields["removed_reading"], "meter_id": fields.get("removed_meter_id")}
    old["multiplier"] = fields.get("removed_multiplier", both["multiplier"])
    new = {"previous_reading": fields["installed_reading"]}
    new["multiplier"] = fields.get("installed_multiplier", both["multiplier"])
    return rest | {"registers": [both | old, both | new]}


def under_the_rows_columns(error: Invalid) -> Invalid:
    """Problems of an exchange's two registers, by the fields that the row gave."""
    names = {"registers.0.reading": "removed_reading", "registers.1.previous_reading": "installed_reading"}
    return Invalid(
        {names.get(f, f.rpartition(".")[2] if f.startswith("registers.") else f): p for f, p in error.problems.items()}
    )


def as_one_read(reads: Sequence[Read]) -> dict[str, Any]:
    """The fields of the read that the rows of one period's meters make together."""
    fields: dict[str, Any] = {}
    for read in reads:
        for name, value in (read.given() | read.unknown_fields()).items():
            if name in _OF_ONE_METER:
                continue
            agrees = fields.setdefault(name, value) == value
            if name == "estimated":
                fields[name] |= value
            elif not agrees and name in READ_FIELDS:
                raise Invalid({name: Message("row.meters_differ")})
    if len({read.voided for read in reads}) > 1:
        raise Invalid({"voided": Message("row.partly_voided")})
    forms = {"registers" if read.meters else read.usage_form for read in reads}
    if forms == {"registers"}:
        return fields | {"registers": [msgspec.to_builtins(meter) for read in reads for meter in read.meters]}
    if forms == {"usage_by_band"}:
        bands: dict[str, Any] = {}
        for band, usage in (item for read in reads for item in (read.usage_by_band or {}).items()):
            bands[band] = EXACT.add(bands.get(band, ZERO), usage)
        return fields | {"usage_by_band": bands}
    if forms <= {"registers", "usage"}:
        return fields | {"usage": sum((read.total(read.usage_form or "") for read in reads), ZERO)}
    if fields.get("voided"):
        return fields
    raise Invalid({"meter_id": Message("row.meters_in_other_forms")})
