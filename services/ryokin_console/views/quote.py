"""What a read would be billed. Nothing is written."""

import json
from typing import Any

from fastapi import Request, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict, Field

from ryokin.events.bill import Bill
from ryokin.events.read import checked_read
from ryokin.events.validation import decode_object, validate
from ryokin_app.bills.quote import quote
from ryokin_console.routing import Console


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


async def quote_view(parts: Console, request: Request) -> Response:
    """The bill that the stored contract and the published catalog would give. Nothing is written."""
    # FastAPI's own parser would turn decimals into floats.
    asked = validate(QuoteRequest, decode_object(await request.body()))
    bill, other = await quote(parts.site, checked_read({"event_id": "quote"} | asked.read), asked.plan, asked.contract)
    view = json.loads(bill.to_json())
    if other:
        view["compared"] = {"bill": json.loads(other.to_json()), "difference_yen": other.total_yen - bill.total_yen}
    return JSONResponse(view)
