"""Mending a loss from the archive."""

from ryokin.selection import Selection
from ryokin_app.recovery.restore import restore
from ryokin_app.site import ARCHIVE, Signature, Site
from ryokin_cli.options import MONTHS_AND_POINT, switch
from ryokin_cli.output import say, sum_up, tell
from ryokin_cli.running import ARCHIVE_URL, BY_AND_OPTIONAL_WHY, INVOICING_URL, PARTITIONS, REDIS_URL, site_command
from ryokin_cli.stores import MISSING, resend_from
from ryokin_cli.terminal import progress_bar


@site_command("audit restore", ARCHIVE_URL, INVOICING_URL, REDIS_URL, PARTITIONS)
async def restore_redis(
    site: Site,
    merge: bool = switch("--merge", "Also bring whole partitions that are behind up to the archive."),
    signed: Signature = BY_AND_OPTIONAL_WHY,
) -> None:
    """Rebuild a lost Redis, or its lost partitions, from the archive.

    The ledger, held reads, contracts and the published catalog come back, so old reads that are sent
    again are not billed twice. What has arrived since the loss is kept.
    """
    with progress_bar(say("Restoring")):
        done = await restore(site, signed, merge=merge)
    text = say(
        "Restored {periods:# period} and {held_reads:# held read} of {supply_points:# supply point}, "
        "and the contracts of {contracts:,}, in {n:# partition}.",
        n=len(done.partitions),
        **vars(done),
    )
    if done.catalog_hash:
        text += " " + say("Published catalog {hash}.", hash=done.catalog_hash)
    sum_up(vars(done), text)
    tell("Next: `ryokin audit resend --missing`; send the latest contracts and reads again; then `ryokin reconcile`.")


@site_command("audit resend", ARCHIVE_URL, INVOICING_URL, REDIS_URL)
async def resend_archived(site: Site, selection: Selection = MONTHS_AND_POINT, missing: bool = MISSING) -> None:
    """Put archived bills on the stream again, byte for byte.

    For a consumer that has lost them, or never got them. Repeats are harmless.
    """
    await resend_from(site, ARCHIVE, selection, missing)
