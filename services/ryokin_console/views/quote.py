"""What a read would be billed. Nothing is written."""

from typing import Any

import msgspec
from pydantic import BaseModel, ConfigDict, Field

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Invalid, quoted, suggestion
from ryokin.events.bill import Bill
from ryokin.events.contract import checked_contract
from ryokin.events.read import checked_read
from ryokin.ledger.revisions import Draft
from ryokin.model.contract import CONTRACT_FIELDS, Contract
from ryokin.model.read import Read
from ryokin.rating.first_revision import require_a_total_in_range
from ryokin.rating.terms import admit, versions_covering, with_plan_id
from ryokin_console.desk import Desk
from ryokin_streams.stores.ledger import LedgerStore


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


async def quote(desk: Desk, asked: QuoteRequest) -> dict[str, Any]:
    """Raises `Rejected`."""
    read = checked_read({"event_id": "quote"} | asked.read)
    if read.voided:
        raise Invalid({"voided": "a voided read has no bill of its own; remove it"})
    async with desk.redis() as connection:
        policy, point = await desk.policy(connection), read.supply_point_id
        book = (await LedgerStore(connection, connection.keys_of(point)).open([point], policy)).books[point]
    draft = book.draft()
    bill = _bill(draft, read)
    if not asked.plan and not asked.contract:
        return bill
    covering = versions_covering(book.contracts, read, read.period)
    draft.versions = [
        _on_other_terms(version, asked, policy.catalog) if version in covering else version
        for version in book.contracts
    ]
    other = _bill(draft, read)
    return bill | {"compared": {"bill": other, "difference_yen": other["total_yen"] - bill["total_yen"]}}


def _on_other_terms(version: Contract, asked: QuoteRequest, catalog: Catalog) -> Contract:
    """It keeps those of its options that the other plan has."""
    for name in asked.contract.keys() - CONTRACT_FIELDS:
        raise Invalid({f"contract {quoted(name)}": f"is no field of a contract; {suggestion(name, CONTRACT_FIELDS)}"})
    fields = version.fields() | {"plan": asked.plan or version.plan}
    plan = catalog.plan(with_plan_id(checked_contract(fields), catalog).plan)
    fields["options"] = [name for name in version.options if name in plan.options]
    return admit(checked_contract(fields | asked.contract), catalog)


def _bill(draft: Draft, read: Read) -> dict[str, Any]:
    require_a_total_in_range(bill := draft.price(read).bill)
    return msgspec.json.decode(bill.to_json(), type=dict[str, Any])
