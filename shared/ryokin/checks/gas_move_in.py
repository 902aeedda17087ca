"""A new gas customer's first read that opens the day before their supply starts, and so is not taken for a move-in."""

from msgspec.structs import replace

from ryokin.checks.check import Case, Check, Doubt
from ryokin.rating.gas import is_prorated
from ryokin.rating.moves import implied_moves
from ryokin.regions import is_gas
from ryokin_messages.message import Message


def gas_move_in(case: Case) -> Doubt | None:
    read, period = case.read, case.period
    if case.contracts[0].valid_from != period.first_day or read.supply_starts or not is_gas(read.supply_point_id):
        return None
    from_the_first_day = replace(read, previous_read_date=period.first_day)
    if "supply_starts" not in implied_moves(from_the_first_day, case.all_versions):
        return None
    as_a_move = replace(from_the_first_day, supply_starts=True)
    if is_prorated(as_a_move, period, case.catalog) == is_prorated(read, period, case.catalog):
        return None
    cause = Message("gas_move_in.not_prorated", first_day=period.first_day, days=period.days)
    return Doubt(cause, {"supply_starts_on": period.first_day})


CHECK = Check("gas_move_in", gas_move_in, rank=45, while_off="warns")
