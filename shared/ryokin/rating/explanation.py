"""How a bill was calculated."""

from ryokin.catalog.catalog import Catalog
from ryokin.model.bill import Bill
from ryokin.provenance.workings import Step, Workings, step_of
from ryokin.rating.rate import rate_again
from ryokin_messages.message import Message
from ryokin_messages.texts import Language


def steps_of(bill: Bill, catalog: Catalog, language: Language = "en") -> list[Step]:
    """`catalog` is the one that the bill names."""
    why = Workings()
    if not bill.cancelled:
        for flag in bill.inputs.inferred:
            why.note(flag, Message("value.true"), Message("working.inferred"), catalog.rules["period"])
        rate_again(bill, catalog, why)
    return list(dict.fromkeys(step_of(note, language) for note in why.notes))
