"""`ryokin adjust`."""

from typing import Annotated

import typer

from ryokin_cli.options import AllowPlaceholders, Archive, By, DataDir, DryRun, Json, Redis, Why, option, parsed
from ryokin_cli.output import emit


def adjust(
    bill_id: Annotated[str, typer.Argument(metavar="BILL_ID", help="Such as 0400000000000000000001-20260109.")],
    label: Annotated[str, option("--label", "TEXT", "The line on the bill. It names the adjustment.")],
    reason: Why,
    yen: Annotated[str | None, option("--yen", "N", "Whole yen with tax; negative for a discount.")] = None,
    percent: Annotated[
        str | None, option("--percent-off-basic", "P", "Or this percent off the basic charge, a day.")
    ] = None,
    days: Annotated[int | None, option("--days", "N", "The days of that percent. Default: 1.")] = None,
    remove: Annotated[bool, option("--remove", None, "Take the adjustment with this label back.")] = False,
    by: By = None,
    dry_run: DryRun = False,
    allow_placeholders: AllowPlaceholders = False,
    as_json: Json = False,
    archive_url: Archive = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Add a labelled amount to a bill, as its next revision.

    It stays through corrections and rebills, until it is taken back. Running the command twice adds it once.
    """
    from ryokin import Unusable
    from ryokin.files.tables import cells
    from ryokin.model.period import MAX_PERIOD_DAYS
    from ryokin.values import to_quantity, to_text, to_whole
    from ryokin_cli import views
    from ryokin_cli.session import actor_for, with_redis
    from ryokin_operations import adjustments
    from ryokin_operations.settings import SiteSettings
    from ryokin_streams.server.connection import Connection

    if [yen is not None, percent is not None, remove].count(True) != 1 or (days is not None and percent is None):
        raise Unusable("give one of --yen, --percent-off-basic with its --days, and --remove")
    amount = None
    if yen is not None:
        amount = adjustments.Amount(yen=parsed("--yen", lambda text: to_whole(cells.number(text)), yen))
    elif percent is not None:
        off = parsed("--percent-off-basic", lambda text: to_quantity(cells.quantity("%")(text)), percent)
        amount = adjustments.Amount(percent_off_basic=off, days=1 if days is None else days)
        if not 1 <= amount.days <= MAX_PERIOD_DAYS or not 0 < off * amount.days <= 100:
            raise Unusable("--percent-off-basic times --days must be above 0 and at most 100; check both")
    name, named_bill = parsed("--label", to_text, label), cells.narrow(bill_id)
    where = {"archive_url": archive_url, "redis_url": redis_url, "data_dir": data_dir}
    settings = SiteSettings.load(allow_placeholders=allow_placeholders or None, **where)

    async def work(connection: Connection) -> adjustments.Adjusted:
        actor = await actor_for(connection, by, reason)
        return await adjustments.adjust(connection, settings, named_bill, name, amount, actor, dry_run=dry_run)

    done = with_redis(settings, work, access="look" if dry_run else "change")
    text = f"revision {done.revision}: {views.yen(done.total_yen)} ({views.yen(done.delta_yen, signed=True)})"
    text = (
        f"{'would get' if dry_run else 'has'} {text}"
        if done.changed
        else f"is so already, at {views.yen(done.total_yen)}"
    )
    emit(as_json, {"type": "adjustment", **done._asdict()}, f"{done.bill_id} {text}.")
