"""Estimates, and their settling."""

import json
from datetime import date
from decimal import Decimal

from ryokin.charges.usage import whole_usage
from ryokin.errors import Unusable
from ryokin.files.tables import cells
from ryokin.values import to_quantity
from ryokin_app.reads.estimates import TrueRead, true_up, unsettled_estimates
from ryokin_app.site import Site
from ryokin_cli.options import DRY_RUN, ONLY_MONTH, POINT, option, required
from ryokin_cli.output import emit, finish, remark, say, tell
from ryokin_cli.running import ARCHIVE_URL, REDIS_URL, site_command
from ryokin_messages.message import Phrase


@site_command("reads estimates", REDIS_URL)
async def estimates(site: Site, month: str | None = ONLY_MONTH) -> None:
    """List estimated reads that no true read has settled.

    An estimate is settled by a correction, by `ryokin reads true-up`, or by true readings that follow on
    from its own. Exits 1 if any is open.
    """
    n = 0
    async for found in unsettled_estimates(site, month):
        n, fields = n + 1, found._asdict()
        text = say("{previous_read_date} to {read_date}  usage {usage}", **fields)
        emit({"type": "estimate", **fields}, f"{found.supply_point_id}  {found.billing_month}  {text}")
    tell("{n:# estimate} open.", n=n)
    finish(n)


def _quantity(text: str) -> Decimal:
    return to_quantity(cells.quantity()(text))


@site_command("reads true-up", ARCHIVE_URL, REDIS_URL)
async def settle(
    site: Site,
    point: str = POINT,
    read_date: date = required("--read-date", "DATE", "The day on which the meter was truly read.", cells.parsed_day),
    reading: Decimal | None = option("--reading", "NUMBER", "The true reading (今回指針).", _quantity),
    usage: Decimal | None = option("--usage", "NUMBER", "Or the true usage of all the periods together.", _quantity),
    max_demand_kw: str | None = option("--max-demand-kw", "KW", "The new period's, for high voltage."),
    power_factor: str | None = option("--power-factor", "PERCENT", "The new period's, for high voltage."),
    dry_run: bool = DRY_RUN,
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
