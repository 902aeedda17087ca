"""Another system's bills, one row each."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ryokin.errors import Invalid
from ryokin.events.fields import Day, Month, Number, Quantity, SupplyPoint
from ryokin.events.validation import validate
from ryokin.files.reads.columns import COLUMNS as READ_COLUMNS
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns
from ryokin.files.tables.reader import read_rows
from ryokin.model.their_bill import COMPARED_LINES, TheirBill
from ryokin_messages.message import Message


def yen_column(*headers: str) -> Column:
    return Column(cells.number, *headers, units=["円"])


TOTAL_YEN = yen_column("請求金額", "請求額", "ご請求金額", "ご請求額", "合計金額")
_NAMING = ("supply_point_id", "previous_read_date", "read_date", "billing_month")
_OF_A_READ: dict[str, Any] = {field: READ_COLUMNS.by_field[field] for field in (*_NAMING, "usage")}
_COLUMNS = Columns(
    required=("supply_point_id", "total_yen"),
    **_OF_A_READ,
    total_yen=TOTAL_YEN,
    basic=yen_column("基本料金"),
    energy=yen_column("電力量料金", "従量料金"),
    fuel_adjustment=yen_column("燃料費調整額", "燃料費等調整額", "燃調額", "原料費調整額"),
    special_measure=yen_column("特別措置", "支援額", "激変緩和"),
    renewable_levy=yen_column("再エネ賦課金", "再生可能エネルギー発電促進賦課金", "賦課金"),
    discount=yen_column("割引額", "割引"),
)


class _Row(BaseModel):
    supply_point_id: SupplyPoint
    total_yen: Number
    previous_read_date: Day | None = None
    read_date: Day | None = None
    billing_month: Month | None = None
    usage: Quantity | None = None
    basic: Number | None = None
    energy: Number | None = None
    fuel_adjustment: Number | None = None
    special_measure: Number | None = None
    renewable_levy: Number | None = None
    discount: Number | None = None


def old_bills_in(path: Path, month: str) -> Iterator[TheirBill | Message]:
    """Those of the month, or with none; and a message for each bad row."""
    for row in read_rows(path, _COLUMNS):
        try:
            own = validate(_Row, row.fields())
            if own.total_yen % 1:
                raise Invalid({"total_yen": Message("item.fraction")})
        except Invalid as error:
            yield row.locate(error).detail
            continue
        if own.billing_month in (None, month):
            lines = {code: yen for code in COMPARED_LINES if (yen := getattr(own, code)) is not None}
            dates = own.previous_read_date, own.read_date
            yield TheirBill(own.supply_point_id, int(own.total_yen), *dates, own.usage, lines)
