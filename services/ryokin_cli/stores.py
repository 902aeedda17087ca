"""What the archive's commands and the invoicing store's have in common."""

from contextlib import AbstractContextManager, nullcontext

from ryokin.errors import Unusable
from ryokin.selection import Selection
from ryokin_app.recovery.resend import resend
from ryokin_app.results import configure_logs
from ryokin_app.site import Site
from ryokin_cli.options import switch
from ryokin_cli.output import say, sum_up, tell
from ryokin_cli.terminal import progress_bar
from ryokin_messages.message import Phrase

MISSING = switch("--missing", "Only the revisions that the other store lacks.")


def storing(site: Site, once: bool) -> AbstractContextManager[None]:
    """A single run shows its progress, and a service keeps a log."""
    if once:
        return progress_bar(say("Storing"))
    configure_logs(site.settings.log_level)
    return nullcontext()


async def resend_from(site: Site, store: str, selection: Selection, missing: bool) -> None:
    if selection == Selection() and not missing:
        raise Unusable(Phrase("say which bills, with --month, --from, --to, --supply-point or --missing"))
    if missing and selection != Selection(selection.first_month, selection.first_month):
        raise Unusable(Phrase("--missing can be narrowed by --month only"))
    with progress_bar(say("Sending")):
        n, facts = await resend(site, store, selection, only_missing=missing)
    sum_up({"resent": n}, say("Sent {n:# bill} again.", n=n))
    if facts:
        tell("Copied {n:,} invoices, items, statements and closes.", n=facts)
