"""What publishing a catalog would do, and what in it looks like a slip."""

from collections.abc import Collection
from typing import NamedTuple

from ryokin.catalog.catalog import Catalog
from ryokin.checks.settings import checks_off
from ryokin.price_review.diff import FigureChange, changes_between
from ryokin.price_review.jumps import jumps_in
from ryokin.price_review.model_bills import ModelBill, model_bills_changed
from ryokin.price_review.odd_figures import disagreements_in, odd_rows_in
from ryokin.price_review.odd_prices import odd_prices_in, prices_that_outlast_a_tax_rate
from ryokin_messages.message import Message

_FAR_PERCENT = 25


class Preview(NamedTuple):
    changes: list[FigureChange]
    model_bills: list[ModelBill]
    doubts: list[Message]


def new_doubts(before: Catalog, after: Catalog) -> list[Message]:
    """Those that the earlier catalog had too have been accepted."""
    known = set(_doubts_about(before))
    return [doubt for doubt in _doubts_about(after) if doubt not in known]


def _doubts_about(catalog: Catalog) -> list[Message]:
    return [*jumps_in(catalog), *odd_rows_in(catalog), *odd_prices_in(catalog)]


def preview(before: Catalog, after: Catalog, plans_in_use: Collection[str]) -> Preview:
    if before.hash == after.hash:
        return Preview([], [], [])
    plan_ids = [*plans_in_use] or after.document.retailer.plans_sold or [*before.plans | after.plans]
    bills = list(model_bills_changed(before, after, sorted(plan_ids)))
    known = list(disagreements_in(before))
    doubts = new_doubts(before, after) + [found.detail for found in disagreements_in(after) if found not in known]
    accepted = set(prices_that_outlast_a_tax_rate(before, sorted(plan_ids)))
    doubts += [doubt for doubt in prices_that_outlast_a_tax_rate(after, sorted(plan_ids)) if doubt not in accepted]
    far = {bill.plan: bill for bill in bills if _is_far(bill)}
    doubts += [Message("doubt.model_bill", bill=bill.detail) for bill in far.values()]
    turned_off = [name for name in checks_off(after) if name not in checks_off(before)]
    doubts += [Message("doubt.check_turned_off", name=name) for name in turned_off]
    return Preview(changes_between(before, after), bills, doubts)


def _is_far(bill: ModelBill) -> bool:
    if bill.before_yen is None or bill.after_yen is None or bill.stood_in:
        return False
    return abs(bill.after_yen - bill.before_yen) * 100 > bill.before_yen * _FAR_PERCENT
