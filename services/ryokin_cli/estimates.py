"""`ryokin reads`: estimates, and their settling."""

import json
from decimal import Decimal
from typing import Annotated

import typer

from ryokin.model.read import Read
from ryokin_cli.options import (
    Archive,
    DataDir,
    DryRun,
    Json,
    OnlyMonth,
    Redis,
    day_from,
    month_from,
    option,
    parsed,
    supply_point_from,
)
from ryokin_cli.output import counted, emit, finish, remark


def estimates(
    month: OnlyMonth = None, as_json: Json = False, redis_url: Redis = None, data_dir: DataDir = None
) -> None:
    """List estimated reads that no true read has settled.

    An estimate is settled by a correction, by `ryokin reads true-up`, or by true readings that follow on
    from its own. Exits 1 if any is open.
    """
    from ryokin_billing.estimates import unsettled_estimates
    from ryokin_cli.session import with_redis
    from ryokin_streams.server.connection import Connection
    from ryokin_streams.settings import Settings

    month = month and month_from(month)

    async def work(connection: Connection) -> int:
        count = 0
        async for found in unsettled_estimates(connection):
            if month in (None, found["billing_month"]):
                count += 1
                text = "{supply_point_id}  {billing_month}  {previous_read_date} to {read_date}  usage {usage}"
                emit(as_json, found, text.format(**found))
        return count

    count = with_redis(Settings.load(redis_url=redis_url, data_dir=data_dir), work, access="look")
    remark(f"{counted(count, 'estimate')} open.")
    finish(count)


def true_up(
    point: Annotated[str, typer.Argument(metavar="POINT", help="The supply point number.")],
    read_date: Annotated[str, option("--read-date", "DATE", "The day on which the meter was truly read.")],
    reading: Annotated[str | None, option("--reading", "NUMBER", "The true reading (今回指針).")] = None,
    usage: Annotated[str | None, option("--usage", "NUMBER", "Or the true usage of all the periods together.")] = None,
    max_demand_kw: Annotated[str | None, option("--max-demand-kw", "KW", "The new period's, for high voltage.")] = None,
    power_factor: Annotated[str | None, option("--power-factor", "PERCENT", "The same.")] = None,
    dry_run: DryRun = False,
    as_json: Json = False,
    archive_url: Archive = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Settle an estimate with a true reading.

    Spreads the true usage by days over the estimated periods and the one after them. Publishes each
    estimate's next revision, and the new period.
    """
    from ryokin import Unusable
    from ryokin.charges.usage import whole_usage
    from ryokin_audit.reads import archived_bills
    from ryokin_billing import estimates as settling
    from ryokin_cli.session import with_redis
    from ryokin_operations.settings import SiteSettings
    from ryokin_streams.publisher import Publisher
    from ryokin_streams.server.connection import Connection

    if (reading is None) == (usage is None):
        raise Unusable("give either --reading or --usage")
    more = {"max_demand_kw": max_demand_kw, "power_factor": power_factor}
    true = settling.TrueRead(
        supply_point_id=supply_point_from(point, "POINT"),
        read_date=day_from(read_date, "--read-date"),
        reading=_quantity("--reading", reading),
        usage=_quantity("--usage", usage),
        more={name: value for name, value in more.items() if value is not None},
    )
    settings = SiteSettings.load(archive_url=archive_url, redis_url=redis_url, data_dir=data_dir)

    async def work(connection: Connection) -> list[Read]:
        reads = await settling.true_up(connection, await settings.policy(connection), true, archived)
        publisher = Publisher(connection, dry_run=dry_run)
        for read in reads:
            await publisher.add(read)
        await publisher.flush()
        return reads

    with archived_bills(settings) as archived:
        reads = with_redis(settings, work, access="look")
    for read in reads:
        text = f"{read.previous_read_date} to {read.read_date}  revision {read.revision}  usage {whole_usage(read)}"
        emit(as_json, json.loads(read.to_event()), text)
    remark(f"{'Would publish' if dry_run else 'Published'} {counted(len(reads), 'read')}.")


def _quantity(flag: str, text: str | None) -> Decimal | None:
    from ryokin.files.tables import cells
    from ryokin.values import to_quantity

    return None if text is None else parsed(flag, lambda cell: to_quantity(cells.quantity()(cell)), text)
