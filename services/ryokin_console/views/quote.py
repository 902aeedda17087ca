"""What a read would be billed. Nothing is written."""

import json
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from ryokin.events.bill import Bill
from ryokin.events.read import checked_read
from ryokin_app.bills.quote import quote
from ryokin_app.site import Site


class QuoteRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    read: dict[str, Any] = Field(description="A meter-read-completed event. It needs no event_id.")
    plan: str | None = Field(None, description="Another plan to compare with, by id or name.")
    contract: dict[str, Any] = Field(default_factory=dict, description="Fields that differ on it, such as kva.")


class OtherPlan(BaseModel):
    bill: Bill
    difference_yen: int = Field(description="Its total less the stored contract's.")


class Quote(Bill):
    """The bill as a first revision. No check on reads is run."""

    compared: OtherPlan | None = None


async def quote_view(site: Site, asked: QuoteRequest) -> dict[str, Any]:
    """Raises `Rejected`."""
    bill, other = await quote(site, checked_read({"event_id": "quote"} | asked.read), asked.plan, asked.contract)
    view: dict[str, Any] = json.loads(bill.to_json())
    if other:
        view["compared"] = {"bill": json.loads(other.to_json()), "difference_yen": other.total_yen - bill.total_yen}
    return view
