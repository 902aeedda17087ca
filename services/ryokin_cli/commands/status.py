"""`ryokin status`."""

from dataclasses import asdict

from ryokin_app.site import Site
from ryokin_app.status import status
from ryokin_cli.output import finish, remark, say, show, show_json, show_table, warn
from ryokin_cli.running import REDIS_URL, site_command

_COLUMNS = ("partition", "reads_in", "billed", "duplicate", "rejected", "held", "waiting", "unaccounted")


@site_command("status", REDIS_URL)
async def show_status(site: Site) -> None:
    """Show where every read has gone.

    For each partition, reads in = billed + duplicate + rejected + held + waiting. Exits 1 if not, or if
    Redis has lost data. Warns of a consumer that has long been away, and of a second invoicing store.
    """
    health = await status(site)
    for item in health.partitions:
        show_json(asdict(item) | {"waiting": item.waiting, "unaccounted": item.unaccounted})
    show(f"Redis    {health.endpoint}\n{say('Catalog')}  {health.catalog_hash or say('none published')}\n")
    rows = [[getattr(item, name) for name in _COLUMNS] for item in health.partitions]
    show_table([say("partition|reads in|billed|duplicate|rejected|held|waiting|unaccounted").split("|"), *rows])
    for warning in health.warnings:
        warn(warning)
    for fault in health.faults:
        remark(fault)
    finish(health.faults)
