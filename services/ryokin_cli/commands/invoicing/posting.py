"""Bills into the invoicing store, and out of it again."""

from ryokin.selection import Selection
from ryokin_app.services import serve_invoicing
from ryokin_app.site import INVOICING, Site
from ryokin_cli.options import MONTHS_AND_POINT, ONCE
from ryokin_cli.output import finish, say, sum_up
from ryokin_cli.running import ARCHIVE_URL, HTTP_HOST, HTTP_PORT, INVOICING_URL, PARTITIONS, REDIS_URL, site_command
from ryokin_cli.stores import MISSING, resend_from, storing


@site_command("invoicing serve", HTTP_HOST, HTTP_PORT, REDIS_URL, INVOICING_URL, PARTITIONS)
async def serve(site: Site, once: bool = ONCE) -> None:
    """Post each (bill_id, revision) once."""
    with storing(site, once):
        n, problems = await serve_invoicing(site, once=once)
    sum_up({"posted": n, "problems": problems}, say("Posted {n:# bill}.", n=n))
    finish(once and problems)


@site_command("invoicing resend", ARCHIVE_URL, INVOICING_URL, REDIS_URL)
async def resend_posted(site: Site, selection: Selection = MONTHS_AND_POINT, missing: bool = MISSING) -> None:
    """Put posted bills on the stream again, for an archive with a gap."""
    await resend_from(site, INVOICING, selection, missing)
