"""A gas contract whose terms change inside the period."""

from ryokin.checks.check import Case, Check, Doubt
from ryokin.regions import is_gas
from ryokin_messages.message import Message


def gas_terms(case: Case) -> Doubt | None:
    if len(case.contracts) == 1 or not is_gas(case.read.supply_point_id):
        return None
    first = case.contracts[0]
    for later in case.contracts[1:]:
        if later.customer_id == first.customer_id and (later.plan, later.meters) != (first.plan, first.meters):
            meters = Message("gas_terms.meters", before=first.meters, after=later.meters)
            what = Message("gas_terms.plan") if later.plan != first.plan else meters
            cause = Message("gas_terms.change", what=what, valid_from=later.valid_from)
            return Doubt(cause, {"changes_on": later.valid_from})
    return None


CHECK = Check("gas_terms", gas_terms, rank=40, while_off="warns")
