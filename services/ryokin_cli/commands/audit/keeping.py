"""Filling the archive, and trimming what it holds from Redis."""

from ryokin_app.services import serve_audit, trim
from ryokin_app.site import Site
from ryokin_cli.options import ONCE, option, switch
from ryokin_cli.output import finish, prints_json, say, show_json, sum_up, tell, warn
from ryokin_cli.running import ARCHIVE_URL, HTTP_HOST, HTTP_PORT, PARTITIONS, REDIS_URL, setting, site_command
from ryokin_cli.stores import storing

KEEP_HOURS = setting("keep_hours", float, "--keep-hours", "H", "Trim only older entries. Default: 24.")


@site_command("audit serve", KEEP_HOURS, ARCHIVE_URL, HTTP_HOST, HTTP_PORT, REDIS_URL, PARTITIONS)
async def serve(
    site: Site,
    once: bool = ONCE,
    from_start: bool = switch("--from-start", "Read the streams again from their first entries."),
) -> None:
    """Archive bills, rejections, changes and catalogs.

    Without --once it runs until stopped, and also trims the streams as `ryokin audit trim` does.
    """
    with storing(site, once):
        n, problems = await serve_audit(site, once=once, from_start=from_start)
    sum_up({"archived": n, "problems": problems}, say("Archived {n:# record}.", n=n))
    finish(once and problems)


@site_command("audit trim", KEEP_HOURS, ARCHIVE_URL, REDIS_URL)
async def trim_the_streams(
    site: Site,
    drop: list[str] | None = option(
        "--drop-group", "NAME", "First destroy this group, of a consumer that has gone for good."
    ),
) -> None:
    """Delete stream entries that nobody needs any more.

    An entry goes once every consumer group has acknowledged it and, for outputs, the archive holds it.
    Bills also wait for each group in RYOKIN_BILL_CONSUMERS (default: invoicing) to exist.

    The ledger's copy of each read goes too, once the archive holds it, whatever its age.
    """
    results, problems = await trim(site, drop or ())
    for result in results:
        show_json(result._asdict())
        if result.absent_group and not prints_json():
            tell("{stream}: kept whole for the group {absent_group}, which has not started", **result._asdict())
    for name in sorted({name for result in results for name in result.waits_for}):
        mend = say("start its service")
        if name != "billing":
            mend += say(", or if that has gone for good, pass --drop-group {name}", name=name)
        warn(say("entries are kept for the group {name}, which has not taken them; {mend}.", name=name, mend=mend))
    tell("Entries deleted: {n:,}.", n=sum(result.entries for result in results))
    finish(problems)
