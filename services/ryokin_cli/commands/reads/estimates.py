"""Estimates, and their settling."""

import json
from datetime import date
from decimal import Decimal
from typing import Annotated

from ryokin.charges.usage import whole_usage
from ryokin.errors import Unusable
from ryokin.files.tables import cells
from ryokin.values import to_quantity
from ryokin_app.reads.estimates import TrueRead, true_up, unsettled_estimates
from ryokin_app.site import Site
from ryokin_cli.options import ARCHIVE_URL, REDIS_URL, DryRun, OnlyMonth, Point, option
from ryokin_cli.output import emit, finish, remark, say
from ryokin_cli.running import site_command
from ryokin_messages.message import Phrase


@site_command("reads estimates", REDIS_URL)
async def estimates(site: Site, month: OnlyMonth = None) -> None:
    """List estimated reads that no true read has settled.

    An estimate is settled by a correction, by `ryokin reads true-up`, or by true readings that follow on
    from its own. Exits 1 if any is open.
    """
    n = 0
    async for found in unsettled_estimates(site, month):
        n, fields = n + 1, found._asdict()
        text = say("{previous_read_date} to {read_date}  usage {usage}", **fields)
        emit({"type": "estimate", **fields}, f"{found.supply_point_id}  {found.billing_month}  {text}")
    remark(say("{n:# estimate} open.", n=n))
    finish(n)


def _quantity(text: str) -> Decimal:
    return to_quantity(cells.quantity()(text))


@site_command("reads true-up", ARCHIVE_URL, REDIS_URL)
async def settle(
    site: Site,
    point: Point,
    read_date: Annotated[
        date, option("--read-date", "DATE", "The day on which the meter was truly read.", cells.parsed_day)
    ],
    reading: Annotated[Decimal | None, option("--reading", "NUMBER", "The true reading (今回指針).", _quantity)] = None,
    usage: Annotated[
        Decimal | None, option("--usage", "NUMBER", "Or the true usage of all the periods together.", _quantity)
    ] = None,
    max_demand_kw: Annotated[str | None, option("--max-demand-kw", "KW", "The new period's, for high voltage.")] = None,
    power_factor: Annotated[
        str | None, option("--power-factor", "PERCENT", "The new period's, for high voltage.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Settle an estimate with a true reading.

    Spreads the true usage by days over the estimated periods and the one after them. Publishes each
    estimate's next revision, and the new period.
    """
    if (reading is None) == (usage is None):
        raise Unusable(Phrase("give either --reading or --usage"))
    more = {"max_demand_kw": max_demand_kw, "power_factor": power_factor}
    more = {name: value for name, value in more.items() if value is not None}
    reads = await true_up(site, TrueRead(point, read_date, reading, usage, more), dry_run=dry_run)
    for read in reads:
        about = {"first": read.previous_read_date, "last": read.read_date, "usage": whole_usage(read)}
        text = say("{first} to {last}  revision {revision}  usage {usage}", revision=read.revision, **about)
        emit(json.loads(read.to_event()), text)
    count = say("{n:# read}", n=len(reads))
    remark(say("Would publish {reads}.", reads=count) if dry_run else say("Published {reads}.", reads=count))
