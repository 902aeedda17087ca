"""A file of addresses, one row a customer."""

import re
from collections.abc import Collection, Iterator
from functools import reduce
from pathlib import Path
from typing import Any

from pydantic import model_validator

from ryokin.errors import BadValue, shortened
from ryokin.files.contracts import CUSTOMER_ID
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns
from ryokin.files.tables.reader import sound_records
from ryokin.names import has_a_lost_character
from ryokin_invoicing.addresses import Address
from ryokin_messages.message import Message

_IN_FRONT = ("prefecture", "city")
_NUMBERS = re.compile("[-0-9]+").fullmatch
# 住所2 may be a town or a building, so whether it comes before a 番地 goes by the order of the columns.
_PLACES = {"address": 0, "town": 1, "second_part": 2, "street": 2, "third_part": 3, "building": 4}
_MAY_BE_A_BUILDING = ("second_part", "third_part", "building")
_MONTHS = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec"
# What a spreadsheet makes of 1-2 or 1-2-3: a date as it shows or exports one, or its count of days.
_LIKE_A_DATE = re.compile(
    r"[0-9]月[0-9]{1,2}日|(19|20)[0-9]{2}(/[0-9]{1,2}/[0-9]|-[0-9]{2}-[0-9]{2}( 00:00|$))"
    rf"|[0-9]-({_MONTHS})\b|({_MONTHS})-[0-9]|(?<![-0-9])[34][0-9]{{4}}$"
).search


def _postal_code(cell: str) -> str:
    if not (shape := re.fullmatch(r"〒? ?([0-9]{3})[- ]?([0-9]{4})", cells.narrow(cell))):
        raise BadValue(Message("address.bad_postal_code", cell=shortened(cell)))
    return f"{shape[1]}-{shape[2]}"


def _absent(fields: Collection[str]) -> list[str]:
    needed = ["customer_id"] if "town" in fields or "street" in fields else ["customer_id", "address"]
    return [field for field in needed if field not in fields]


_COLUMNS = Columns(
    required=("customer_id", "billing_name", "postal_code", "address"),
    keys=("postal_code",),
    telling=("town", "street"),
    absent=_absent,
    customer_id=CUSTOMER_ID,
    billing_name=Column(cells.prose, "請求先名", "宛名", "請求先名義", "送付先名", "name", "addressee"),
    postal_code=Column(_postal_code, "郵便番号", "zip", "postcode"),
    address=Column(cells.prose, "住所", "請求先住所", "送付先住所", "住所1", "address 1", "postal address"),
    prefecture=Column(cells.prose, "都道府県", "都道府県名"),
    city=Column(cells.prose, "市区町村", "市区町村名", "市町村", "市区郡"),
    town=Column(cells.prose, "町名", "町域", "町域名"),
    street=Column(cells.prose, "番地", "丁目番地", "町名番地"),
    second_part=Column(cells.prose, "住所2", "address 2"),
    third_part=Column(cells.prose, "住所3", "address 3"),
    building=Column(cells.prose, "建物名", "方書"),
    honorific=Column(cells.prose, "敬称"),
)


class _AddressInParts(Address):
    @model_validator(mode="before")
    @classmethod
    def _join(cls, fields: dict[str, Any]) -> dict[str, Any]:
        """A last part that may be a building has a line of its own. The others may repeat the prefecture or city."""
        names = sorted((name for name in fields if name in _PLACES), key=_PLACES.__getitem__)
        front = [str(fields[name]) for name in _IN_FRONT if name in fields]
        parts = [str(fields[n]) for n in names]
        is_building = len(parts) > 1 and names[-1] in _MAY_BE_A_BUILDING and not _NUMBERS(cells.narrow(parts[-1]))
        building = parts.pop() if is_building or names[-1:] == ["building"] else None
        address = ""
        for part in parts:
            address += " " + part if address[-1:].isdigit() else part
        if address and not re.match(f"(.{{2,3}}[都道府県])?{re.escape(''.join(front))}", address):
            address = "".join(front) + reduce(str.removeprefix, front, address)
        kept = {name: value for name, value in fields.items() if name not in (*_IN_FRONT, *_PLACES)}
        return kept | ({"address": address} if address else {}) | {"building": building}


def addresses_in(path: Path) -> Iterator[Address | Message]:
    """Each sound row, and a message for each other. A customer with two that differ has neither."""
    return sound_records(path, _COLUMNS, _AddressInParts, ["customer_id"])


def doubts_about(address: Address) -> Iterator[Message]:
    lines = [address.address, address.building or ""]
    if any(_LIKE_A_DATE(cells.narrow(line)) for line in lines):
        yield Message("address.like_a_date")
    if any(map(has_a_lost_character, [address.billing_name or "", *lines])):
        yield Message("name.lost_character")
