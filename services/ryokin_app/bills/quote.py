"""What a read would be billed. Nothing is written."""

from collections.abc import Mapping
from typing import Any

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Invalid, quoted, suggestion
from ryokin.events.contract import checked_contract
from ryokin.ledger.revisions import Draft
from ryokin.model.bill import Bill
from ryokin.model.contract import CONTRACT_FIELDS, Contract
from ryokin.model.read import Read
from ryokin.rating.first_revision import require_a_total_in_range
from ryokin.rating.terms import admit, versions_covering, with_ids
from ryokin_app.site import Site
from ryokin_app.supply_points import book_of
from ryokin_messages.message import Message


async def quote(site: Site, read: Read, plan: str | None, terms: Mapping[str, Any]) -> tuple[Bill, Bill | None]:
    """On the stored contract; and on another `plan` or with other `terms`, if either is given. Raises `Rejected`."""
    if read.voided:
        raise Invalid({"voided": Message("read.voided")})
    draft = (await book_of(site, read.supply_point_id)).draft()
    bill = _bill(draft, read)
    if not plan and not terms:
        return bill, None
    covering = versions_covering(draft.versions, read, read.period)
    catalog = draft.policy.catalog
    draft.versions = [_on_other_terms(v, plan, terms, catalog) if v in covering else v for v in draft.versions]
    return bill, _bill(draft, read)


def _on_other_terms(version: Contract, plan: str | None, terms: Mapping[str, Any], catalog: Catalog) -> Contract:
    """It keeps those of its options that the other plan has."""
    if unknown := terms.keys() - CONTRACT_FIELDS:
        name = min(unknown)
        problem = Message("contract.unknown_field", mend=suggestion(name, CONTRACT_FIELDS))
        raise Invalid({f"contract {quoted(name)}": problem})
    fields = version.fields() | {"plan": plan or version.plan}
    offered = catalog.plan(with_ids(checked_contract(fields), catalog).plan).options
    fields["options"] = [name for name in version.options if name in offered]
    return admit(checked_contract({**fields, **terms}), catalog)


def _bill(draft: Draft, read: Read) -> Bill:
    bill = draft.price(read).bill
    require_a_total_in_range(bill)
    return bill
