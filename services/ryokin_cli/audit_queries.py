"""`ryokin audit`: the auditor's questions, which need no Redis."""

from __future__ import annotations

import csv
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ryokin.model.bill import Bill
from ryokin_cli import output
from ryokin_cli.options import (
    Archive,
    DataDir,
    FirstMonth,
    Json,
    LastMonth,
    OnlyMonth,
    OnlyPlan,
    OnlyPoint,
    day_from,
    option,
    selection_from,
    supply_point_from,
)
from ryokin_cli.output import counted, emit, finish, progress_bar, show_json, show_table

if TYPE_CHECKING:
    from ryokin_audit.replay import Replayed

_MAX_WORKERS = 256


def replay(
    what_if: Annotated[
        Path | None, option("--catalog", "DIR", "What if: lay this over each bill's own catalog.")
    ] = None,
    month: OnlyMonth = None,
    first: FirstMonth = None,
    last: LastMonth = None,
    supply_point: OnlyPoint = None,
    plan: OnlyPlan = None,
    workers: Annotated[int, option("--workers", "N", "Processes to replay with. Default: 1.")] = 1,
    as_json: Json = False,
    archive_url: Archive = None,
    data_dir: DataDir = None,
) -> None:
    """Recalculate archived bills, with the archive alone.

    Prints each difference by line, exits 1 on any, and publishes nothing. With --catalog it takes each
    bill's latest revision, and totals the changes by plan and month.
    """
    from ryokin import Unusable
    from ryokin_audit import replay as replaying
    from ryokin_audit.archive import bills_in, open_archive
    from ryokin_audit.settings import AuditSettings

    if not 1 <= workers <= _MAX_WORKERS:
        raise Unusable(f"--workers: give 1 to {_MAX_WORKERS}")
    if what_if and not what_if.is_dir():
        raise Unusable(f"{what_if}: is not a folder; check the path")
    selection, checked, different = selection_from(month, first, last, supply_point, plan), 0, 0
    totals: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    settings = AuditSettings.load(archive_url=archive_url, data_dir=data_dir)
    with open_archive(settings) as archive:
        expected = archive.count(bills_in(selection, latest_only=bool(what_if))) if sys.stderr.isatty() else None
    with progress_bar("Replaying") as progress:
        for stretch in replaying.replay(settings, selection, what_if, workers):
            checked, different = checked + stretch.checked, different + len(stretch.different)
            for result in stretch.different:
                _show_difference(result, as_json)
                if result.bill and result.total_yen is not None:
                    change = result.total_yen - result.bill.total_yen
                    totals[result.bill.plan, result.bill.billing_month].update(bills=1, yen=change)
            if progress:
                progress(checked, expected)
    header = ("plan", "billing_month", "bills", "difference_yen")
    rows = [(*key, total["bills"], total["yen"]) for key, total in sorted(totals.items())] if what_if else []
    for row in rows if as_json else ():
        show_json({"type": "total", **dict(zip(header, row, strict=True))})
    if rows and not as_json:
        show_table([header, *rows])
    text = f"Checked {counted(checked, 'bill')}: {different:,} {'would change' if what_if else 'with differences'}."
    emit(as_json, {"type": "summary", "checked": checked, "different": different}, text)
    if not checked:
        output.remark("Warning: no archived bill matches, so nothing was checked. A plan goes by its id.")
    finish(different)


def _show_difference(result: Replayed, as_json: bool) -> None:
    from ryokin_cli.views import yen

    bill, record, title = (
        result.bill,
        {"type": "difference", "position": result.position},
        f"Record {result.position}",
    )
    if bill:
        record |= {
            name: getattr(bill, name) for name in ("bill_id", "revision", "supply_point_id", "plan", "billing_month")
        }
        title = f"Bill {bill.bill_id} revision {bill.revision}, {bill.plan}, {bill.billing_month}"
    if bill and result.total_yen is not None:
        change = result.total_yen - bill.total_yen
        record |= {"archived_yen": bill.total_yen, "replayed_yen": result.total_yen, "difference_yen": change}
        title += f": {yen(change, signed=True)}"
    lines = [f"  {d['what']}: {d['archived']} -> {d['replayed']}" for d in result.differences]
    emit(as_json, record | {"differences": result.differences}, "\n".join([title, *lines]))


