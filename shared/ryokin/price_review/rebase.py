"""Energy prices that keep the customer's burden level across a change of fuel formula (電力量料金単価の見直し)."""

from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, get_args

from ryokin.catalog.catalog import Catalog, prices_for
from ryokin.catalog.plans import ElectricityPlan, ElectricityPrices
from ryokin.charges.adjustments.fuel import fuel_unit, fuel_unit_by_formula
from ryokin.errors import Rejected, Unusable
from ryokin.model.period import DAY
from ryokin.months import month_of
from ryokin.provenance.figures import Figure, Standing
from ryokin.provenance.workings import Workings
from ryokin_messages.message import Message


class Rebased(NamedTuple):
    old: ElectricityPrices
    new: ElectricityPrices
    old_unit: Decimal
    new_unit: Decimal


def rebase(catalog: Catalog, plan_id: str, month: str) -> Rebased:
    """New price = old price + the old unit price for `month` − the new formula's."""
    old, revised, revised_on = _around_revision(catalog, plan_id)
    if isinstance(old.fuel, list) or isinstance(revised.fuel, list) or any(band.tiers for band in old.bands or ()):
        raise Unusable(Message("rebase.too_complex", plan_id=plan_id))
    why = Workings()
    # A published result is the old formula's only before the revision, and the new formula has none then.
    use_published = month < month_of(revised_on)
    try:
        if use_published:
            old_unit, old_workings = fuel_unit(catalog, old.fuel, month, bool(old.capped))
            why.extend(old_workings)
        else:
            old_unit = fuel_unit_by_formula(catalog, old.fuel, month, why)
        new_unit = fuel_unit_by_formula(catalog, revised.fuel, month, why)
    except Rejected as error:
        inputs = catalog.document.fuel_formulas[revised.fuel].inputs(month)
        absent = [key for key in inputs if key not in catalog.indices]
        also = Message("rebase.also_needs", rows=[" ".join(key) for key in absent]) if absent else ""
        raise Unusable(Message("rebase.not_yet", month=month, error=error.detail, also=also)) from None
    standing = max([old.standing, *(note.standing for note in why.notes)], key=get_args(Standing).index)
    source = f"the earlier prices, rebased on {month}: old unit price {old_unit}, new {new_unit}"
    changes: dict[str, Any] = {"standing": standing, "source": source}
    for shape in ("tiers", "seasons", "bands"):
        changes[shape] = [
            item.model_copy(update={"price": Figure(value=item.price.value + old_unit - new_unit)})
            for item in getattr(old, shape) or ()
        ] or None
    kept = {name: getattr(revised, name) for name in ("first", "last", "periods_from", "periods_to", "fuel")}
    return Rebased(old, old.model_copy(update=changes | kept), old_unit, new_unit)


def _around_revision(catalog: Catalog, plan_id: str) -> tuple[ElectricityPrices, ElectricityPrices, date]:
    plan = catalog.plan(plan_id)
    if isinstance(plan, ElectricityPlan):
        for revised in sorted(plan.prices, key=lambda prices: prices.first_days[0], reverse=True):
            if day := revised.periods_from:
                old = prices_for(month_of(day - DAY), day - DAY, plan.prices, plan_id)
                if old.fuel != revised.fuel:
                    return old, revised, day
    raise Unusable(Message("rebase.no_revision", plan_id=plan_id))
