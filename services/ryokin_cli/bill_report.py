"""What `ryokin bill` prints: each outcome as it comes, and a closing summary."""

from collections import Counter

from ryokin import Catalog, Rejection
from ryokin.ledger.outcomes import Outcomes
from ryokin.model.bill import stored_bill
from ryokin.rating.explanation import steps_of
from ryokin_cli.output import counted, remark, repeat_warnings
from ryokin_cli.views import show_bill, show_rejection


class BillReport:
    def __init__(self, catalog: Catalog, *, as_json: bool, explain: bool) -> None:
        self.bills = self.rejections = self._doubted = 0
        self._catalog, self._as_json, self._explain = catalog, as_json, explain
        self._placeholders: set[str] = set()
        self._warned: Counter[str] = Counter()
        self._missing: Counter[str] = Counter()

    def show(self, outcomes: Outcomes) -> None:
        for body in outcomes.bills:
            self._show_bill(body)
        for rejection in outcomes.rejections:
            self._show_rejection(rejection)
        for event_id in outcomes.duplicate_event_ids:
            remark(f"{event_id}: no bill, as it repeats a read, has been superseded, or voids nothing billed")
        for warning in outcomes.warnings:
            self._warned[warning.check] += 1
            remark(f"Warning: {warning.event_id} was billed, but {warning.check} doubts it: {warning.cause}")

    def close(self) -> None:
        repeat_warnings()
        for message, count in self._missing.items():
            if count > 1:
                remark(f"{counted(count, 'read')} rejected alike: {message}")
        for check, count in self._warned.items():
            remark(
                f"Warning: {counted(count, 'read')} billed in doubt; `checks: {{{check}: true}}` in a layer holds them"
            )
        if self._doubted:
            remark(f"{counted(self._doubted, 'read')} held for review; --no-checks rates them as they are")
        if self._placeholders:
            names = ", ".join(sorted(self._placeholders))
            remark(f"Warning: placeholders were used, so do not send these bills: {names}")
        remark(f"{counted(self.bills, 'bill')}, {counted(self.rejections, 'rejection')}")

    def _show_bill(self, body: bytes) -> None:
        bill = stored_bill(body)
        self.bills += 1
        self._placeholders.update(bill.placeholders)
        if self._as_json and not self._explain:
            print(body.decode())
        else:
            show_bill(bill, steps_of(bill, self._catalog) if self._explain else (), as_json=self._as_json)

    def _show_rejection(self, rejection: Rejection) -> None:
        self.rejections += 1
        self._doubted += rejection.check is not None
        # A field that the plan needs most likely lacks its whole column, so that is said once.
        if ": is missing" in rejection.message and not rejection.message.startswith(rejection.source_id):
            self._missing[rejection.message] += 1
        if self._as_json:
            print(rejection.to_json().decode())
        elif self._missing[rejection.message] < 2:
            show_rejection(rejection)
