"""The one rating function. The worker, `ryokin bill` and replay all call it."""

from collections.abc import Mapping, Sequence
from decimal import localcontext

from msgspec.structs import replace

from ryokin.catalog.catalog import Catalog
from ryokin.charges.lines import sum_of
from ryokin.charges.manual_adjustments import add_adjustments
from ryokin.errors import Unusable, shortened
from ryokin.events.read import read_in
from ryokin.model.bill import Adjustment, Bill
from ryokin.model.contract import Contract
from ryokin.model.read import Read
from ryokin.provenance.workings import Step, Workings, step_of
from ryokin.rating.electricity import rate_electricity
from ryokin.rating.first_revision import ENGINE_VERSION
from ryokin.rating.gas import rate_gas
from ryokin.rating.moves import with_moves
from ryokin.rating.parts import parts_of
from ryokin.rating.terms import versions_covering
from ryokin.regions import is_gas
from ryokin.rounding import CUT_1, EXACT, included_tax_yen
from ryokin_messages.message import Language, Message


def rate(
    read: Read,
    versions: Sequence[Contract],
    earlier_demand_kw: Mapping[str, int],
    catalog: Catalog,
    why: Workings | None = None,
    *,
    adjustments: Sequence[Adjustment] = (),
    engine_version: str = ENGINE_VERSION,
) -> Bill:
    """The read's bill as a first revision, on contract versions sorted by `valid_from`. Raises `Rejected`.

    `earlier_demand_kw` is the customer's maximum demand in other periods, by billing month.
    Each step is added to `why`, if it is given.
    """
    if engine_version not in ("1", ENGINE_VERSION):
        raise Unusable(Message("bill.newer_engine", engine_version=shortened(engine_version)))
    period = read.period
    covering = versions_covering(versions, read, period)
    if why:
        span = Message("range", first=period.first_day, last=period.last_day)
        why.note(Message("step.period"), Message("value.days", days=period.days), span, catalog.rules["period"])
        _explain_meters(read, catalog, why)
    with localcontext(EXACT):
        if is_gas(read.supply_point_id):
            bill = rate_gas(read, period, covering, catalog, why)
        else:
            parts, tariffs = parts_of(read, period, covering, catalog, engine_version)
            bill = rate_electricity(parts, tariffs, covering, earlier_demand_kw, catalog, why)
        if adjustments and (own := [item for item in adjustments if item.customer_id == bill.customer_id]):
            bill = _adjusted(bill, own, why)
    if why:
        rule, percent = catalog.rules["total"], bill.tax_percent
        after = bill.lines[[line.code for line in bill.lines].index("rounding") + 1 :]
        added = "".join(f" {line.amount:+} ({line.label})" for line in after)
        made_of = (
            Message("working.gas_total", added=added) if bill.supply == "gas" else Message("working.total", added=added)
        )
        why.note(Message("step.total"), bill.total_yen, made_of, rule, CUT_1)
        working = f"{bill.total_yen} × {percent} / {100 + percent}"
        why.note(Message("step.tax"), bill.tax_yen, working, rule, CUT_1)
    return bill


def rate_as_sent(
    sent: Read,
    versions: Sequence[Contract],
    earlier_demand_kw: Mapping[str, int],
    catalog: Catalog,
    adjustments: Sequence[Adjustment] = (),
    moves: tuple[str, ...] | None = None,
) -> tuple[Read, Bill]:
    """The read with its `moves`, by default those that the contracts imply; and its bill."""
    read, inferred = (
        with_moves(sent, versions) if moves is None else (replace(sent, **dict.fromkeys(moves, True)), moves)
    )
    bill = rate(read, versions, earlier_demand_kw, catalog, adjustments=adjustments)
    return read, replace(bill, inputs=replace(bill.inputs, inferred=inferred)) if inferred else bill


def rate_again(bill: Bill, catalog: Catalog, why: Workings | None = None) -> Bill:
    """From the inputs that it records, and as its own engine did."""
    inputs = bill.inputs
    rated_from = read_in(bill), inputs.contracts, inputs.earlier_demand_kw
    again = rate(*rated_from, catalog, why, adjustments=inputs.adjustments, engine_version=bill.engine_version)
    return replace(again, inputs=replace(again.inputs, inferred=inputs.inferred))


def _adjusted(bill: Bill, adjustments: Sequence[Adjustment], why: Workings | None) -> Bill:
    lines = list(bill.lines)
    add_adjustments(lines, adjustments, why)
    total_yen = int(sum_of(lines))
    inputs = replace(bill.inputs, adjustments=tuple(adjustments))
    tax_yen = included_tax_yen(total_yen, bill.tax_percent)
    return replace(bill, lines=lines, total_yen=total_yen, tax_yen=tax_yen, delta_yen=total_yen, inputs=inputs)


def _explain_meters(read: Read, catalog: Catalog, why: Workings) -> None:
    for number, meter in enumerate(read.meters, start=1):
        rollover = f" + {10 ** (meter.register_digits or 0)}" if meter.reading < meter.previous_reading else ""
        working = f"({meter.reading}{rollover} − {meter.previous_reading}) × {meter.multiplier}"
        gas = is_gas(read.supply_point_id)
        how = Message("working.readings_cut", working=working) if gas else working
        what = Message("step.meter", meter=meter.meter_id or number)
        why.note(what, meter.usage(gas=gas), how, catalog.rules["usage"])


def steps_of(bill: Bill, catalog: Catalog, language: Language = "en") -> list[Step]:
    """How it was calculated. `catalog` is the one that the bill names."""
    why = Workings()
    if not bill.cancelled:
        for flag in bill.inputs.inferred:
            why.note(flag, Message("value.true"), Message("working.inferred"), catalog.rules["period"])
        rate_again(bill, catalog, why)
    return list(dict.fromkeys(step_of(note, language) for note in why.notes))
