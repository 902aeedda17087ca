"""What the archived usage would have cost under other terms. Nothing is written."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Unusable, shortened
from ryokin.layers.load import with_layer
from ryokin.model.bill import CANCELLING
from ryokin.months import shift
from ryokin.price_review.other_terms import (
    STAYS,
    OtherTerms,
    RatedBill,
    Simulated,
    Tried,
    best_of,
    rated_bill,
    try_out_bill,
    try_out_history,
    usage_in_history,
    with_prices_of,
)
from ryokin.progress import report_progress
from ryokin.rating.terms import plans_called, with_ids
from ryokin.selection import Selection
from ryokin.spool import Spool
from ryokin_app.catalogs import catalog_in_use
from ryokin_app.site import Site
from ryokin_audit.archive import Archive
from ryokin_audit.past_periods import past_of, points_with_history_in
from ryokin_audit.stretches import Positions, in_stretches, latest_bills_in
from ryokin_messages.message import Message


async def other_terms(
    site: Site, layer: Path | None, prices_of: str | None, moves: Mapping[str, str], *, cheapest: bool
) -> OtherTerms:
    """Plans may be given by their names."""
    published = await catalog_in_use(site)
    catalog = with_layer(published, layer) if layer else published
    catalog = with_prices_of(catalog, prices_of) if prices_of else catalog
    by_id = {_id_of(before, catalog): _id_of(after, catalog) for before, after in moves.items()}
    on_sale = catalog.document.retailer.plans_sold or list(catalog.plans)
    return OtherTerms(catalog, by_id, on_sale if cheapest else (), site.settings.allow_placeholders, published)


def _id_of(name: str, catalog: Catalog) -> str:
    named = [name] if name in catalog.plans else plans_called(name, catalog)
    named = [plan_id for plan_id in named if plan_id in catalog.document.retailer.plans_sold] or named
    if len(named) > 1:
        raise Unusable(Message("simulation.several_plans", name=shortened(name), plans=named))
    plan_id = named[0] if named else name
    catalog.plan(plan_id)  # which refuses one that is not known
    return plan_id


def simulate(site: Site, selection: Selection, terms: OtherTerms, workers: int = 1) -> Iterator[Simulated]:
    """By supply point and customer. With several `workers` it forks, so no event loop may be running."""

    def job(archive: Archive) -> Callable[[Positions], list[Tried]]:
        return partial(_try_a_stretch, archive, selection, terms)

    spool = Spool[Tried](Tried)
    count = 0
    for stretch in in_stretches(site.audit_settings, selection, job, workers):
        for tried in stretch:
            spool.add((tried.supply_point_id, tried.customer_id), tried)
        count += len(stretch)
        report_progress(count)
    yield from (best_of(own, terms) for own in spool.sorted_groups())


def under_each_plan(site: Site, point: str, customer_id: str, terms: OtherTerms, months: int) -> list[Tried]:
    """The customer's bills and history of their last months at the supply point, in order."""
    archive = site.archive()
    selection = Selection(supply_point_id=point)
    everything = (1, archive.last_position())
    own = [bill for bill in _standing_bills(archive, selection, everything) if bill.customer_id == customer_id]
    tried = [own for own in _try_history(archive, selection, terms, everything) if own.customer_id == customer_id]
    if not (known := [bill.billing_month for bill in own] + [past.billing_month for past in tried]):
        return []
    first = shift(max(known), 1 - months)
    tried += [try_out_bill(bill, terms) for bill in own if bill.billing_month >= first]
    return sorted((item for item in tried if item.billing_month >= first), key=lambda item: item.billing_month)


def _standing_bills(archive: Archive, selection: Selection, positions: Positions) -> Iterator[RatedBill]:
    """Each one's latest revision, unless that cancels it."""
    bills = map(rated_bill, latest_bills_in(archive, selection, positions))
    return (bill for bill in bills if bill.cause not in CANCELLING)


def _try_a_stretch(archive: Archive, selection: Selection, terms: OtherTerms, positions: Positions) -> list[Tried]:
    bills = [try_out_bill(bill, terms) for bill in _standing_bills(archive, selection, positions)]
    return [*_try_history(archive, selection, terms, positions), *bills]


def _try_history(archive: Archive, selection: Selection, terms: OtherTerms, positions: Positions) -> Iterator[Tried]:
    """Each period belongs to the stretch of the record that has the last word on it."""
    points = points_with_history_in(archive, selection, positions)
    for point, past in past_of(archive, points).items() if points else ():
        versions = [with_ids(version, terms.catalog) for version in past.contracts]
        periods = [own.period for own in past.periods]
        for period, read, position in past.periods:
            if positions[0] <= position <= positions[1] and selection.includes(period.billing_month, ""):
                if usage := usage_in_history(period, read, versions, periods):
                    yield try_out_history(usage, terms)
                else:
                    why = Message("simulation.no_contract")
                    yield Tried(point, period.customer_id, period.billing_month, "", period.total_yen, {}, {STAYS: why})
