"""The final cuts (端数処理), and the consumption tax inside the total."""

from collections.abc import Sequence
from decimal import Decimal

from ryokin.charges.lines import lump, sum_of
from ryokin.model.bill import Line
from ryokin.provenance.figures import Figure, entry_for
from ryokin.provenance.workings import Workings
from ryokin.rates.rates import Rates
from ryokin.rounding import CUT_1, ZERO
from ryokin_messages.message import Message


def tax_percent(rates: Rates, billing_month: str, why: Workings) -> int:
    entry = entry_for(billing_month, rates.document.consumption_tax, "consumption_tax")
    why.cite(Message("step.tax_percent"), Figure(value=entry.percent), entry, f"consumption_tax {entry.span}")
    return entry.percent


def close(lines: list[Line], levy: Sequence[Line], rates: Rates, why: Workings | None) -> Decimal:
    """Adds the levy's lines and cuts the charges and the levy, each by itself. Returns the total."""
    charges, levied = sum_of(lines), sum_of(levy)
    if charges < ZERO and levy:
        lines.append(lump("zero_floor", "0円を下回る額の調整", -charges))
        charges = ZERO
    total = CUT_1(charges) + CUT_1(levied)
    lines += levy
    lines.append(lump("rounding", "端数処理", total - charges - levied))
    if why:
        with why.on("rounding"):
            if levy:
                working = Message("working.before_the_levy", charges=charges)
                why.note(Message("step.charges"), CUT_1(charges), working, rates.rules["total"], CUT_1)
                why.note(Message("step.levy"), CUT_1(levied), str(levied), rates.rules["total"], CUT_1)
            else:
                why.note(Message("step.charges"), charges, Message("working.gas_charges"), rates.rules["gas_charges"])
    return total
