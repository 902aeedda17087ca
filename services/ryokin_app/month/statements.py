"""Statements by themselves, and the export of postings."""

from pathlib import Path

from ryokin.errors import StoreAway
from ryokin.files.writing import csv_file
from ryokin_app.books.catching_up import take_from_archive, warn_of_unposted_bills
from ryokin_app.site import Site
from ryokin_invoicing.export import write_export
from ryokin_invoicing.holdings import Position
from ryokin_invoicing.printing import statement_html
from ryokin_invoicing.settings import Issuer
from ryokin_invoicing.statements import MonthsStatements, Written, file_name, paper_of_bill, positions_of
from ryokin_messages.message import Message


def issuer_of_site(site: Site) -> Issuer | None:
    issuer = site.invoicing_settings.issuer
    if issuer and not issuer.has_its_check_digit:
        site.warn(Message("invoicing.check_digit", number=issuer.registration_number))
    return issuer


def statement(
    site: Site, bill_id: str, revision: int | None, copy: int | None = None, *, keeps_issuer: bool = True
) -> tuple[str, str]:
    """Its usual file name, and its HTML. Looking at it issues nothing."""
    paper = paper_of_bill(site.invoicing(), bill_id, revision, copy, issuer_of_site(site), keeps=keeps_issuer)
    if paper.recipient.name is None:
        site.warn(Message("statements.without_name", count=1, names=[paper.recipient.customer_id]))
    return file_name(paper.statement), statement_html(paper)


def write_statements(
    site: Site, month: str, folder: Path, *, only_new: bool = False, new_issuer: bool = False
) -> Written:
    postings, archive = site.invoicing(), None
    try:
        archive = site.archive_if_any()
    except StoreAway as error:
        site.warn(Message("books.archive_not_read", error=error.detail))
    if archive:  # one that then fails stops the run, as it may know of statements that the store has lost
        take_from_archive(archive, postings)
        warn_of_unposted_bills(site, postings)
    done = MonthsStatements(postings, month, folder, issuer_of_site(site), only_new, new_issuer).write()
    for kind, examples in done.doubts.items():
        if examples.count:
            site.warn(Message(f"statements.{kind}", count=examples.count, names=examples.names))
    return done


def export_month(site: Site, month: str, path: Path) -> int:
    """Returns the number of postings."""
    postings = site.invoicing()
    with csv_file(path) as file:
        warn_of_unposted_bills(site, postings)
        return write_export(postings.of_month(month), file)


def positions_of_bill(site: Site, bill_id: str) -> list[Position]:
    """What each customer who has had it holds, against what now stands."""
    return positions_of(site.invoicing(), bill_id)
