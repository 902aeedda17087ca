"""The auditor's questions, which need no Redis."""

import csv
import sys
from dataclasses import astuple, fields
from datetime import date

from pydantic import BaseModel

from ryokin.errors import parsed, shortened
from ryokin.events.change import Change, kinds_of_change
from ryokin.events.rejection import Rejection
from ryokin.files.tables import cells
from ryokin.model.bill import Bill
from ryokin.rates.national import NATIONAL
from ryokin.selection import Selection
from ryokin_app.audit import change_log, history_of, measures_report
from ryokin_app.results import Granted
from ryokin_app.site import Site
from ryokin_cli.options import MONTHS, ONLY_POINT, argument, one_of, option, supply_point, switch
from ryokin_cli.output import emit, finish, language_of_results, prints_json, say, show, show_json, show_table, tell
from ryokin_cli.running import ARCHIVE_URL, site_command
from ryokin_cli.views import change_line, rejection_text, show_bill
from ryokin_messages.message import Phrase


@site_command("audit show", ARCHIVE_URL)
def show_history(site: Site, subject: str = argument("ID", "A supply point number or a bill_id.")) -> None:
    """Show a supply point's or a bill's history, explained."""
    point, _, day = subject.partition("-")
    bill_id = subject if len(point) >= 17 and len(day) == 8 else None
    point = parsed("ID", supply_point, point if bill_id else subject)
    events = 0
    for event, steps in history_of(site, point, bill_id, language_of_results()):
        events += 1
        if isinstance(event, Bill):
            show_bill(event, steps)
        else:
            show_json(event.model_dump_json(exclude_defaults=True).encode())
            show(_text_of(event) + "\n")
    if not events:
        tell("The archive holds nothing about {subject}.", subject=subject)
    finish(not events)


def _text_of(event: BaseModel) -> str:
    if isinstance(event, Rejection):
        return rejection_text(event)
    return change_line(event) if isinstance(event, Change) else event.model_dump_json(exclude_defaults=True)


@site_command("audit report", ARCHIVE_URL)
def report(
    site: Site,
    by_usage_month: bool = switch("--by-usage-month", "Go by the measure's month, not the bill's."),
    selection: Selection = MONTHS,
    as_csv: bool = switch("--csv", "Print CSV."),
) -> None:
    """Total the special measures granted, net of corrections.

    By month, supply class and region: the figures for the reimbursement claim.
    """
    rows = list(map(astuple, measures_report(site, selection, by_usage_month=by_usage_month)))
    header = ["usage_month" if by_usage_month else "billing_month", *(field.name for field in fields(Granted)[1:])]
    for row in rows:
        show_json(dict(zip(header, row, strict=True)))
    if as_csv and not prints_json():  # a site with no named measure keeps the columns that its programs expect
        width = len(header) - all(measure == NATIONAL for *_, measure in rows)
        csv.writer(sys.stdout).writerows(row[:width] for row in (header, *rows))
    else:
        totals = {measure: sum(yen for *_, yen, own in rows if own == measure) for *_, measure in rows} or {"": 0}
        show_table([header, *rows, *((say("total"), *[None] * 5, yen, measure) for measure, yen in totals.items())])


def _kind(name: str) -> str:
    return one_of(kinds_of_change(), name, Phrase("{name!r} is not a kind of change", name=shortened(name)))


@site_command("audit log", ARCHIVE_URL)
def log(
    site: Site,
    point: str | None = ONLY_POINT,
    kind: str | None = option("--kind", "KIND", "Only this kind, such as contract, catalog or release.", _kind),
    first: date | None = option("--from", "DATE", "Only from this day.", cells.parsed_day),
    last: date | None = option("--to", "DATE", "Only through this day.", cells.parsed_day),
) -> None:
    """List who changed what, when and why.

    The name is what was given as --by, or else the system user's. It is a claim, not a login.
    """
    for change in change_log(site, point=point, kind=kind, first=first, last=last):
        emit(change.model_dump(), change_line(change))
