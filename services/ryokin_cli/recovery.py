"""The commands that mend a loss: `audit restore`, `audit resend` and `invoicing resend`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from ryokin_cli.options import (
    Archive,
    By,
    DataDir,
    FirstMonth,
    Invoicing,
    Json,
    LastMonth,
    OnlyMonth,
    OnlyPoint,
    OptionalWhy,
    Redis,
    option,
    selection_from,
)
from ryokin_cli.output import counted, emit, progress_bar, remark

if TYPE_CHECKING:
    from ryokin.selection import Selection
    from ryokin_operations.settings import SiteSettings
    from ryokin_streams.server.connection import Connection

Missing = Annotated[bool, option("--missing", None, "Only the revisions that the other store lacks.")]


def restore(
    merge: Annotated[
        bool, option("--merge", None, "Also bring whole partitions that are behind up to the archive.")
    ] = False,
    reason: OptionalWhy = None,
    by: By = None,
    as_json: Json = False,
    archive_url: Archive = None,
    invoicing_url: Invoicing = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
    partitions: Annotated[
        int | None, option("--partitions", "N", "Default: as the archive remembers.", "PARTITIONS")
    ] = None,
) -> None:
    """Rebuild a lost Redis, or its lost partitions, from the archive.

    The ledger, held reads, contracts and the published catalog come back, so old reads that are sent
    again are not billed twice. What has arrived since the loss is kept.
    """
    from ryokin_audit.archive import open_archive
    from ryokin_audit.restore import Restored
    from ryokin_cli.session import actor_for, with_redis
    from ryokin_operations import recovery
    from ryokin_operations.settings import SiteSettings
    from ryokin_operations.stores import ARCHIVE, INVOICING, open_stores

    where = {"archive_url": archive_url, "invoicing_url": invoicing_url, "redis_url": redis_url, "data_dir": data_dir}
    settings = SiteSettings.load(partitions=partitions, **where)

    async def work(connection: Connection) -> Restored:
        actor = await actor_for(connection, by, reason)
        return await recovery.restore(
            connection, archive, stores.postings, settings, actor, merge=merge, progress=progress
        )

    with (
        open_archive(settings, "append") as archive,
        open_stores(settings, [ARCHIVE]) as stores,
        progress_bar("Restoring") as progress,
    ):
        done = with_redis(settings.model_copy(update={"partitions": None}), work, access="look", may_be_new=True)
    what = f"{counted(done.periods, 'period')} and {counted(done.held_reads, 'held read')}"
    text = f"Restored {what} of {counted(done.supply_points, 'supply point')}, and the contracts of {done.contracts:,}"
    text += f", in {counted(len(done.partitions), 'partition')}."
    emit(
        as_json,
        {"type": "summary", **vars(done)},
        text + (f" Published catalog {done.catalog_hash}." if done.catalog_hash else ""),
    )
    if done.catalogs_lost:
        remark(
            "Warning: some bills name a catalog that the archive never got, so the one now published may be older; publish your layer again before any worker starts."
        )
    if INVOICING in stores.away:
        remark(f"Warning: any bill that only invoicing has was not taken in: {stores.away[INVOICING]}")
    remark("Next: `ryokin audit resend --missing`; send the latest contracts and reads again; then `ryokin reconcile`.")


def resend_archived(
    month: OnlyMonth = None,
    first: FirstMonth = None,
    last: LastMonth = None,
    supply_point: OnlyPoint = None,
    missing: Missing = False,
    as_json: Json = False,
    archive_url: Archive = None,
    invoicing_url: Invoicing = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Put archived bills on the stream again, byte for byte.

    For a consumer that has lost them, or never got them. Repeats are harmless.
    """
    from ryokin_operations.settings import SiteSettings

    settings = SiteSettings.load(
        archive_url=archive_url, invoicing_url=invoicing_url, redis_url=redis_url, data_dir=data_dir
    )
    _resend("archive", selection_from(month, first, last, supply_point, None), missing, settings, as_json)


def resend_posted(
    month: OnlyMonth = None,
    first: FirstMonth = None,
    last: LastMonth = None,
    supply_point: OnlyPoint = None,
    missing: Missing = False,
    as_json: Json = False,
    archive_url: Archive = None,
    invoicing_url: Invoicing = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Put posted bills on the stream again, for an archive with a gap."""
    from ryokin_operations.settings import SiteSettings

    settings = SiteSettings.load(
        archive_url=archive_url, invoicing_url=invoicing_url, redis_url=redis_url, data_dir=data_dir
    )
    _resend("invoicing", selection_from(month, first, last, supply_point, None), missing, settings, as_json)


def _resend(source: str, selection: Selection, missing: bool, settings: SiteSettings, as_json: bool) -> None:
    from ryokin import Unusable
    from ryokin.selection import Selection
    from ryokin_cli.session import with_redis
    from ryokin_operations.resend import lacking, resend
    from ryokin_operations.stores import ARCHIVE, INVOICING, open_stores

    if selection == Selection() and not missing:
        raise Unusable("say which bills, with --month, --from, --to, --supply-point or --missing")
    if missing and selection != Selection(selection.first_month, selection.first_month):
        raise Unusable("--missing can be narrowed by --month only")
    other = INVOICING if source == ARCHIVE else ARCHIVE

    async def work(connection: Connection) -> int:
        if not connection.layout.id:
            raise Unusable(f"Redis at {connection.endpoint} has no ryokin data; run `ryokin audit restore` first")
        store = stores.by_name[source]
        bills = lacking(store, stores.by_name[other], selection.first_month) if missing else store.issued(selection)
        return await resend(connection, bills, progress)

    with open_stores(settings, [] if missing else [other]) as stores, progress_bar("Sending") as progress:
        for error in stores.away.values():
            raise error
        count = with_redis(settings, work, access="change", may_be_new=True)
    emit(as_json, {"type": "summary", "resent": count}, f"Sent {counted(count, 'bill')} again.")
