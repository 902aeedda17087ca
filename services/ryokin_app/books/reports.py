"""Sums of movements: the report, and the journal."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ryokin.errors import Unusable
from ryokin.files.writing import csv_file
from ryokin_app.books.catching_up import warn_of_unposted_bills
from ryokin_app.site import Site
from ryokin_invoicing.journal import USUAL_ACCOUNTS, accounts_in, journal_entries, write_plain, write_yayoi
from ryokin_invoicing.movements import selected, sums, sums_of_named_measures, yen_of
from ryokin_messages.message import Message

# The movements' column for each way of grouping.
GROUPINGS = {
    "supply": "supply",
    "region": "region",
    "plan": "plan",
    "customer": "customer_id",
    "month": "billing_month",
    "bill": "subject",
}
REPORT_FIELDS = ("bills", "kwh", "m3", "total_yen", "tax_yen", "levy_yen", "levy_relief_yen", "special_measure_yen")


class JournalTotals(NamedTuple):
    """`yen` is the sum of the debits, and so of the credits."""

    entries: int
    yen: int


def report_rows(
    site: Site,
    month: str | None,
    first: date | None,
    last: date | None,
    by: Sequence[str] = (),
    *,
    with_items: bool = False,
) -> Iterator[dict[str, Any]]:
    """One for each group whose movements do not cancel out; or with no grouping, the one total.

    After the `REPORT_FIELDS`, all have a field for each named special measure that any has.
    """
    conditions = selected(month, first, last, with_items=with_items)
    columns = [GROUPINGS[name] for name in by]
    postings = site.invoicing()
    with postings.engine.connect() as connection:
        warn_of_unposted_bills(site, postings)
        measures = sums_of_named_measures(connection, conditions, columns)
        names = sorted({name for own in measures.values() for name in own})
        for keys, amounts in sums(connection, conditions, columns):
            figures = {name: getattr(amounts, name) for name in REPORT_FIELDS}
            figures |= {f"{name}_measure_yen": yen_of(measures.get(keys, {}).get(name, 0)) for name in names}
            if any(figures.values()) or not by:
                yield dict(zip(by, keys, strict=True)) | figures


def write_journal(
    site: Site, first: date, last: date, path: Path, accounts: Path | None = None, *, for_yayoi: bool = False
) -> JournalTotals:
    named = accounts_in(accounts) if accounts else USUAL_ACCOUNTS
    postings = site.invoicing()
    with postings.engine.connect() as connection:
        warn_of_unposted_bills(site, postings)
        entries = list(journal_entries(connection, first, last, named))
    try:
        with csv_file(path, "cp932" if for_yayoi else "utf-8-sig") as file:
            (write_yayoi if for_yayoi else write_plain)(entries, file)
    except UnicodeEncodeError as error:
        raise Unusable(Message("journal.not_shift_jis", text=error.object[error.start : error.end])) from None
    return JournalTotals(len(entries), sum(entry.yen for entry in entries))
