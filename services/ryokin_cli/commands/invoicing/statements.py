"""What goes to customers and to accounting."""

from pathlib import Path

from ryokin.files.writing import private_file
from ryokin_app.month.statements import export_month, statement, write_statements
from ryokin_app.site import Site
from ryokin_cli.options import BILL_ID, MONTH, option, required, switch
from ryokin_cli.output import finish, say, show, sum_up, tell
from ryokin_cli.running import ARCHIVE_URL, INVOICING_URL, site_command
from ryokin_cli.terminal import progress_bar


@site_command("invoicing statement", INVOICING_URL, has_json=False)
def write_one(
    site: Site,
    bill_id: str = BILL_ID,
    revision: int | None = option("--revision", "N", "Default: the latest."),
    out: Path | None = option("--out", "FILE", "Default: BILL_ID-REVISION.html here."),
    copy: int | None = option("--copy", "N", "Which of the revision's statements, from 1. Default: the last."),
) -> None:
    """Write a printable Japanese statement (適格請求書).

    Set RYOKIN_ISSUER_NAME and RYOKIN_ISSUER_REGISTRATION_NUMBER first. A statement keeps the issuer that it
    was posted, or else first written, with.

    Looking at it issues nothing. One that has been issued is marked 再発行, and any other is marked as a draft.
    """
    name, html = statement(site, bill_id, revision, copy)
    path = out or Path(name)
    with private_file(path) as file:
        file.write(html)
    show(str(path))


@site_command("invoicing statements", ARCHIVE_URL, INVOICING_URL)
def write_all(
    site: Site,
    month: str = MONTH,
    out: Path = required("--out", "DIR", "The folder for BILL_ID-REVISION.html."),
    only_new: bool = switch("--only-new", "Only those that this command has never written."),
    new_issuer: bool = switch("--new-issuer", "Put today's issuer in place of the one kept, to mend a slip."),
) -> None:
    """Write the statement of each bill's latest revision.

    What it writes counts as issued. `ryokin invoicing issue` gives each customer one invoice with a due date instead.
    """
    with progress_bar(say("Writing")):
        done = write_statements(site, month, out, only_new=only_new, new_issuer=new_issuer)
    counts = {"statements": done.statements, "written_before": done.written_before}
    counts |= {kind: found.count for kind, found in done.doubts.items()}
    if only_new:
        text = say(
            "Wrote {statements:# statement} to {out}; {written_before:,} were written before.", out=out, **counts
        )
    else:
        text = say("Wrote {statements:# statement} to {out}.", out=out, **counts)
    sum_up(counts, text)
    if is_empty := not done.bills:
        tell(
            "No bill of {month} has been posted; check the month, and run `ryokin invoicing serve --once`.", month=month
        )
    finish(is_empty)


@site_command("invoicing export", ARCHIVE_URL, INVOICING_URL, has_json=False)
def export(
    site: Site,
    month: str = MONTH,
    out: Path | None = option("--out", "FILE", "Default: bills-MONTH.csv here."),
) -> None:
    """Write a month's postings as CSV for Japanese Excel.

    Only its last column, 計上額, can be summed. For totals, use `ryokin invoicing report`.
    """
    path = out or Path(f"bills-{month}.csv")
    show(say("Wrote {n:# posting} to {path}", n=export_month(site, month, path), path=path))
