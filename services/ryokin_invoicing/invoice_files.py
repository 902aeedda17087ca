"""Writes recorded invoices to their files."""

import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from sqlalchemy import Connection, select

from ryokin.events.invoice import Invoice
from ryokin.files.writing import UNFINISHED, locked, private_file
from ryokin.progress import report_progress
from ryokin.spool import pages_of
from ryokin_invoicing import schema
from ryokin_invoicing.invoices import invoices_where, note_written
from ryokin_invoicing.papers import Mark, papers_of
from ryokin_invoicing.postings import Postings
from ryokin_invoicing.printing import invoice_html

_PAGE_INVOICES = 200
_FILE_NAME = re.compile(r"([0-9]{6}-[0-9]{8}-[0-9]{4})\.html")


def invoice_as_html(connection: Connection, invoice: Invoice, mark: Mark) -> str:
    return invoice_html(invoice, papers_of(connection, invoice.statements, mark))


def unknown_invoices_in(folder: Path, postings: Postings) -> Iterator[str]:
    """The numbers of the folder's invoices that the store has no record of."""
    if not folder.is_dir():
        return
    number = schema.invoices.c.number
    with os.scandir(folder) as files:
        numbers = (shape[1] for file in files if (shape := _FILE_NAME.fullmatch(file.name)))
        for page in map(set, pages_of(numbers, _PAGE_INVOICES)):
            yield from sorted(page - set(postings.scalars(select(number).where(number.in_(page)))))


def write_invoices(postings: Postings, month: str, folder: Path, customer_id: str | None) -> int:
    """Each that has no file yet; and, as a reprint, each of the month whose file has gone from this folder."""
    column = schema.invoices.c
    place = str(folder.resolve())
    written = 0
    own = [column.customer_id == customer_id] if customer_id else []
    with locked(folder):
        for draft in folder.glob(f".*.html.*{UNFINISHED}"):  # which a killed run has left
            draft.unlink(missing_ok=True)
        earlier = select(column.number).where(column.billing_month == month, column.written_to == place, *own)
        for number in postings.scalars(earlier):
            if not (folder / f"{number}.html").exists():
                written += _write(postings, list(invoices_where(postings, column.number == number)), folder, "reprint")
        for page in pages_of(invoices_where(postings, column.written_to.is_(None), *own), _PAGE_INVOICES):
            written += _write(postings, page, folder, "original")
            note_written(postings, [invoice.invoice_number for invoice in page], place)
            report_progress(written)
    return written


def _write(postings: Postings, invoices: list[Invoice], folder: Path, mark: Mark) -> int:
    statements = [statement for invoice in invoices for statement in invoice.statements]
    with postings.engine.connect() as connection:
        papers = iter(papers_of(connection, statements, mark))
    for invoice in invoices:
        with private_file(folder / f"{invoice.invoice_number}.html") as file:
            file.write(invoice_html(invoice, list(islice(papers, len(invoice.items)))))
    return len(invoices)
