"""What a new catalog does to a model bill (モデル料金) of each plan."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from ryokin.catalog.catalog import Catalog
from ryokin.catalog.plans import ElectricityPlan, Plan, Size
from ryokin.errors import Rejected
from ryokin.events.contract import checked_contract
from ryokin.events.read import checked_read
from ryokin.model.bill import Bill
from ryokin.model.period import SLOTS_A_DAY
from ryokin.months import day_in, shift
from ryokin.rating.rate import rate
from ryokin.regions import any_supply_point
from ryokin_messages.message import Message

_MONTHS_COMPARED = 60
_USUAL_SIZES = {"amperes": 30, "kva": 10, "kw": 5}
_HALF_HOUR_KWH = {"low_voltage": "0.18", "high_voltage": "20", "extra_high_voltage": "400"}
_GAS_M3 = 30


class ModelBill(NamedTuple):
    """A total is None if the month cannot be billed. `stood_in` says that the one before rested on placeholders."""

    plan: str
    billing_month: str
    usage: Decimal | None
    before_yen: int | None
    after_yen: int | None
    stood_in: bool

    @property
    def detail(self) -> Message:
        totals = (self.before_yen, self.after_yen)
        before, after = (Message("model_bill.not_billable") if yen is None else f"¥{yen:,}" for yen in totals)
        usage = Message("model_bill.usage", usage=self.usage) if self.usage else ""
        return Message("model_bill", plan=self.plan, month=self.billing_month, usage=usage, before=before, after=after)


def model_bills_changed(before: Catalog, after: Catalog, plan_ids: Iterable[str]) -> Iterator[ModelBill]:
    last = max(row.period.split("/")[-1][:7] for row in (*before.indices.values(), *after.indices.values()))
    last = shift(last, 5)  # the furthest that an index reaches
    for plan_id in plan_ids:
        for month in (shift(last, -n) for n in range(_MONTHS_COMPARED, -1, -1)):
            old, new = _model_bill(before, plan_id, month), _model_bill(after, plan_id, month)
            totals = [bill.total_yen if bill else None for bill in (old, new)]
            if (bill := new or old) and totals[0] != totals[1]:
                yield ModelBill(plan_id, month, bill.usage, totals[0], totals[1], bool(old and old.placeholders))


def _model_bill(catalog: Catalog, plan_id: str, month: str) -> Bill | None:
    """Read on the 15th; or for high voltage, on the 1st."""
    plan = catalog.plans.get(plan_id)
    if plan is None or not any(prices.covers(month) for prices in plan.prices):
        return None
    point = {"supply_point_id": any_supply_point(plan.regions[0], gas=plan.supply == "gas")}
    start, end = day_in(shift(month, -1), 15), day_in(month, 15)
    terms: dict[str, Any] = {"customer_id": "model", "plan": plan_id, "valid_from": start, "region": plan.regions[0]}
    if isinstance(plan, ElectricityPlan) and plan.size:
        terms[plan.size.unit] = _size(plan, plan.size)
        if plan.has_demand:
            start, end = day_in(month), day_in(shift(month, 1))
    fields = {"event_id": "model", "previous_read_date": start, "read_date": end, **_usage(plan, (end - start).days)}
    try:
        return rate(checked_read(fields | point), [checked_contract(terms | point)], {}, catalog)
    except Rejected:
        return None


def _size(plan: ElectricityPlan, size: Size) -> Decimal:
    usual = 2 * 2 * Decimal(_HALF_HOUR_KWH[plan.supply]) if plan.has_demand else Decimal(_USUAL_SIZES[size.unit])
    if size.choices:
        return min(size.choices, key=lambda choice: abs(choice - usual))
    return min(max(usual, size.least or usual), size.most or max(usual, size.least or usual))


def _usage(plan: Plan, days: int) -> dict[str, Any]:
    if plan.supply in _HALF_HOUR_KWH:
        return {"half_hours": [_HALF_HOUR_KWH[plan.supply]] * days * SLOTS_A_DAY, "power_factor": 100}
    return {"usage": _GAS_M3} if plan.supply == "gas" else {}