def show(
    subject: Annotated[str, typer.Argument(metavar="ID", help="A supply point number or a bill_id.")],
    as_json: Json = False,
    archive_url: Archive = None,
    data_dir: DataDir = None,
) -> None:
    """Show a supply point's or a bill's history, explained."""
    from ryokin import Rejection
    from ryokin.events.change import Change
    from ryokin_audit.archive import open_archive
    from ryokin_audit.history import history
    from ryokin_audit.settings import AuditSettings
    from ryokin_cli.views import change_line, show_bill, show_rejection

    point, _, day = subject.partition("-")
    bill_id = subject if len(point) >= 17 and len(day) == 8 else None
    point, events = supply_point_from(point if bill_id else subject, "ID"), 0
    with open_archive(AuditSettings.load(archive_url=archive_url, data_dir=data_dir)) as archive:
        for event, steps in history(archive, point, bill_id):
            events += 1
            if isinstance(event, Bill):
                show_bill(event, steps, as_json=as_json)
            elif isinstance(event, Rejection) and not as_json:
                show_rejection(event)
            elif isinstance(event, Change) and not as_json:
                output.show(change_line(event) + "\n")
            else:
                output.show(event.model_dump_json(exclude_defaults=True) + ("" if as_json else "\n"))
    if not events:
        output.remark(f"The archive holds nothing about {subject}.")
    finish(not events)


def report(
    by_usage_month: Annotated[
        bool, option("--by-usage-month", None, "Go by the measure's month, not the bill's.")
    ] = False,
    month: OnlyMonth = None,
    first: FirstMonth = None,
    last: LastMonth = None,
    as_csv: Annotated[bool, option("--csv", None, "Print CSV.")] = False,
    as_json: Json = False,
    archive_url: Archive = None,
    data_dir: DataDir = None,
) -> None:
    """Total the special measures granted, net of corrections.

    By month, supply class and region: the figures for the reimbursement claim.
    """
    from dataclasses import astuple, fields

    from ryokin_audit.archive import open_archive
    from ryokin_audit.report import Granted, measures_granted
    from ryokin_audit.settings import AuditSettings

    selection = selection_from(month, first, last, None, None)
    with open_archive(AuditSettings.load(archive_url=archive_url, data_dir=data_dir)) as archive:
        rows = list(map(astuple, measures_granted(archive, selection, by_usage_month=by_usage_month)))
    header = ["usage_month" if by_usage_month else "billing_month", *(field.name for field in fields(Granted)[1:])]
    if as_json:
        for row in rows:
            show_json(dict(zip(header, row, strict=True)))
    elif as_csv:
        csv.writer(sys.stdout).writerows([header, *rows])
    else:
        show_table([header, *rows, ("total", *[None] * 5, sum(row[-1] for row in rows))])


def log(
    supply_point: OnlyPoint = None,
    kind: Annotated[
        str | None, option("--kind", "KIND", "Only this kind, such as contract, catalog or release.")
    ] = None,
    first: Annotated[str | None, option("--from", "DATE", "Only from this day.")] = None,
    last: Annotated[str | None, option("--to", "DATE", "Only through this day.")] = None,
    as_json: Json = False,
    archive_url: Archive = None,
    data_dir: DataDir = None,
) -> None:
    """List who changed what, when and why.

    The name is what was given as --by, or else the system user's. It is a claim, not a login.
    """
    from ryokin.errors import Unusable, quoted, suggestion
    from ryokin.events.change import KINDS
    from ryokin_audit.archive import open_archive
    from ryokin_audit.history import changes_logged
    from ryokin_audit.settings import AuditSettings
    from ryokin_cli.views import change_line

    if kind and kind not in KINDS:
        raise Unusable(f"--kind: {quoted(kind)} is not a kind of change; {suggestion(kind, KINDS)}")
    point = supply_point and supply_point_from(supply_point, "--supply-point")
    since, until = day_from(first, "--from") if first else None, day_from(last, "--to") if last else None
    with open_archive(AuditSettings.load(archive_url=archive_url, data_dir=data_dir)) as archive:
        for change in changes_logged(archive, supply_point_id=point, kind=kind, first=since, last=until):
            emit(as_json, change.model_dump(), change_line(change))
