"""`ryokin invoicing addresses`."""

from pathlib import Path

from ryokin.files.tables import cells
from ryokin_app.month.addresses import erase_address, import_addresses
from ryokin_app.site import Site
from ryokin_cli.options import argument
from ryokin_cli.output import finish, remark, repeat_warnings, say, sum_up, tell, warn
from ryokin_cli.running import INVOICING_URL, REDIS_URL, site_command
from ryokin_cli.terminal import progress_bar


@site_command("invoicing addresses import", INVOICING_URL, REDIS_URL)
async def load(
    site: Site, path: Path = argument("FILE", "customer_id, billing_name, postal_code, address, building.")
) -> None:
    """Load postal addresses and billing names, one row a customer.

    They go to the invoicing store alone, never to the streams or the archive.
    """
    with progress_bar(say("Importing")):
        done = await import_addresses(site, path, remark)
    text = say("Loaded the addresses of {loaded:# customer}; {bad_rows:# bad row}.", **done._asdict())
    sum_up(done._asdict(), text)
    repeat_warnings()
    for field, n in done.cleared.items():
        warn(say("{n:# customer} had a {field}, and now none; a row replaces the whole address.", n=n, field=field))
    finish(done.bad_rows or not done.loaded)


@site_command("invoicing addresses erase", INVOICING_URL)
def erase(
    site: Site, customer_id: str = argument("CUSTOMER_ID", "The customer's id (お客さま番号).", cells.code)
) -> None:
    """Erase a customer's address and billing name. Exits 1 if there was none."""
    erased, papers = erase_address(site, customer_id)
    if erased:
        text = say("Erased. Backups and written statements still have it.")
    else:
        text = say("That customer has no address here.")
    sum_up({"erased": erased}, text)
    if papers:
        tell(
            "{n:,} issued papers keep the name that they were addressed to. The issuer must keep a copy of each "
            "qualified invoice for seven years (消費税法施行令 70条の13), and the name is part of it.",
            n=papers,
        )
    finish(not erased)
