"""Prices include the tax, so they should change when its rate does."""

from collections.abc import Iterator, Sequence
from typing import Any

from ryokin.catalog.catalog import Catalog
from ryokin.months import shift
from ryokin.provenance.figures import Dated
from ryokin_messages.message import Message

_NOT_A_PRICE = {"first", "last", "periods_from", "periods_to", "standing", "source"}


def prices_that_outlast_a_tax_rate(catalog: Catalog, plan_ids: Sequence[str]) -> Iterator[Message]:
    rates = catalog.document.consumption_tax
    for month in sorted({entry.first for entry in rates} | {shift(entry.last, 1) for entry in rates if entry.last}):
        before, after = (
            next((entry.percent for entry in rates if entry.covers(m)), None) for m in (shift(month, -1), month)
        )
        if before is None or after is None or before == after:
            continue
        for plan_id in plan_ids:
            prices: Sequence[Dated] = catalog.plans[plan_id].prices if plan_id in catalog.plans else []
            if (figures := _figures_in(prices, month)) and figures == _figures_in(prices, shift(month, -1)):
                yield Message("doubt.tax_changes", plan=plan_id, month=month, before=before, after=after)


def _figures_in(prices: Sequence[Dated], month: str) -> dict[str, Any] | None:
    return next((entry.model_dump(exclude=_NOT_A_PRICE) for entry in prices if entry.covers(month)), None)
