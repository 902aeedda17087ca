"""A row that gives an exchange of meters (計器取替), by their readings or by the usage of each."""

import warnings
from decimal import Decimal
from typing import Any

from ryokin.errors import Invalid, PassedOver, blaming
from ryokin.events.read import checked_read
from ryokin.events.read_rules import cross_check
from ryokin.files.tables import cells
from ryokin.model.read import USAGE_FORMS, Read
from ryokin.model.register import Register
from ryokin.regions import is_gas
from ryokin.rounding import EXACT
from ryokin.values import to_quantity
from ryokin_messages.message import Message

_READINGS, _MULTIPLIERS = ("removed_reading", "installed_reading"), ("removed_multiplier", "installed_multiplier")
_USAGES = ("removed_usage", "installed_usage")
EXCHANGE_FIELDS = frozenset({*_READINGS, *_MULTIPLIERS, *_USAGES, "removed_meter_id"})


def with_exchange(fields: dict[str, Any]) -> dict[str, Any]:
    """A read's fields, from those of a row that has the columns of an exchange. Raises `Invalid`."""
    fields = _without_fillers(fields)
    rest = {name: value for name, value in fields.items() if name not in EXCHANGE_FIELDS}
    if "removed_reading" in fields or ("installed_reading" in fields and "removed_usage" not in fields):
        return _with_two_registers(rest, fields)
    if stray := sorted(fields.keys() & _MULTIPLIERS):
        raise Invalid({stray[0]: Message("row.no_exchange")})
    if "installed_reading" in fields:
        rest["previous_reading"] = fields["installed_reading"]
    if rest.get("voided") or not fields.keys() & _USAGES:
        return rest
    if cells.is_nothing(fields.get("removed_usage", "")):
        return {"usage": fields["installed_usage"]} | rest
    return _with_both_usages(rest, fields)


def _without_fillers(fields: dict[str, Any]) -> dict[str, Any]:
    """An export may fill these columns with dashes or zeros in a month with no exchange."""
    kept = {name: cell for name, cell in fields.items() if name not in EXCHANGE_FIELDS or not cells.is_dash(cell)}
    fillers: list[str] = []
    is_half_given = "removed_reading" not in fields and "installed_reading" in kept
    if not is_half_given and all(cells.is_nothing(kept.get(name, "")) for name in _READINGS):
        old = kept.get("removed_meter_id", "")
        names_another_meter = not cells.is_nothing(old) and old != kept.get("meter_id")
        if names_another_meter and "removed_reading" in kept and not cells.is_nothing(kept.get("previous_reading", "")):
            raise Invalid({"removed_reading": Message("row.exchange.missing")})
        unchanged = str(kept.get("multiplier", 1))
        fillers += [name for name in _MULTIPLIERS if cells.is_nothing(cell := kept.get(name, "")) or cell == unchanged]
        # A new meter does start at 0.
        fillers += ["removed_reading"] if not cells.is_nothing(kept.get("removed_usage", "")) else _READINGS
    if all(cells.is_nothing(kept.get(name, "")) for name in _USAGES):
        fillers += _USAGES
    return {name: cell for name, cell in kept.items() if name not in fillers}


def _with_two_registers(rest: dict[str, Any], fields: dict[str, Any]) -> dict[str, Any]:
    """The old meter runs from 前回指針 to 取外指針, and the new one from 取付指針 to 今回指針."""
    if absent := [name for name in ("previous_reading", *_READINGS, "reading") if name not in fields]:
        raise Invalid(dict.fromkeys(absent, Message("row.exchange.missing")))
    both = {name: rest.pop(name, None) for name in Register.__struct_fields__}
    old = {"reading": fields["removed_reading"], "meter_id": fields.get("removed_meter_id")}
    old["multiplier"] = fields.get("removed_multiplier", both["multiplier"])
    new = {"previous_reading": fields["installed_reading"]}
    new["multiplier"] = fields.get("installed_multiplier", both["multiplier"])
    whole = rest | {"registers": [both | old, both | new]}
    if fields.keys() & _USAGES and not (read := _unnamed(whole)).voided:
        for name, meter in zip(_USAGES, read.meters, strict=True):
            if name in fields:
                cross_check(name, _usage_in(fields, name), "reading", meter.usage(gas=is_gas(read.supply_point_id)))
    return whole


def _with_both_usages(rest: dict[str, Any], fields: dict[str, Any]) -> dict[str, Any]:
    """The row's readings are the new meter's. So is its 使用量, unless another column shows it to be the sum."""
    old = _usage_in(fields, "removed_usage")
    of_the_new = {name: value for name, value in rest.items() if name != "usage"}
    if "installed_usage" in fields:
        of_the_new["usage"] = _usage_in(fields, "installed_usage")
    elif "reading" not in rest:
        of_the_new = rest
        if _usage_in(rest, "usage") >= old:
            warnings.warn(PassedOver(Message("row.exchange.may_be_the_sum")), stacklevel=1)
    read = _unnamed(of_the_new)
    if read.usage_form not in ("usage", "reading") or any(m.reading < m.previous_reading for m in read.meters):
        raise Invalid({"removed_usage": Message("row.exchange.new_meter_unclear")})
    new = read.total(read.usage_form)
    if "usage" in rest and not _agrees(rest, new):
        cross_check("usage", _usage_in(rest, "usage"), "registers", EXACT.add(old, new))
    kept = {name: value for name, value in rest.items() if name not in USAGE_FORMS["reading"]}
    return kept | {"usage": EXACT.add(old, new)}


def _unnamed(fields: dict[str, Any]) -> Read:
    return checked_read({"event_id": "unnamed"} | fields)


def _agrees(fields: dict[str, Any], usage: Decimal) -> bool:
    return abs(_usage_in(fields, "usage") - usage) < 1


def _usage_in(fields: dict[str, Any], name: str) -> Decimal:
    with blaming(name):
        return to_quantity(fields.get(name, 0))


def under_the_rows_columns(error: Invalid) -> Invalid:
    """Problems of an exchange's two registers, by the fields that the row gave."""
    names = {"registers.0.reading": "removed_reading", "registers.1.previous_reading": "installed_reading"}
    return Invalid(
        {names.get(f, f.rpartition(".")[2] if f.startswith("registers.") else f): p for f, p in error.problems.items()}
    )
