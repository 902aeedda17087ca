"""Rating for other programs."""

from collections.abc import Iterable, Mapping

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Invalid
from ryokin.events.bill import Bill
from ryokin.events.contract import Contract
from ryokin.events.read import Read
from ryokin.ledger.bills import Issue, encode_bill, require_a_total_in_range
from ryokin.provenance.workings import Step, Workings
from ryokin.rating.moves import with_moves
from ryokin.rating.rate import rate
from ryokin.rating.terms import admit


def calculate_bill(
    read: Read, contracts: Iterable[Contract], catalog: Catalog, *, earlier_demand_kw: Mapping[str, int] | None = None
) -> Bill:
    """The read's bill as a first revision, without a ledger. Raises `Rejected`.

    Contracts of other supply points are passed over. Placeholders are used, and named in the bill.
    A move that the contracts imply is inferred. No check is run.
    """
    if read.voided:
        raise Invalid({"voided": "a voided read has no bill of its own; rate the read that it cancels"})
    own = [admit(version, catalog) for version in contracts if version.supply_point_id == read.supply_point_id]
    own.sort(key=lambda version: version.valid_from)
    moved, inferred = with_moves(read, own)
    rated = rate(moved, own, earlier_demand_kw or {}, catalog)
    require_a_total_in_range(rated)
    issue = Issue(event_id=read.event_id, inferred=inferred)
    return Bill.model_validate_json(encode_bill(rated, moved, moved.to_json(), issue, catalog.hash))


def explain_bill(bill: Bill, catalog: Catalog) -> list[Step]:
    """Each step from the trade statistics to the total. `catalog` is the one that the bill names."""
    if catalog.hash != bill.catalog_hash:
        raise ValueError(f"the bill was rated under catalog {bill.catalog_hash}, not {catalog.hash}")
    why = Workings()
    if not bill.cancelled:
        inputs = bill.inputs
        for flag in inputs.inferred:
            why.note(flag, "true", "the read does not say, and the contracts imply it", catalog.rules["period"])
        rate(
            inputs.read,
            inputs.contracts,
            inputs.earlier_demand_kw,
            catalog,
            why,
            adjustments=inputs.adjustments,
            engine_version=bill.engine_version,
        )
    return list(dict.fromkeys(why.steps))
