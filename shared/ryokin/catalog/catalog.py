"""An immutable catalog, named by the hash of its content."""

import json
from collections.abc import Callable, Sequence
from datetime import date
from hashlib import sha256
from typing import Self, TypeVar

from pydantic import ValidationError

from ryokin.catalog.document import Document
from ryokin.catalog.plans import Plan
from ryokin.charges.prices import Prices
from ryokin.errors import Rejected, Unusable, shortened, suggestion
from ryokin.provenance.figures import missing_rate
from ryokin.rates.rates import Rates
from ryokin_messages.message import Message

AnyPrices = TypeVar("AnyPrices", bound=Prices)


class Catalog(Rates):
    """Everything that rating needs besides the read and the contract. Get one from `load_catalog`."""

    document: Document

    def __init__(self, stored: bytes, beside: Callable[[str], bytes | None] | None = None) -> None:
        self.stored, self.hash = stored, sha256(stored).hexdigest()
        try:
            document = Document.model_validate_json(stored)
        except ValidationError:
            raise Unusable(Message("catalog.damaged", hash=self.hash)) from None
        super().__init__(document, beside)
        self.plans = document.plans

    @classmethod
    def of(cls, document: Document, beside: Callable[[str], bytes | None] | None = None) -> Self:
        content = document.model_dump(mode="json", exclude_defaults=True) | {"format": document.format}
        return cls(json.dumps(content, ensure_ascii=False, sort_keys=True, separators=(",", ":")).encode(), beside)

    def plan(self, plan_id: str) -> Plan:
        plan = self.plans.get(plan_id)
        if plan is None:
            raise Rejected(
                "unknown_plan",
                Message("catalog.unknown_plan", plan_id=shortened(plan_id), mend=suggestion(plan_id, self.plans)),
            )
        return plan


def prices_for(month: str, first_day: date, entries: Sequence[AnyPrices], plan_id: str) -> AnyPrices:
    for entry in entries:
        if entry.applies(month, first_day):
            return entry
    raise missing_rate(month, entries, f"plans.{plan_id}.prices")
