"""How a bill was calculated."""

from ryokin.catalog.catalog import Catalog
from ryokin.model.bill import Bill
from ryokin.provenance.workings import Step, Workings
from ryokin.rating.rate import rate_again


def steps_of(bill: Bill, catalog: Catalog) -> list[Step]:
    """`catalog` is the one that the bill names."""
    why = Workings()
    if not bill.cancelled:
        for flag in bill.inputs.inferred:
            why.note(flag, "true", "the read does not say, and the contracts imply it", catalog.rules["period"])
        rate_again(bill, catalog, why)
    return list(dict.fromkeys(why.steps))
