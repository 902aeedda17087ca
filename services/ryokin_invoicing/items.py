"""Account items: amounts that belong to a customer and not to a meter, such as late interest or solar buy-back."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from pydantic import BaseModel, ConfigDict, model_validator

from ryokin.errors import BadValue, Invalid, Rejected, shortened
from ryokin.events.change import Actor
from ryokin.events.fields import Month, Number, Text
from ryokin.events.invoice import AccountItem, BookNote, TaxClass
from ryokin.files.contracts import CUSTOMER_ID
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns
from ryokin.files.tables.reader import sound_records
from ryokin.rounding import EXACT
from ryokin_invoicing.facts import items_by_id, record_facts
from ryokin_invoicing.postings import Postings
from ryokin_messages.message import Message

_MOST_YEN = 10**12
_TAX_CLASSES = {
    **dict.fromkeys(("taxable", "課税"), "taxable"),
    **dict.fromkeys(("untaxed", "非課税", "不課税", "対象外"), "untaxed"),
}


def _tax_class(cell: str) -> str:
    if (name := cells.narrow(cell).lower()) not in _TAX_CLASSES:
        raise BadValue(Message("item.bad_tax", cell=shortened(cell)))
    return _TAX_CLASSES[name]


_COLUMNS = Columns(
    required=("item_id", "customer_id", "billing_month", "label", "tax"),
    keys=("billing_month", "tax"),
    item_id=Column(cells.code, "明細番号", "明細ID"),
    customer_id=CUSTOMER_ID,
    billing_month=Column(cells.month, "請求月", "請求年月", "月分"),
    label=Column(cells.prose, "項目", "項目名", "摘要", "内容", "名称"),
    yen=Column(cells.number, "金額", "税込金額", units=["円"]),
    quantity=Column(cells.quantity("kWh"), "数量", units=["kWh"]),
    unit_price=Column(cells.number, "単価", "税込単価", units=["円", "円/kWh"]),
    tax=Column(_tax_class, "税区分", "課税区分"),
)


class ItemRow(BaseModel):
    """Signed, with tax. The product of a quantity and a price is cut toward zero, which is assumed."""

    model_config = ConfigDict(frozen=True)

    item_id: Text
    customer_id: Text
    billing_month: Month
    label: Text
    yen: Number | None = None
    quantity: Number | None = None
    unit_price: Number | None = None
    tax: TaxClass

    @property
    def whole_yen(self) -> int:
        if self.quantity is not None and self.unit_price is not None:
            return int(EXACT.multiply(self.quantity, self.unit_price))
        return int(self.yen or 0)

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        if (self.quantity is None) != (self.unit_price is None) or (self.yen is None and self.quantity is None):
            raise Invalid({"yen": Message("item.no_amount")})
        if self.yen is not None and self.yen != self.whole_yen:
            other_product = Message("item.other_product", yen=self.whole_yen)
            raise Invalid({"yen": Message("item.fraction") if self.quantity is None else other_product})
        if abs(self.whole_yen) >= _MOST_YEN:
            raise Invalid({"yen": Message("item.too_large")})
        return self

    def says_the_same_as(self, item: AccountItem) -> bool:
        names = ("customer_id", "billing_month", "label", "quantity", "unit_price", "tax")
        return self.whole_yen == item.yen and all(getattr(self, name) == getattr(item, name) for name in names)


class TaxedRow(NamedTuple):
    row: ItemRow
    tax_percent: int


def item_rows_in(path: Path, tax_percent_in: Callable[[str], int]) -> Iterator[TaxedRow | Message]:
    """Each sound row, and a message for each other. An id with two rows that differ has neither."""
    for row in sound_records(path, _COLUMNS, ItemRow, ["item_id"]):
        if isinstance(row, Message):
            yield row
            continue
        try:
            yield TaxedRow(row, tax_percent_in(row.billing_month) if row.tax == "taxable" else 0)
        except Rejected as error:
            yield error.detail.at(row.item_id)


class Stored(NamedTuple):
    """`items` are new or corrected. `moved` has the ids of those that now have another customer or month."""

    items: list[AccountItem]
    moved: list[str]
    refused: list[Message]


def store_items(
    postings: Postings, rows: Sequence[TaxedRow], actor: Actor, *, may_go_back: bool, dry_run: bool
) -> Stored:
    """A row that a later one has corrected is refused, as it most likely comes from an old file."""
    stored = Stored([], [], [])
    with postings.turn() as connection:
        known = items_by_id(connection, [row.item_id for row, _ in rows])
        for row, percent in rows:
            revisions = known.get(row.item_id, [])
            latest = revisions[-1] if revisions else None
            if latest and row.says_the_same_as(latest):
                continue
            if latest and not may_go_back and any(map(row.says_the_same_as, revisions)):
                problem = Message("item.corrected_since", yen=row.whole_yen, latest_yen=latest.yen)
                stored.refused.append(problem.at(row.item_id))
                continue
            if latest and (latest.customer_id, latest.billing_month) != (row.customer_id, row.billing_month):
                stored.moved.append(row.item_id)
            fields = row.model_dump() | {"yen": row.whole_yen, "revision": latest.revision + 1 if latest else 1}
            stored.items.append(AccountItem(**fields, tax_percent=percent, recorded_at=actor.at, by=actor.by))
        record_facts(connection, [] if dry_run else [BookNote(item=item) for item in stored.items])
    return stored
