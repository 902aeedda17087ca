"""What goes to customers and to accounting, from the invoicing store."""

from pathlib import Path

from ryokin.files.writing import csv_file
from ryokin.progress import Progress
from ryokin_app.site import Site
from ryokin_invoicing import month_statements
from ryokin_invoicing.export import write_export
from ryokin_invoicing.line_factors import factors_shown as factors_shown
from ryokin_invoicing.statement import amount_text as amount_text
from ryokin_invoicing.statement import statement_of


def statement(site: Site, bill_id: str, revision: int | None, *, keeps_issuer: bool = True) -> tuple[str, str]:
    """Its usual file name, and its HTML."""
    with site.invoicing() as postings:
        posting, html = statement_of(postings, bill_id, revision, site.invoicing_settings.issuer, keeps=keeps_issuer)
    return month_statements.file_name(posting), html


def write_statements(
    site: Site,
    month: str,
    folder: Path,
    *,
    only_new: bool = False,
    new_issuer: bool = False,
    progress: Progress | None = None,
) -> month_statements.Written:
    with site.invoicing() as postings:
        issuer = site.invoicing_settings.issuer
        return month_statements.write_statements(
            postings, month, folder, issuer, only_new=only_new, new_issuer=new_issuer, progress=progress
        )


def export_month(site: Site, month: str, path: Path) -> int:
    """Returns the number of postings."""
    with site.invoicing() as postings, csv_file(path) as file:
        return write_export(postings.of_month(month), file)
