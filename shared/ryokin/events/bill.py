"""The bill-calculated event (料金)."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import msgspec
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ryokin.events.contract import Contract
from ryokin.events.fields import Month, SupplyPoint, Text
from ryokin.events.read import Read, as_recorded
from ryokin.model import bill as model
from ryokin.model.bill import MAX_YEN, Cause, Supply


class LineFactor(BaseModel):
    """A fraction by which a line's quantity times its unit price is multiplied."""

    model_config = ConfigDict(frozen=True)

    kind: str = Field(description="power_factor, no_use or proration. Later releases may add others.")
    numerator: Decimal
    denominator: Decimal


class Line(BaseModel):
    """An item of a bill."""

    model_config = ConfigDict(frozen=True)

    code: str
    label: str = Field(description="In Japanese, for a statement.")
    quantity: Decimal
    unit_price: Decimal
    amount: Decimal = Field(description="Signed. Proration, halving and the power factor are already in it.")
    month: str | None = Field(None, description="The usage month of a special measure.")
    factors: tuple[LineFactor, ...] = Field((), description="With a proration, the product is cut to ¥0.01.")
    measure: str | None = Field(None, description="The name of a measure other than the national one.")


class Adjustment(BaseModel):
    """An amount that an operator has added to a customer's bill: `yen`, or a percent off the basic charge a day."""

    model_config = ConfigDict(frozen=True)

    label: Text
    yen: int | None = Field(None, description="Signed, with tax.")
    percent_off_basic: Decimal | None = None
    days: int = 1
    customer_id: Text
    reason: str
    by: str = Field(description="As claimed; ryokin has no logins.")
    at: str
    waiver: bool = Field(False, description="A rise that was waived on an earlier revision, and is still not charged.")


class Inputs(BaseModel):
    """All that recalculation needs besides the catalog."""

    model_config = ConfigDict(frozen=True)

    read: Annotated[Read, BeforeValidator(as_recorded)]
    contracts: list[Contract] = Field(description="The versions that cover the period; none if cancelled.")
    earlier_demand_kw: dict[str, int] = Field(description="Maximum demand by billing month, from the ledger.")
    inferred: list[str] = Field(
        default_factory=list, description="The read's flags that came from the contracts, not its producer."
    )
    adjustments: tuple[Adjustment, ...] = ()

    @property
    def read_as_sent(self) -> Read:
        if not self.inferred:
            return self.read
        read = self.read.model_copy(update=dict.fromkeys(self.inferred, False))
        read.model_fields_set.difference_update(self.inferred)
        return read


class Release(BaseModel):
    """A person's word that a read is to be billed though a check doubts it."""

    model_config = ConfigDict(frozen=True)

    checks: list[str] = Field(description="The checks that doubted it.")
    reason: str
    by: str = Field(description="As claimed; ryokin has no logins.")
    at: str


class Bill(BaseModel):
    """One revision of a period's bill. Post `delta_yen` once for each (`bill_id`, `revision`)."""

    model_config = ConfigDict(frozen=True)

    type: Literal["bill-calculated"]
    schema_version: Literal[1]
    bill_id: Text = Field(description="The same for all revisions of a period.")
    revision: int = Field(ge=1, lt=2**31, description="Counts this bill's revisions, not the read's.")
    cause: Cause = Field(description="Why this revision was issued.")
    note: str | None = Field(description="The operator's reason for a rebill.")
    event_id: str = Field(description="The read's.")
    supply_point_id: SupplyPoint
    customer_id: Text
    plan: Text
    plan_name: str
    supply: Supply
    region: str
    billing_month: Month
    period_start: date
    period_end: date
    usage: Decimal | None = Field(description="Whole kWh or m³; null for an unmetered supply.")
    max_demand_kw: int | None = Field(description="High voltage only.")
    contract_power_kw: int | None = Field(description="Set when twelve months' maximum demand decides it.")
    lines: list[Line] = Field(description="Their amounts sum to total_yen exactly.")
    total_yen: int = Field(ge=0, le=MAX_YEN)
    tax_yen: int = Field(ge=0, le=MAX_YEN, description="The consumption tax inside total_yen.")
    tax_percent: int
    special_measure_yen: Decimal = Field(description="The national measure. Positive; already taken off total_yen.")
    delta_yen: int = Field(ge=-MAX_YEN, le=MAX_YEN, description="This total less the previous revision's.")
    placeholders: list[str] = Field(description="Figures that stood in for real ones.")
    catalog_hash: Text
    engine_version: str
    inputs: Inputs
    release: Release | None = Field(None, description="Set if the read was held for review, and released.")

    def plain(self) -> model.Bill:
        fields = self.model_dump(mode="json", exclude={"inputs": {"read"}})
        fields["inputs"]["read"] = msgspec.Raw(self.inputs.read.to_json())
        return model.stored_bill(msgspec.json.encode(fields))

    @property
    def cancelled(self) -> bool:
        """Whether this revision credits the one before it in full."""
        return self.cause in ("void", "customer_change")

    @property
    def customer_name(self) -> str | None:
        own = [version for version in self.inputs.contracts if version.customer_id == self.customer_id]
        return own[-1].customer_name if own else None
