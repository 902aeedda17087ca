"""Rating for other programs."""

from collections.abc import Iterable, Mapping

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Invalid
from ryokin.events.bill import Bill
from ryokin.events.contract import Contract
from ryokin.events.read import Read
from ryokin.provenance.workings import Step
from ryokin.rating.first_revision import require_a_total_in_range
from ryokin.rating.rate import rate_as_sent, steps_of
from ryokin.rating.terms import admit
from ryokin_messages.message import Message


def calculate_bill(
    read: Read, contracts: Iterable[Contract], catalog: Catalog, *, earlier_demand_kw: Mapping[str, int] | None = None
) -> Bill:
    """The read's bill as a first revision, without a ledger. Raises `Rejected`.

    Contracts of other supply points are passed over. Placeholders are used, and named in the bill.
    A move that the contracts imply is inferred. No check is run.
    """
    if read.voided:
        raise Invalid({"voided": Message("read.voided")})
    own = [admit(version.plain(), catalog) for version in contracts if version.supply_point_id == read.supply_point_id]
    own.sort(key=lambda version: version.valid_from)
    _, bill = rate_as_sent(read.plain(), own, earlier_demand_kw or {}, catalog)
    require_a_total_in_range(bill)
    return Bill.model_validate_json(bill.to_json())


def explain_bill(bill: Bill, catalog: Catalog) -> list[Step]:
    """Each step from the trade statistics to the total. `catalog` is the one that the bill names."""
    if catalog.hash != bill.catalog_hash:
        raise ValueError(f"the bill was rated under catalog {bill.catalog_hash}, not {catalog.hash}")
    return steps_of(bill.plain(), catalog)
