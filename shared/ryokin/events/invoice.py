"""What a customer has been asked to pay. These events carry no address and no billing name."""

from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ryokin.events.fields import Month, Number, Text
from ryokin.rounding import included_tax_yen

_ITEM = "item:"
TaxClass = Literal["taxable", "untaxed"]


def subject_of_item(item_id: str) -> str:
    """A subject is what an amount is for: a bill, by its id, or an account item."""
    return _ITEM + item_id


def item_id_of(subject: str) -> str | None:
    return subject.removeprefix(_ITEM) if subject.startswith(_ITEM) else None


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Replaced(_Frozen):
    """The statement that the customer held until now."""

    revision: int
    issue_date: date
    total_yen: int
    tax_yen: int
    usage: int | None = None


class InvoiceLine(_Frozen):
    """One statement, of a bill or of an account item."""

    bill_id: str | None = None
    item_id: str | None = None
    revision: int
    amount_yen: int = Field(description="What this adds to the customer's account, with tax.")
    tax_yen: int = Field(description="The tax in amount_yen.")
    kind: Literal["new", "correction", "refund"]
    billing_month: Month
    total_yen: int = Field(description="What the customer has now been asked for this bill or item, in all.")
    total_tax_yen: int
    usage: int | None = None
    content: str = Field(description="Equal for revisions that say the same to the customer.")
    turn: int = Field(description="Counts the customer's statements of this bill or item, from 1.")
    replaces: Replaced | None = None

    @property
    def subject(self) -> str:
        return self.bill_id or subject_of_item(self.item_id or "")


class Statement(_Frozen):
    """A statement that a customer was given, on an invoice or by itself."""

    customer_id: str
    line: InvoiceLine
    invoice_number: str | None = None
    issue_date: date
    issuer_name: str
    issuer_registration_number: str
    recorded_at: datetime

    @property
    def document(self) -> str:
        """Names the paper that it is on."""
        return self.invoice_number or f"{self.line.subject}-{self.line.revision}-{self.line.turn}-{self.customer_id}"


class Invoice(_Frozen):
    """What one customer is asked to pay at one time (ご請求書). It never changes. A negative one is a refund."""

    type: Literal["invoice-issued"] = "invoice-issued"
    schema_version: Literal[1] = 1
    invoice_number: str = Field(description="Never used again. The same invoice may be sent more than once.")
    customer_id: str
    billing_month: Month
    issue_date: date
    due_date: date
    amount_yen: int = Field(description="The sum of the items, with tax.")
    tax_yen: int = Field(description="The sum of the items' tax. It is never worked out again.")
    items: list[InvoiceLine]
    issuer_name: str
    issuer_registration_number: str
    recorded_at: datetime
    by: str

    @property
    def statements(self) -> list[Statement]:
        shared = {name: getattr(self, name) for name in Statement.model_fields if name != "line"}
        return [Statement(line=line, **shared) for line in self.items]


class AccountItem(_Frozen):
    """An amount that belongs to a customer and not to a meter. `tax_percent` is 0 if it is untaxed."""

    item_id: Text
    revision: int
    customer_id: Text
    billing_month: Month
    label: Text
    quantity: Number | None = None
    unit_price: Number | None = None
    yen: int
    tax: TaxClass
    tax_percent: int
    recorded_at: datetime
    by: str

    @property
    def tax_yen(self) -> int:
        """Cut toward zero, once, as the item has a qualified invoice of its own."""
        return included_tax_yen(abs(self.yen), self.tax_percent) * (-1 if self.yen < 0 else 1)


class BookNote(_Frozen):
    """Whatever else the invoicing store decides, on its way to the archive. It has one of its last three fields."""

    type: Literal["books-noted"] = "books-noted"
    schema_version: Literal[1] = 1
    item: AccountItem | None = None
    statement: Statement | None = None
    close: dict[str, Any] | None = None
