"""Checking a layer of the catalog (料金表), and publishing it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ryokin.catalog.catalog import Catalog
from ryokin.checks.settings import checks_off
from ryokin.errors import NoStore, Unusable
from ryokin.layers.examples import require_examples_to_pass
from ryokin.layers.load import load_catalog
from ryokin.price_review.month_needs import PlanMonth, plans_in
from ryokin.price_review.odd_figures import Disagreement, disagreements_in, placeholders_in, questions_about
from ryokin.price_review.preview import Preview, new_doubts, preview
from ryokin.rating.terms import plans_called
from ryokin_app.contracts import plans_in_use
from ryokin_app.site import Signature, Site
from ryokin_audit.records import CATALOG
from ryokin_messages.message import Message
from ryokin_streams.stores.catalogs import NO_CATALOG, publish_catalog, published_catalog


class CatalogCheck(NamedTuple):
    """`plans` is empty unless a month was asked about. `questions` go by plan."""

    plans: list[PlanMonth]
    placeholders: list[str]
    checks_off: list[str]
    questions: list[tuple[str, Message]]
    doubts: list[Message]
    disagreements: list[Disagreement]


class Proposal(NamedTuple):
    """A catalog, what publishing it would do, and the hash of the one that it would replace."""

    catalog: Catalog
    preview: Preview
    replaces: str

    @property
    def needs_a_person(self) -> bool:
        """Whether a script must stop here."""
        return bool(self.preview.doubts and self.catalog.document.retailer.refuse_doubts)


def check_catalog(catalog: Catalog, month: str | None, plan_names: Sequence[str]) -> CatalogCheck:
    """Of the plans that are named, or else of those that the layer sells, or else of all."""
    sold = [plan for name in plan_names for plan in plans_called(name, catalog) or [name]]
    sold = sold or catalog.document.retailer.plans_sold
    own = tuple(f"plans.{plan}." for plan in sold) or "plans."
    return CatalogCheck(
        plans=plans_in(catalog, month, sold) if month else [],
        placeholders=[p for p in placeholders_in(catalog) if not p.startswith("plans.") or p.startswith(own)],
        checks_off=checks_off(catalog),
        questions=[(plan, question) for plan, question in questions_about(catalog) if plan in sold or not sold],
        doubts=new_doubts(load_catalog(), catalog),
        disagreements=list(disagreements_in(catalog, month)),
    )


async def catalog_in_use(site: Site) -> Catalog:
    async with site.redis(may_be_new=True) as connection:
        return (await site.policy(connection)).catalog


def tested_catalog(layer: Path | None) -> Catalog:
    """A layer whose examples fail is refused."""
    catalog = load_catalog(layer)
    require_examples_to_pass(layer, catalog)
    return catalog


async def is_new(site: Site) -> bool:
    """Whether no catalog has ever been published. An empty Redis beside an archive with one has lost its data."""
    async with site.redis(may_be_new=True) as connection:
        if await published_catalog(connection.client):
            return False
    with suppress(NoStore):
        if next(site.archive().bodies(CATALOG), None):
            raise Unusable(Message("redis.lost_beside_an_archive"))
    return True


async def propose(site: Site, catalog: Catalog) -> Proposal:
    async with site.redis(may_be_new=True) as connection:
        published = await published_catalog(connection.client)
    before = published.catalog if published else load_catalog()
    in_use = await plans_in_use(site, catalog) if before.hash != catalog.hash else ()
    return Proposal(catalog, preview(before, catalog, in_use), before.hash if published else NO_CATALOG)


async def publish(site: Site, proposal: Proposal, signed: Signature) -> bool:
    """Whether that changed anything."""
    async with site.redis("change", may_be_new=True) as connection:
        actor = await connection.actor(*signed)
        changed = await publish_catalog(connection.client, proposal.catalog, actor, replaces=proposal.replaces)
    if changed is None:
        raise Unusable(Message("catalog.published_meanwhile"))
    return changed
