"""`ryokin invoicing`."""

from pathlib import Path
from typing import Annotated

import typer

from ryokin_cli import accept, addresses, close, recovery
from ryokin_cli.options import (
    DataDir,
    HttpHost,
    HttpPort,
    Invoicing,
    Json,
    Month,
    Once,
    Partitions,
    Redis,
    group,
    month_from,
    option,
)
from ryokin_cli.output import counted, emit, finish, progress_bar, remark, show

app = group("Post bills, close a month, and write statements and an accounting export.")


@app.command()
def serve(
    once: Once = False,
    http_host: HttpHost = None,
    http_port: HttpPort = None,
    as_json: Json = False,
    redis_url: Redis = None,
    invoicing_url: Invoicing = None,
    data_dir: DataDir = None,
    partitions: Partitions = None,
) -> None:
    """Post each (bill_id, revision) once."""
    from ryokin_cli.session import run_consumer, with_redis
    from ryokin_invoicing.database import open_postings
    from ryokin_invoicing.service import InvoicingService
    from ryokin_invoicing.settings import InvoicingSettings
    from ryokin_streams.server.connection import Connection

    where = {"redis_url": redis_url, "data_dir": data_dir, "invoicing_url": invoicing_url, "partitions": partitions}
    settings = InvoicingSettings.load(http_host=http_host, http_port=http_port, **where)

    async def work(connection: Connection) -> InvoicingService:
        with open_postings(settings, create=True) as postings:
            service = InvoicingService(connection, postings, settings)
            await run_consumer(service, once=once)
            return service

    service = with_redis(settings, work, service=not once)
    counts = {"posted": service.posted, "problems": service.problems}
    emit(as_json, {"type": "summary", **counts}, f"Posted {counted(service.posted, 'bill')}.")
    finish(once and service.problems)


@app.command()
def statement(
    bill_id: Annotated[str, typer.Argument(metavar="BILL_ID", help="Such as 0400000000000000000001-20260109.")],
    revision: Annotated[int | None, option("--revision", "N", "Default: the latest.")] = None,
    out: Annotated[Path | None, option("--out", "FILE", "Default: BILL_ID-REVISION.html here.")] = None,
    invoicing_url: Invoicing = None,
    data_dir: DataDir = None,
) -> None:
    """Write a printable Japanese statement (適格請求書).

    Set RYOKIN_ISSUER_NAME and RYOKIN_ISSUER_REGISTRATION_NUMBER first. A statement keeps the issuer that it
    was posted, or else first written, with.
    """
    from ryokin.files.writing import private_file
    from ryokin_invoicing.database import open_postings
    from ryokin_invoicing.month_statements import file_name
    from ryokin_invoicing.settings import InvoicingSettings
    from ryokin_invoicing.statement import statement_of

    settings = InvoicingSettings.load(data_dir=data_dir, invoicing_url=invoicing_url)
    with open_postings(settings) as postings:
        posting, html = statement_of(postings, bill_id, revision, settings.issuer)
    path = out or Path(file_name(posting))
    with private_file(path) as file:
        file.write(html)
    show(str(path))


@app.command()
def statements(
    month: Month,
    out: Annotated[Path, option("--out", "DIR", "The folder for BILL_ID-REVISION.html.")],
    only_new: Annotated[bool, option("--only-new", None, "Only those that this command has never written.")] = False,
    new_issuer: Annotated[
        bool, option("--new-issuer", None, "Put today's issuer in place of the one kept, to mend a slip.")
    ] = False,
    as_json: Json = False,
    invoicing_url: Invoicing = None,
    data_dir: DataDir = None,
) -> None:
    """Write the statement of each bill's latest revision."""
    from ryokin_invoicing.database import open_postings
    from ryokin_invoicing.month_statements import write_statements
    from ryokin_invoicing.settings import InvoicingSettings

    settings, month = InvoicingSettings.load(data_dir=data_dir, invoicing_url=invoicing_url), month_from(month)
    with open_postings(settings) as postings, progress_bar("Writing") as progress:
        done = write_statements(
            postings, month, out, settings.issuer, only_new=only_new, new_issuer=new_issuer, progress=progress
        )
    text = f"Wrote {counted(done.statements, 'statement')} to {out}"
    emit(
        as_json,
        {"type": "summary", **vars(done)},
        text + (f"; {done.written_before:,} were written before." if only_new else "."),
    )
    for count, warning in (
        (done.with_placeholders, "rest on placeholders, and must not be sent"),
        (done.without_address, "have no address; `ryokin invoicing addresses import` loads them"),
        (
            done.of_an_unwritten_revision,
            "correct or cancel a revision that this command never wrote; unless it went out another way, "
            "the customer owes the new total alone and is due no refund",
        ),
        (done.of_another_issuer, "name the issuer as it was, not as it is set now"),
    ):
        if count:
            remark(f"Warning: {count:,} {warning}.")
    if not done.statements and not done.written_before:
        remark(f"No bill of {month} has been posted; check the month, and run `ryokin invoicing serve --once`.")
        finish(True)


@app.command()
def export(
    month: Month,
    out: Annotated[Path | None, option("--out", "FILE", "Default: bills-MONTH.csv here.")] = None,
    invoicing_url: Invoicing = None,
    data_dir: DataDir = None,
) -> None:
    """Write a month's postings as CSV for Japanese Excel."""
    from ryokin.files.writing import csv_file
    from ryokin_invoicing.database import open_postings
    from ryokin_invoicing.export import write_export
    from ryokin_invoicing.settings import InvoicingSettings

    month = month_from(month)
    path = out or Path(f"bills-{month}.csv")
    with (
        open_postings(InvoicingSettings.load(data_dir=data_dir, invoicing_url=invoicing_url)) as postings,
        csv_file(path) as file,
    ):
        rows = write_export(postings.of_month(month), file)
    show(f"Wrote {counted(rows, 'posting')} to {path}")


app.command()(close.close)
app.command()(accept.accept)
app.add_typer(addresses.app, name="addresses")
app.command("resend")(recovery.resend_posted)
