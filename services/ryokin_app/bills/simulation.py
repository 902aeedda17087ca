"""What the archived usage would have cost under other terms. Nothing is written."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Unusable, shortened
from ryokin.layers.load import with_layer
from ryokin.price_review.other_terms import OtherTerms, Simulated, Tried, best_of, try_out, with_prices_of
from ryokin.progress import Progress
from ryokin.rating.terms import plans_called
from ryokin.selection import Selection
from ryokin.spool import Spool
from ryokin_app.catalogs import catalog_in_use
from ryokin_app.site import Site
from ryokin_audit.archive import Archive
from ryokin_audit.stretches import Positions, in_stretches, latest_bills_in
from ryokin_messages.message import Message


async def other_terms(
    site: Site, layer: Path | None, prices_of: str | None, moves: Mapping[str, str], *, cheapest: bool
) -> OtherTerms:
    """Plans may be given by their names."""
    catalog = await catalog_in_use(site)
    catalog = with_layer(catalog, layer) if layer else catalog
    catalog = with_prices_of(catalog, prices_of) if prices_of else catalog
    by_id = {_id_of(before, catalog): _id_of(after, catalog) for before, after in moves.items()}
    on_sale = catalog.document.retailer.plans_sold or list(catalog.plans)
    return OtherTerms(catalog, by_id, on_sale if cheapest else (), site.settings.allow_placeholders)


def _id_of(name: str, catalog: Catalog) -> str:
    named = [name] if name in catalog.plans else plans_called(name, catalog)
    named = [plan_id for plan_id in named if plan_id in catalog.document.retailer.plans_sold] or named
    if len(named) > 1:
        raise Unusable(Message("simulation.several_plans", name=shortened(name), plans=named))
    plan_id = named[0] if named else name
    catalog.plan(plan_id)  # which refuses one that is not known
    return plan_id


def simulate(
    site: Site, selection: Selection, terms: OtherTerms, workers: int = 1, progress: Progress | None = None
) -> Iterator[Simulated]:
    """By supply point and customer. With several `workers` it forks, so no event loop may be running."""

    def job(archive: Archive) -> Callable[[Positions], list[Tried]]:
        return lambda positions: [try_out(bill, terms) for bill in latest_bills_in(archive, selection, positions)]

    with Spool[Tried]() as spool:
        count = 0
        for stretch in in_stretches(site.audit_settings, job, workers, all_at_once=bool(selection.supply_point_id)):
            for tried in stretch:
                spool.add((tried.supply_point_id, tried.customer_id), tried)
            if progress:
                progress(count := count + len(stretch), None)
        yield from (best_of(own, terms) for own in spool.sorted_groups())
