"""A month's totals by plan, from each bill's latest revision."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce

import msgspec
from sqlalchemy import Connection, delete, exists, insert, select

from ryokin.charges.lines import NO_YEN
from ryokin.model.bill import Bill, stored_bill
from ryokin.progress import Progress
from ryokin.rounding import ZERO
from ryokin_invoicing.schema import month_totals, postings

Key = tuple[str, str]  # billing month and plan


@dataclass(slots=True)
class Totals:
    """The levy is after its cut and any relief. `with_placeholders` counts bills that must not be sent."""

    bills: int = 0
    kwh: Decimal = ZERO
    m3: Decimal = ZERO
    total_yen: int = 0
    tax_yen: int = 0
    levy_yen: int = 0
    special_measure_yen: Decimal = NO_YEN
    with_placeholders: int = 0

    def add(self, other: "Totals", sign: int = 1) -> "Totals":
        for name in self.__slots__:
            setattr(self, name, getattr(self, name) + sign * getattr(other, name))
        return self


_totals = msgspec.json.Decoder(Totals).decode


def count_bill(sums: defaultdict[Key, Totals], bill: Bill, sign: int = 1) -> None:
    if bill.cancelled:
        return
    totals, usage = sums[bill.billing_month, bill.plan], sign * (bill.usage or ZERO)
    levy = sum((line.amount for line in bill.lines if line.code in ("renewable_levy", "levy_relief")), ZERO)
    totals.bills += sign
    totals.kwh, totals.m3 = (totals.kwh, totals.m3 + usage) if bill.supply == "gas" else (totals.kwh + usage, totals.m3)
    totals.total_yen += sign * bill.total_yen
    totals.tax_yen += sign * bill.tax_yen
    totals.levy_yen += sign * int(levy)
    totals.special_measure_yen += sign * bill.special_measure_yen
    totals.with_placeholders += sign * bool(bill.placeholders)


def stored_totals(connection: Connection, month: str) -> dict[str, Totals]:
    query = select(month_totals.c.plan, month_totals.c.totals).where(month_totals.c.billing_month == month)
    found = {plan: _totals(text) for plan, text in connection.execute(query.order_by(month_totals.c.plan))}
    return {plan: totals for plan, totals in found.items() if totals.bills}


def add_to_stored(connection: Connection, changes: Mapping[Key, Totals]) -> None:
    """In the transaction that posts them."""
    for (month, plan), change in changes.items():
        key = {"billing_month": month, "plan": plan}
        text = connection.scalar(select(month_totals.c.totals).filter_by(**key))
        connection.execute(delete(month_totals).filter_by(**key))
        totals = _totals(text).add(change) if text else change
        connection.execute(insert(month_totals).values(**key, totals=msgspec.json.encode(totals).decode()))


def counted_totals(
    connection: Connection, month: str | None, through: int, progress: Progress | None = None
) -> defaultdict[Key, Totals]:
    """From the postings themselves, as they stood after the `through`th."""
    column, later = postings.c, postings.alias("later").c
    superseded = exists().where(
        later.bill_id == column.bill_id, later.revision > column.revision, later.sequence <= through
    )
    query = select(column.body).where(column.sequence <= through, ~superseded)
    query = query.where(column.billing_month == month) if month else query
    sums = defaultdict[Key, Totals](Totals)
    for count, (body,) in enumerate(connection.execute(query.execution_options(yield_per=1000))):
        count_bill(sums, stored_bill(body))
        if progress and count % 5000 == 0:
            progress(count, None)
    return sums


def sum_of_plans(by_plan: Mapping[str, Totals]) -> Totals:
    return reduce(Totals.add, by_plan.values(), Totals())
