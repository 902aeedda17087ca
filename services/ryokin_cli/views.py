"""Bills, explanations and rejections, for reading."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from decimal import Decimal

from ryokin import Rejection, Step
from ryokin.events.change import Change
from ryokin.model.bill import Bill
from ryokin_cli.output import show, show_json, show_table

_CAUSES = {
    "read": "a corrected read",
    "void": "voided",
    "customer_change": "credited, as the period moves to another customer",
    "demand": "another month changed the contract power",
    "rebill": "rebilled",
}


def yen(amount: int, *, signed: bool = False) -> str:
    return f"{'-' if amount < 0 else '+' if signed else ''}¥{abs(amount):,}"


def show_bill(bill: Bill, steps: Sequence[Step] = (), *, as_json: bool = False) -> None:
    if as_json:
        content = json.loads(bill.to_json())
        show_json(content | {"explanation": [asdict(step) for step in steps]})
        return
    usage = "unmetered" if bill.usage is None else f"{bill.usage:,} {'m³' if bill.supply == 'gas' else 'kWh'}"
    show(f"Bill {bill.bill_id}, revision {bill.revision} (read {bill.event_id})")
    show(f"  {bill.customer_id}, {bill.plan_name} ({bill.plan}), {bill.region}")
    show(f"  {bill.billing_month}: {bill.period_start} to {bill.period_end}, {usage}")
    if bill.lines:
        lines = [(n.code, n.label, n.quantity, _tidy(n.unit_price), _tidy(n.amount)) for n in bill.lines]
        show_table([("", "", "quantity", "unit price", "amount"), *lines], indent="    ")
    show(f"  Total {yen(bill.total_yen)}, including {yen(bill.tax_yen)} tax")
    if bill.revision > 1:
        note = f" ({bill.note})" if bill.note else ""
        show(f"  {yen(bill.delta_yen, signed=True)} against revision {bill.revision - 1}: {_CAUSES[bill.cause]}{note}")
    if release := bill.release:
        show(f"  Released from {', '.join(release.checks)} by {release.by} at {release.at}: {release.reason}")
    if bill.placeholders:
        show(f"  Placeholders: {', '.join(bill.placeholders)}")
    if steps:
        _show_steps(steps)
    show()


def _tidy(amount: Decimal) -> Decimal:
    in_sen = amount.quantize(Decimal("0.01")) if amount.adjusted() < 20 else amount
    return in_sen if in_sen == amount else amount.normalize()


def _show_steps(steps: Sequence[Step]) -> None:
    sources = {source: number for number, source in enumerate(dict.fromkeys(s.source for s in steps), start=1)}
    show("\n  How it was calculated")
    for step in steps:
        how = "; ".join(filter(None, (step.working, step.rounding)))
        show(f"    {step.what}: {step.value}{f'  ({how})' if how else ''}  [{step.standing}, {sources[step.source]}]")
    show("\n  Sources")
    for source, number in sources.items():
        show(f"    {number:>2}. {source}")


def show_rejection(rejection: Rejection) -> None:
    outcome = "Held" if rejection.retryable else "Rejected"
    cause = rejection.check or rejection.reason
    show(f"{outcome} {rejection.event_id or 'a read'}: {cause} (from {rejection.source_id})")
    show(f"  {rejection.message}\n")


def change_line(change: Change) -> str:
    why = f" ({change.reason})" if change.reason else ""
    return f"{change.at}  {change.kind}  by {change.by}  {change.supply_point_id or '-'}  {change.summary}{why}"
