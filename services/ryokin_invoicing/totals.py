"""A month's totals by plan. They are kept up with each posting, so that a page need not add up a month."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce

import msgspec
from sqlalchemy import Connection, delete, insert, select

from ryokin.charges.lines import NO_YEN
from ryokin.rounding import ZERO
from ryokin_invoicing.movements import Amounts, Version, selected, sums
from ryokin_invoicing.schema import month_totals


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

    @classmethod
    def of(cls, amounts: Amounts) -> "Totals":
        return cls(
            bills=amounts.bills,
            kwh=Decimal(amounts.kwh),
            m3=Decimal(amounts.m3),
            total_yen=amounts.total_yen,
            tax_yen=amounts.tax_yen,
            levy_yen=amounts.levy_yen - amounts.levy_relief_yen,
            special_measure_yen=amounts.special_measure_yen,
            with_placeholders=amounts.with_placeholders,
        )

    def add(self, other: "Totals", sign: int = 1) -> "Totals":
        for name in self.__slots__:
            setattr(self, name, getattr(self, name) + sign * getattr(other, name))
        return self


_totals = msgspec.json.Decoder(Totals).decode


def stored_totals(connection: Connection, month: str) -> dict[str, Totals]:
    query = select(month_totals.c.plan, month_totals.c.totals).where(month_totals.c.billing_month == month)
    found = {plan: _totals(text) for plan, text in connection.execute(query.order_by(month_totals.c.plan))}
    return {plan: totals for plan, totals in found.items() if totals.bills}


def change_totals(connection: Connection, gone: Iterable[Version], come: Iterable[Version]) -> None:
    """Some bills' latest revisions have given way to others."""
    changes = defaultdict[tuple[str, str], Totals](Totals)
    for sign, versions in ((-1, gone), (1, come)):
        for version in versions:
            if version.amounts:
                changes[version.heading.billing_month, version.heading.plan].add(Totals.of(version.amounts), sign)
    for (month, plan), change in changes.items():
        text = connection.scalar(select(month_totals.c.totals).filter_by(billing_month=month, plan=plan))
        _store(connection, month, plan, _totals(text).add(change) if text else change)


def recount(connection: Connection, month: str) -> dict[str, Totals]:
    """From the month's movements. The count takes the place of the running totals."""
    counted = {plan: Totals.of(amounts) for (plan,), amounts in sums(connection, selected(month), ["plan"])}
    connection.execute(delete(month_totals).filter_by(billing_month=month))
    for plan, totals in counted.items():
        _store(connection, month, plan, totals)
    return {plan: totals for plan, totals in sorted(counted.items()) if totals.bills}


def _store(connection: Connection, month: str, plan: str, totals: Totals) -> None:
    key = {"billing_month": month, "plan": plan}
    connection.execute(delete(month_totals).filter_by(**key))
    connection.execute(insert(month_totals).values(**key, totals=msgspec.json.encode(totals).decode()))


def sum_of_plans(by_plan: Mapping[str, Totals]) -> Totals:
    return reduce(Totals.add, by_plan.values(), Totals())
