"""`ryokin bill`."""

from collections import Counter
from datetime import datetime
from functools import partial
from pathlib import Path

from ryokin.catalog.catalog import Catalog
from ryokin.errors import is_absence
from ryokin.events.rejection import Rejection
from ryokin.files.contracts import ContractFile
from ryokin.files.reads.reader import read_reads
from ryokin.layers.load import load_catalog
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.revisions import Policy
from ryokin.model.bill import stored_bill
from ryokin.rating.rate import steps_of
from ryokin.rating.terms import admit
from ryokin.values import JAPAN
from ryokin_app.reads.offline import bill_offline
from ryokin_cli.options import FILES_POINT, LAYER, READ_FILES, argument, command, required, switch
from ryokin_cli.output import (
    finish,
    language_of_results,
    prints_json,
    remark,
    repeat_warnings,
    say,
    show,
    show_json,
    tell,
    warn,
)
from ryokin_cli.terminal import progress_bar
from ryokin_cli.views import rejection_text, show_bill
from ryokin_messages.message import Message


@command("bill")
def bill(
    reads: Path = argument("READS", READ_FILES),
    contracts: Path = required("--contracts", "FILE", "Contracts, one row a version."),
    layer: Path | None = LAYER,
    point: str | None = FILES_POINT,
    explain: bool = switch("--explain", "Show each step, with its rounding, standing and source."),
    no_checks: bool = switch("--no-checks", "Rate even a read that a check would hold."),
) -> None:
    """Rate a file of reads, without Redis.

    Prints a bill or a rejection for each read, in order. Corrections, voids, duplicates and doubtful
    reads get the outcomes that the service would give them.
    """
    catalog = load_catalog(layer)
    policy = Policy(catalog, allow_placeholders=True, checks=not no_checks, today=datetime.now(JAPAN).date())
    report = _Report(catalog, explain=explain)
    file = ContractFile()
    with progress_bar(say("Billing"), beside_output=True):
        for problem in file.load(contracts, partial(admit, catalog=catalog)):
            remark(problem)
        for outcomes in bill_offline(read_reads(reads, point), file, policy):
            report.show(outcomes)
    report.close()
    finish(report.rejections or file.bad_rows)


class _Report:
    """Each outcome as it comes, and a closing summary."""

    def __init__(self, catalog: Catalog, *, explain: bool) -> None:
        self.bills = self.rejections = self._doubted = 0
        self._catalog, self._explain = catalog, explain
        self._placeholders: set[str] = set()
        self._warned: Counter[str] = Counter()
        self._missing: Counter[Message] = Counter()

    def show(self, outcomes: Outcomes) -> None:
        for body in outcomes.bills:
            self._show_bill(body)
        for rejection in outcomes.rejections:
            self._show_rejection(rejection)
        for event_id in outcomes.duplicate_event_ids:
            tell("{id}: no bill, as it repeats a read, has been superseded, or voids nothing billed", id=event_id)
        for doubt in outcomes.warnings:
            self._warned[doubt.check] += 1
            warn(say("{event_id} was billed, but {check} doubts it: {cause}", **doubt._asdict()), again=False)

    def close(self) -> None:
        repeat_warnings()
        for cause, n in self._missing.items():
            if n > 1:
                tell("{n:# read} rejected alike: {cause}", n=n, cause=cause)
        for check, n in self._warned.items():
            warn(say("{n:# read} billed in doubt; `checks: {{{check}: true}}` in a layer holds them", n=n, check=check))
        if self._doubted:
            tell("{n:# read} held for review; --no-checks rates them as they are", n=self._doubted)
        if names := sorted(self._placeholders):
            warn(say("placeholders were used, so do not send these bills: {names:, }", names=names))
        tell("{bills:# bill}, {rejections:# rejection}", bills=self.bills, rejections=self.rejections)

    def _show_bill(self, body: bytes) -> None:
        bill = stored_bill(body)
        self.bills += 1
        self._placeholders.update(bill.placeholders)
        if prints_json() and not self._explain:
            show_json(body)
        else:
            show_bill(bill, steps_of(bill, self._catalog, language_of_results()) if self._explain else ())

    def _show_rejection(self, rejection: Rejection) -> None:
        self.rejections += 1
        self._doubted += rejection.check is not None
        cause = rejection.detail
        # A field that the plan needs most likely lacks its whole column, so that is said once.
        if is_absence(cause) and not rejection.message.startswith(rejection.source_id):
            self._missing[cause] += 1
        show_json(rejection.to_json())
        if self._missing[cause] < 2:
            show(rejection_text(rejection) + "\n")
