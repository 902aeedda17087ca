"""Proving that the archive is whole, and that its bills are right."""

from pathlib import Path
from typing import Any

from ryokin.selection import Selection
from ryokin_app.audit import replay_bills, verify
from ryokin_app.results import Replayed
from ryokin_app.site import Site
from ryokin_cli.options import MONTHS_POINT_AND_PLAN, WORKERS, option
from ryokin_cli.output import emit, finish, say, show_json, show_table, sum_up, warn
from ryokin_cli.running import ARCHIVE_URL, site_command
from ryokin_cli.terminal import progress_bar
from ryokin_cli.views import warn_of_an_idle_layer
from ryokin_messages.message import Message


@site_command("audit verify", ARCHIVE_URL)
def verify_the_chain(
    site: Site,
    heads: list[str] | None = option("--head", "N:HASH", "A head kept elsewhere. May be repeated."),
    accepted: list[int] | None = option(
        "--accept", "N", "A record of a gap or an unreadable entry that has been explained. May be repeated."
    ),
) -> None:
    """Check the archive's hash chain.

    Finds edited, removed and reordered records. Keep the printed head somewhere else and pass it next
    time: only that shows a chain that was cut off or rewritten whole.
    """

    def report(problem: Message) -> None:
        emit({"type": "problem", "message": problem}, problem)

    with progress_bar(say("Verifying")):
        head, problems = verify(site, heads or (), accepted or (), report)
    counts = {"records": head.position, "problems": problems}
    if problems:
        text = say("NOT verified: {problems:# problem} in {records:# record}.", **counts)
    else:
        text = say("Verified {records:# record}.", **counts)
    sum_up({**counts, "head": str(head)}, text + "\n" + say("Head {head}", head=head))
    finish(problems)


@site_command("audit replay", ARCHIVE_URL)
def replay(
    site: Site,
    what_if: Path | None = option("--catalog", "DIR", "What if: lay this over each bill's own catalog."),
    selection: Selection = MONTHS_POINT_AND_PLAN,
    workers: int = WORKERS,
) -> None:
    """Recalculate archived bills, with the archive alone.

    Prints each difference by line, exits 1 on any, and publishes nothing. With --catalog it takes each
    bill's latest revision, and totals the changes by plan and month.
    """
    with progress_bar(say("Replaying")):
        done = replay_bills(site, selection, what_if, workers, _show_difference)
    header = ("plan", "billing_month", "bills", "difference_yen")
    rows = [(*key, bills, done.yen[key]) for key, bills in sorted(done.bills.items())] if what_if else []
    for row in rows:
        show_json({"type": "total", **dict(zip(header, row, strict=True))})
    if rows:
        show_table([header, *rows])
    counts = {"checked": done.checked, "different": done.different}
    if what_if:
        text = say("Checked {checked:# bill}: {different:,} would change.", **counts)
    else:
        text = say("Checked {checked:# bill}: {different:,} with differences.", **counts)
    sum_up(counts, text)
    if not done.checked:
        warn(say("no archived bill matches, so nothing was checked. A plan goes by its id."))
    elif what_if and not done.different:
        warn_of_an_idle_layer()
    finish(done.different)


def _show_difference(result: Replayed) -> None:
    record: dict[str, Any] = {"type": "difference", "position": result.position}
    title = say("Record {position}", position=result.position)
    if bill := result.bill:
        record |= bill.fields("bill_id", "revision", "supply_point_id", "plan", "billing_month")
        title = say("Bill {bill_id} revision {revision}, {plan}, {billing_month}", **record)
    if bill and result.total_yen is not None:
        change = result.total_yen - bill.total_yen
        record |= {"archived_yen": bill.total_yen, "replayed_yen": result.total_yen, "difference_yen": change}
        title += say(": {change:+¥}", change=change)
    lines = [f"  {d['what']}: {d['archived']} -> {d['replayed']}" for d in result.differences]
    emit(record | {"differences": result.differences}, "\n".join([title, *lines]))
