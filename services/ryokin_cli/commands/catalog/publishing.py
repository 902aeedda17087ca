"""Giving a catalog to the workers."""

import sys
from itertools import groupby
from pathlib import Path

from ryokin.layers.load import load_catalog
from ryokin.price_review.diff import changes_between
from ryokin.price_review.preview import Preview
from ryokin_app.catalogs import Proposal, catalog_in_use, is_new, propose, publish, tested_catalog
from ryokin_app.site import Signature, Site
from ryokin_cli.options import LAYER, switch
from ryokin_cli.output import emit, finish, remark, say, tell, warn, words
from ryokin_cli.running import ARCHIVE_URL, BY_AND_OPTIONAL_WHY, REDIS_URL, site_command
from ryokin_cli.terminal import confirm

_CHANGES_SHOWN = 30
_MONTHS_SHOWN = 3


@site_command("catalog diff", REDIS_URL)
async def diff(site: Site, layer: Path | None = LAYER) -> None:
    """Show what publishing would change. Exits 1 if anything."""
    catalog = load_catalog(layer)
    changes = changes_between(await catalog_in_use(site), catalog)
    for change in changes:
        emit(change._asdict(), str(change))
    tell("{n:# change}.", n=len(changes))
    finish(changes)


@site_command("catalog publish", ARCHIVE_URL, REDIS_URL)
async def publish_a_layer(
    site: Site,
    layer: Path | None = LAYER,
    yes: bool = switch("--yes", "Publish without asking, whatever the doubts."),
    first: bool = switch("--first", "Only on a new site. Safe to run at every start."),
    signed: Signature = BY_AND_OPTIONAL_WHY,
) -> None:
    """Publish a catalog to the workers.

    First it shows what changes, what that does to a model bill of each plan in use, and its doubts. At a
    terminal it then asks. In a script it goes on, unless there are doubts and the layer has
    `refuse_doubts`; then it exits 1. A layer whose examples fail is always refused.

    The catalog is replaced whole, so keep all your figures in the one layer. Held reads are tried again;
    bills already issued change only through `ryokin rebill`.
    """
    catalog = tested_catalog(layer)
    if first and not await is_new(site):
        tell("A catalog is published already, and stands.")
        return
    proposal = await propose(site, catalog)
    found = proposal.preview
    _show(found)
    if found.changes and layer is None:
        warn(say("with no --catalog, this is the built-in catalog alone, in place of any earlier layer."))
    finish(not yes and not _may_go_on(proposal))
    if changed := await publish(site, proposal, signed):
        text = say("Published catalog {hash}.", hash=catalog.hash)
    else:
        text = say("Catalog {hash} was published already.", hash=catalog.hash)
    about = {"doubts": found.doubts, "model_bills": [bill._asdict() for bill in found.model_bills]}
    emit({"type": "catalog", "hash": catalog.hash, "changed": changed, **about}, text)
    if changed and found.model_bills:
        tell("Bills already issued stand; `ryokin rebill` lists those that this would change.")


def _show(found: Preview) -> None:
    # That a row now comes from a later layer, and nothing else, is of little interest.
    changes = sorted(
        found.changes, key=lambda c: (c.before or "").partition(" ")[0] == (c.after or "").partition(" ")[0]
    )
    if changes:
        remark("\n  ".join([say("{n:# change}:", n=len(changes)), *map(str, changes[:_CHANGES_SHOWN])]))
        if (more := len(changes) - _CHANGES_SHOWN) > 0:
            remark("  " + say("and {n:,} more; `ryokin catalog diff` lists them all", n=more))
        remark(say("Model bills:") if found.model_bills else say("No model bill of a plan in use changes."))
    for plan, own in groupby(found.model_bills, lambda bill: bill.plan):
        bills = list(own)
        if (more := len(bills) - _MONTHS_SHOWN) > 0:
            remark("  " + say("{plan}: {n:# earlier month} too", plan=plan, n=more))
        for bill in bills[-_MONTHS_SHOWN:]:
            remark(f"  {words(bill.detail)}")
    for doubt in found.doubts:
        tell("Doubt: {doubt}", doubt=doubt)


def _may_go_on(proposal: Proposal) -> bool:
    can_ask = proposal.preview.changes and sys.stdin.isatty() and sys.stderr.isatty()
    if not (agreed := confirm(say("Publish it?")) if can_ask else not proposal.needs_a_person):
        tell("Nothing was published. Correct the layer; or if its figures are right, pass --yes.")
    return agreed
