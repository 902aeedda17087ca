"""What the accountants are told: the report, the journal and unbilled revenue."""

import csv
import sys
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from itertools import chain, islice
from pathlib import Path

from ryokin.errors import Unusable, parsed, shortened
from ryokin.files.tables import cells
from ryokin.files.writing import spreadsheet_text
from ryokin.ledger.accrual import Accrued
from ryokin_app.books.accruals import accruals
from ryokin_app.books.reports import GROUPINGS, REPORT_FIELDS, report_rows, write_journal
from ryokin_app.site import Site
from ryokin_cli.options import ONLY_MONTH, one_of, option, required, switch
from ryokin_cli.output import emit, prints_json, say, show, show_json, show_table, sum_up, yen_or
from ryokin_cli.running import ALLOW_PLACEHOLDERS, ARCHIVE_URL, INVOICING_URL, REDIS_URL, site_command
from ryokin_cli.terminal import progress_bar
from ryokin_messages.message import Phrase

_FROM = "--posted-from", "DATE", "The first day of posting.", cells.parsed_day
_TO = "--posted-to", "DATE", "The last day of posting.", cells.parsed_day
_HEADED = ("supply", "region", "plan", "customer", "month", "bill")
_KEYS = {"customer": "customer_id", "month": "billing_month", "bill": "bill_id"}


def _require_in_order(first: date | None, last: date | None) -> None:
    if first and last and last < first:
        raise Unusable(Phrase("--posted-to is before --posted-from; swap them"))


def _grouping(name: str) -> str:
    return one_of(GROUPINGS, name.strip(), Phrase("{name!r} is not a grouping", name=shortened(name)))


@site_command("invoicing report", ARCHIVE_URL, INVOICING_URL)
def report(
    site: Site,
    month: str | None = ONLY_MONTH,
    first: date | None = option(*_FROM),
    last: date | None = option(*_TO),
    by: list[str] | None = option("--by", "NAMES", "Any of supply, region, plan, customer, month and bill."),
    with_items: bool = switch("--with-items", "Count account items too, as kinds of supply of their own."),
    as_csv: bool = switch("--csv", "Print CSV."),
) -> None:
    """Total the bills of a billing month, or the movements of some days.

    Each revision takes out what the one before put in, and puts in its own. So a month's total is the close's, and the
    days since the last report show what has changed. The levy is before its relief.
    """
    if not (month or first or last):
        raise Unusable(Phrase("give --month, or --posted-from and --posted-to"))
    _require_in_order(first, last)
    names = list(dict.fromkeys(parsed("--by", _grouping, name) for given in by or () for name in given.split(",")))
    rows = report_rows(site, month, first, last, names, with_items=with_items)
    first_row = list(islice(rows, 1))
    rows = chain(first_row, rows)
    measures = [name for row in first_row for name in row][len(names) + len(REPORT_FIELDS) :]
    if prints_json():
        for row in rows:
            show_json(row | {key: row[name] for name, key in _KEYS.items() if name in row})
    elif as_csv:
        writer = csv.writer(sys.stdout)
        writer.writerow([*names, *REPORT_FIELDS, *measures])
        writer.writerows([spreadsheet_text(v) if name in names else v for name, v in row.items()] for row in rows)
    else:
        figures = say("bills|kWh|m³|yen|tax|levy|levy relief|special measures").split("|") + measures
        table = [list(row.values()) for row in rows]
        totals = [sum(row[column] for row in table) for column in range(-len(figures), 0)]
        last_row = [[say("total"), *[""] * (len(names) - 1), *totals]] if names else []
        headings = dict(zip(_HEADED, say("supply|region|plan|customer|month|bill").split("|"), strict=True))
        show_table([[*map(headings.get, names), *figures], *table, *last_row])


def _format(name: str) -> str:
    return one_of(("plain", "yayoi"), name, Phrase("{name!r} is not a format", name=shortened(name)))


@site_command("invoicing journal", ARCHIVE_URL, INVOICING_URL)
def journal(
    site: Site,
    first: date = required(*_FROM),
    last: date = required(*_TO),
    out: Path = required("--out", "FILE", "The CSV file to write."),
    form: str | None = option(
        "--format", "plain|yayoi", "yayoi is the import file of 弥生会計. Default: plain.", _format
    ),
    accounts: Path | None = option("--accounts", "FILE", "Your own account names: role, supply, account."),
) -> None:
    """Write the journal entries (仕訳) of some days, for bills and account items."""
    _require_in_order(first, last)
    done = write_journal(site, first, last, out, accounts, for_yayoi=form == "yayoi")
    text = say("Wrote {entries:,} entries to {out}. Debits and credits are {yen:¥} each.", out=out, **done._asdict())
    sum_up(done._asdict(), text)


@site_command("invoicing accrue", ALLOW_PLACEHOLDERS, ARCHIVE_URL, INVOICING_URL, REDIS_URL)
async def unbilled_revenue(
    site: Site,
    as_of: date = required("--as-of", "DATE", "The last day of the accounting period.", cells.parsed_day),
    check: bool = switch("--check", "Estimate all, and set that against the bills that have come since."),
) -> None:
    """Estimate the revenue since each last reading (未検針売上).

    It writes nothing. A new supply point has no basis for an estimate, and is listed with no amount.
    """
    groups = defaultdict[tuple[str, str], Counter[str]](Counter)
    with progress_bar(say("Estimating"), beside_output=True):
        async for accrued, billed in accruals(site, as_of, check=check):
            record = accrued._asdict()
            compared = _compared(accrued, billed)
            figures = {"supply_points": 1, "unknown": int(accrued.unknown_days > 0), **compared}
            figures |= {name: record[name] or 0 for name in ("total_yen", "tax_yen")}
            groups[accrued.supply, accrued.region].update(figures)
            amount = yen_or("-", accrued.total_yen)
            text = say("{supply_point_id}  {days:# day}  {basis}  {amount}", amount=amount, **record)
            emit({"type": "accrual", **record, **compared}, text + _against_the_bill(compared))
    _show_accrued_totals(groups, check)


def _compared(estimate: Accrued, billed: Accrued | None) -> dict[str, int]:
    if billed is None or billed.total_yen is None:
        return {}
    return {"billed_yen": billed.total_yen, "difference_yen": (estimate.total_yen or 0) - billed.total_yen}


def _against_the_bill(figures: Mapping[str, int]) -> str:
    return "  " + say("billed {billed_yen:¥} ({difference_yen:+¥})", **figures) if figures else ""


def _show_accrued_totals(groups: Mapping[tuple[str, str], Counter[str]], check: bool) -> None:
    names = ("supply_points", "unknown", "total_yen", "tax_yen", *(("billed_yen", "difference_yen") if check else ()))
    rows = [
        {"supply": supply, "region": region} | {name: own[name] for name in names}
        for (supply, region), own in sorted(groups.items())
    ]
    totals = {name: sum(own[name] for own in groups.values()) for name in names}
    show_json({"type": "summary", **totals, "by_supply_and_region": rows})
    header = say("supply|region|supply points|unknown|yen|tax|billed since|estimate less bill").split("|")
    show()
    show_table([header[: len(names) + 2], *(list(row.values()) for row in rows), [say("total"), "", *totals.values()]])
