"""The auditor's questions. They need no Redis."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from pathlib import Path

from pydantic import BaseModel

from ryokin.errors import Unusable
from ryokin.events.change import Change
from ryokin.model.bill import Bill
from ryokin.progress import is_progress_watched, report_progress
from ryokin.provenance.workings import Step
from ryokin.selection import Selection
from ryokin_app.site import Site
from ryokin_audit import history, replay
from ryokin_audit.archive import bills_in
from ryokin_audit.database import open_archive
from ryokin_audit.records import Head
from ryokin_audit.replay import Replayed
from ryokin_audit.report import Granted, measures_granted
from ryokin_audit.verify import Verification
from ryokin_messages.message import Language, Message


@dataclass
class Replay:
    """`bills` and `yen` total the changes, by plan and billing month."""

    checked: int = 0
    different: int = 0
    bills: Counter[tuple[str, str]] = field(default_factory=Counter)
    yen: Counter[tuple[str, str]] = field(default_factory=Counter)


def verify(
    site: Site, kept_heads: Sequence[str], accepted: Collection[int], report: Callable[[Message], None]
) -> tuple[Head, int]:
    """The chain's head, and the number of problems."""
    heads, count = [Head.parse(head) for head in kept_heads], 0
    verification = Verification(site.archive(), heads)
    for problem in chain(verification.chain_problems(), verification.content_problems(accepted)):
        count += 1
        report(problem)
    return verification.head, count


def replay_bills(
    site: Site, selection: Selection, what_if: Path | None, workers: int, report: Callable[[Replayed], None]
) -> Replay:
    """With the layer `what_if`, each bill's latest revision is rated under it."""
    if what_if and not what_if.is_dir():
        raise Unusable(Message("layer.not_a_folder", folder=what_if))
    result = Replay()
    # It is closed again before any worker is forked.
    with open_archive(site.audit_settings) as archive:
        expected = archive.count(bills_in(selection, latest_only=bool(what_if))) if is_progress_watched() else None
    for stretch in replay.replay(site.audit_settings, selection, what_if, workers):
        result.checked += stretch.checked
        result.different += len(stretch.different)
        for found in stretch.different:
            report(found)
            if found.bill and found.total_yen is not None:
                result.bills[found.bill.plan, found.bill.billing_month] += 1
                result.yen[found.bill.plan, found.bill.billing_month] += found.total_yen - found.bill.total_yen
        report_progress(result.checked, expected)
    return result


def history_of(
    site: Site, point: str, bill_id: str | None, language: Language
) -> Iterator[tuple[Bill | BaseModel, list[Step]]]:
    """The events of a supply point or of one bill, each bill with its explanation."""
    yield from history.history(site.archive(), point, bill_id, language)


def measures_report(site: Site, selection: Selection, *, by_usage_month: bool) -> list[Granted]:
    return measures_granted(site.archive(), selection, by_usage_month=by_usage_month)


def change_log(
    site: Site, point: str | None, kind: str | None = None, first: date | None = None, last: date | None = None
) -> Iterator[Change]:
    yield from history.changes_logged(site.archive(), supply_point_id=point, kind=kind, first=first, last=last)
