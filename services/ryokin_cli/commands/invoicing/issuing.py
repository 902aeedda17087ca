"""Invoices, and the account items that go on them."""

from dataclasses import asdict
from datetime import date
from pathlib import Path

from ryokin.errors import parsed
from ryokin.events.invoice import Invoice
from ryokin.files.tables import cells
from ryokin.files.writing import private_file
from ryokin.values import to_text
from ryokin_app.books.issuing import IssueRequest, LeftOut, issue, list_invoices, reprint
from ryokin_app.books.items import import_items
from ryokin_app.site import Signature, Site
from ryokin_cli.options import DRY_RUN, MONTH, ONLY_MONTH, argument, option, required, switch
from ryokin_cli.output import finish, remark, repeat_warnings, say, show, show_json, sum_up, tell
from ryokin_cli.running import ARCHIVE_URL, BY, INVOICING_URL, REDIS_URL, site_command
from ryokin_cli.terminal import progress_bar

ONLY_CUSTOMER = option("--customer", "ID", "Only this customer.")


def _customer(given: str | None) -> str | None:
    """An empty one, as from a shell's variable that is not set, must not stand for everyone."""
    return None if given is None else parsed("--customer", lambda text: to_text(cells.code(text)), given)


@site_command("invoicing issue", ARCHIVE_URL, INVOICING_URL, REDIS_URL)
async def issue_invoices(
    site: Site,
    month: str = MONTH,
    out: Path = required("--out", "DIR", "The folder for NUMBER.html."),
    issue_date: date | None = option("--issue-date", "DATE", "Default: today in Japan.", cells.parsed_day),
    due_date: date | None = option(
        "--due-date", "DATE", "Default: the first bank day from RYOKIN_DUE_DAYS (30) days later.", cells.parsed_day
    ),
    customer_id: str | None = ONLY_CUSTOMER,
    mended: bool = switch(
        "--mended", "Also correct the month's statements whose recipient's name or issuer has changed."
    ),
    dry_run: bool = DRY_RUN,
    signed: Signature = BY,
) -> None:
    """Give each customer one invoice for all that they have not been issued.

    It takes their bills and account items up to the month, and corrections and cancellations of any month. A second
    run issues nothing, and writes any file that is missing.

    A bill that is outdated, rests on a placeholder or counts usage twice is left out, and so is a customer with no
    name. Each is named, and the command exits 1.
    """

    def report(found: Invoice | LeftOut) -> None:
        if isinstance(found, Invoice):
            _show_invoice(found)
            return
        who = " ".join(filter(None, (found.customer_id, found.bill_id)))
        tell("Left out {who}: {cause}", who=who, cause=found.message)

    request = IssueRequest(month, out, issue_date, due_date, _customer(customer_id), mended, dry_run)
    with progress_bar(say("Issuing"), beside_output=True):
        run = await issue(site, request, signed, report)
    if dry_run:
        tell("Would issue {invoices:# invoice} for {amount_yen:¥}; {left_out:,} left out.", **asdict(run))
    else:
        tell("Issued {invoices:# invoice} for {amount_yen:¥}; {left_out:,} left out.", **asdict(run))
        tell("Wrote {n:# file} to {out}.", n=run.files_written, out=out)
    finish(run.left_out)


def _show_invoice(invoice: Invoice) -> None:
    show_json(invoice.model_dump(mode="json", exclude_none=True) | {"invoice_number": invoice.invoice_number or None})
    about = {"yen": invoice.amount_yen, "n": len(invoice.items), "issued": invoice.issue_date, "due": invoice.due_date}
    text = say("{yen:¥}  {n:# statement}  issued {issued}, due {due}", **about)
    show(f"{invoice.invoice_number or '-'}  {invoice.customer_id}  {text}")


@site_command("invoicing invoices", INVOICING_URL)
def invoices(site: Site, customer_id: str | None = ONLY_CUSTOMER, month: str | None = ONLY_MONTH) -> None:
    """List the invoices that have been issued."""
    n = yen = 0
    for invoice in list_invoices(site, _customer(customer_id), month):
        n, yen = n + 1, yen + invoice.amount_yen
        _show_invoice(invoice)
    tell("{n:# invoice}, {yen:¥} in all.", n=n, yen=yen)


@site_command("invoicing reprint", INVOICING_URL, has_json=False)
def print_again(
    site: Site,
    number: str = argument("NUMBER", "The invoice's number.", cells.narrow),
    out: Path | None = option("--out", "FILE", "Default: NUMBER-reprint.html here."),
) -> None:
    """Write an invoice again as it was issued, marked 再発行."""
    html = reprint(site, number)
    path = out or Path(f"{number}-reprint.html")
    with private_file(path) as file:
        file.write(html)
    show(str(path))


@site_command("invoicing items import", ARCHIVE_URL, INVOICING_URL, REDIS_URL)
async def load_items(
    site: Site,
    path: Path = argument(
        "FILE", "item_id, customer_id, billing_month, label, tax; and yen, or quantity and unit_price."
    ),
    go_back: bool = switch("--go-back", "Let a row that was loaded before undo a later correction."),
    dry_run: bool = DRY_RUN,
    signed: Signature = BY,
) -> None:
    """Load amounts that belong to a customer and not to a meter.

    Such are late interest, a goodwill credit and solar buy-back. Loading a row again adds nothing. Other content under
    the same item_id corrects the item, and 0 yen takes it back.
    """
    with progress_bar(say("Importing")):
        done = await import_items(site, path, signed, remark, may_go_back=go_back, dry_run=dry_run)
    text = say(
        "Items: {added:,} added, {corrected:,} corrected, {unchanged:,} unchanged; {bad_rows:# bad row}.",
        **asdict(done),
    )
    sum_up({**asdict(done), "dry_run": dry_run}, text)
    if dry_run:
        tell("Nothing was changed.")
    repeat_warnings()
    finish(done.bad_rows)
