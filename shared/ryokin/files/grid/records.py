"""A supply point's record in a 確定使用量 message, as a read. The customer's code, name and place are never taken."""

import json
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import Element

from ryokin.errors import Invalid, blaming, shortened
from ryokin.events.read_rules import cross_check
from ryokin.events.rejection import Rejection, Source
from ryokin.files.grid.elements import POINT, records_in
from ryokin.files.grid.messages import from_messages
from ryokin.files.grid.slots import IN_ALL, OUR_PART, SLOT_NUMBER, SLOT_NUMBERS, slots_of
from ryokin.files.reads.from_fields import ReadOrRejection, read_from
from ryokin.files.tables import cells
from ryokin.files.tables.row import as_json_text
from ryokin.model.half_hours import HalfHours
from ryokin.model.period import DAY, MAX_PERIOD_DAYS, SLOTS_A_DAY
from ryokin.model.read import Read
from ryokin.values import to_quantity
from ryokin_messages.message import Message, within

_SUPPLY, _HAS_NO_DATA = "JP06404", "JP06405"
_DAY, _DATE = "JPMR00013", "JP06423"
# The month's kWh: in all, and this retailer's part of a partial supply (部分供給).
_MONTH_TAGS = {IN_ALL: "JP06426", OUR_PART: "JP06427"}
_DEMAND = {"power_factor": "JP06406", "max_demand_kw": "JP06445"}


class FromMessage(NamedTuple):
    message: str
    taken: ReadOrRejection


def grid_reads(path: Path, file: IO[bytes]) -> Iterator[FromMessage]:
    for message, number, record in from_messages(path, file, records_in):
        yield FromMessage(message, _taken_from(record, within(message, Message("place.record", number=number))))


def _taken_from(record: Element, place: Message) -> ReadOrRejection:
    for element in record.iter():
        if element.tag[0] == "{":
            element.tag = element.tag.rpartition("}")[2]
    fields: dict[str, Any] = {"supply_point_id": _text(record, POINT)}
    with suppress(ValueError):  # the read's own check then says what is wrong with it
        fields["supply_point_id"] = cells.supply_point(fields["supply_point_id"])
    try:
        read = _read_of(record, fields)
    except Invalid as error:
        where = within(place, Message("place.supply_point", number=shortened(fields["supply_point_id"])))
        located = Invalid({where: error.detail})
        return Rejection.of(located, Source.in_file(place, json.dumps(fields, default=as_json_text).encode()), fields)
    return read, Source.in_file(place, read.to_event())


def _text(parent: Element, tag: str) -> str:
    return (parent.findtext(tag) or "").strip()


def _read_of(record: Element, fields: dict[str, Any]) -> Read:
    """It fills in `fields` as far as it gets."""
    if _text(record, _HAS_NO_DATA).strip("0"):
        raise Invalid({_HAS_NO_DATA: Message("grid.no_data")})
    slot_tag = OUR_PART if _is_partial(record) else IN_ALL
    days, month_tag = _days_of(record, slot_tag), _MONTH_TAGS[slot_tag]
    first, end = min(days), max(days) + DAY
    # A mistyped year must not list millions of empty slots.
    listed = (first + n * DAY for n in range(min((end - first).days, MAX_PERIOD_DAYS + 1)))
    values = list(chain.from_iterable(days.get(day, [""] * SLOTS_A_DAY) for day in listed))
    fields |= {"previous_read_date": str(first), "read_date": str(end), "half_hours": _series(values)}
    for field, tag in _DEMAND.items():
        # A power factor of zero is a blank that has been filled with zeros.
        if (value := _text(record, tag)) and (field != "power_factor" or value.strip("0.")):
            fields[field] = value
    read = read_from(fields)
    if stated := _text(record, month_tag):
        with blaming(month_tag):
            total = to_quantity(stated)
            cross_check(Message("grid.month_total", tag=month_tag), total, "half_hours", read.total("half_hours"))
    return read


def _series(values: list[str]) -> HalfHours | list[str]:
    try:
        return HalfHours.of(values)
    except ValueError:
        return values  # the read's own check names the slot


def _is_partial(record: Element) -> bool:
    kind = _text(record, _SUPPLY).lstrip("0")
    if kind not in ("", "1", "2"):
        raise Invalid({_SUPPLY: Message("grid.bad_supply_kind", kind=shortened(kind))})
    if not kind and any(our_parts := slots_of(record, OUR_PART)[1]):
        parts = zip(slots_of(record, IN_ALL)[1], our_parts, strict=True)
        if any(ours.strip("0.") and ours != whole for whole, ours in parts):
            raise Invalid({_SUPPLY: Message("grid.partial_unclear")})
    return kind == "2"


def _days_of(record: Element, slot_tag: str) -> dict[date, list[str]]:
    days: dict[date, list[str]] = {}
    for element in record.iter(_DAY):
        with blaming(_DATE):
            day = cells.parsed_day(_text(element, _DATE))
        numbers, values = slots_of(element, slot_tag)
        if numbers != SLOT_NUMBERS:
            by_number = dict(zip(numbers, values, strict=True))
            if len(by_number) < len(numbers) or by_number.keys() - SLOT_NUMBERS:
                raise Invalid({SLOT_NUMBER: Message("grid.bad_slots", day=day)})
            values = [by_number.get(number, "") for number in SLOT_NUMBERS]
        if days.setdefault(day, values) is not values:
            raise Invalid({_DATE: Message("grid.day_twice", day=day)})
    if not days:
        raise Invalid({_DAY: Message("grid.no_days")})
    return days
