"""Bills, explanations and rejections, for reading."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from decimal import Decimal

from ryokin.events.change import Change
from ryokin.events.rejection import Rejection
from ryokin.model.bill import Bill
from ryokin.provenance.workings import Step
from ryokin.regions import unit_of
from ryokin_cli.output import prints_json, say, show, show_json, show_table, translate, warn, words
from ryokin_messages.message import Message, Phrase

_CAUSES = {
    "read": Phrase("a corrected read"),
    "void": Phrase("voided"),
    "customer_change": Phrase("credited, as the period moves to another customer"),
    "demand": Phrase("another month changed the contract power"),
    "rebill": Phrase("rebilled"),
}


def show_bill(bill: Bill, steps: Sequence[Step] = ()) -> None:
    if prints_json():
        show_json(json.loads(bill.to_json()) | {"explanation": [asdict(step) for step in steps]})
        return
    usage = say("unmetered") if bill.usage is None else f"{bill.usage:,} {unit_of(bill.supply_point_id)}"
    show(say("Bill {bill_id}, revision {revision} (read {event_id})", **bill.fields("bill_id", "revision", "event_id")))
    show(f"  {bill.customer_id}, {bill.plan_name} ({bill.plan}), {bill.region}")
    show(f"  {bill.billing_month}: {words(Message('range', first=bill.period_start, last=bill.period_end))}, {usage}")
    if bill.lines:
        lines = [(n.code, n.label, n.quantity, _tidy(n.unit_price), _tidy(n.amount)) for n in bill.lines]
        show_table([("", "", say("quantity"), say("unit price"), say("amount")), *lines], indent="    ")
    for line in _lines_below(bill):
        show(f"  {line}")
    if steps:
        _show_steps(steps)
    show()


def _lines_below(bill: Bill) -> Iterator[str]:
    yield say("Total {total:¥}, including {tax:¥} tax", total=bill.total_yen, tax=bill.tax_yen)
    if bill.revision > 1:
        change = say("{delta:+¥} against revision {earlier}", delta=bill.delta_yen, earlier=bill.revision - 1)
        yield f"{change}: {words(_CAUSES[bill.cause])}" + (f" ({bill.note})" if bill.note else "")
    if release := bill.release:
        about = {"checks": list(release.checks), "by": release.by, "at": release.at, "reason": release.reason}
        yield say("Released from {checks:, } by {by} at {at}: {reason}", **about)
    if bill.placeholders:
        yield say("Placeholders: {names:, }", names=list(bill.placeholders))


def _tidy(amount: Decimal) -> Decimal:
    in_sen = amount.quantize(Decimal("0.01")) if amount.adjusted() < 20 else amount
    return in_sen if in_sen == amount else amount.normalize()


def _show_steps(steps: Sequence[Step]) -> None:
    sources = {source: number for number, source in enumerate(dict.fromkeys(s.source for s in steps), start=1)}
    show("\n  " + say("How it was calculated"))
    for step in steps:
        how = "; ".join(filter(None, (step.working, step.rounding)))
        standing = translate(step.standing)
        show(f"    {step.what}: {step.value}{f'  ({how})' if how else ''}  [{standing}, {sources[step.source]}]")
    show("\n  " + say("Sources"))
    for source, number in sources.items():
        show(f"    {number:>2}. {source}")


def rejection_text(rejection: Rejection) -> str:
    outcome = say("Held") if rejection.retryable else say("Rejected")
    read = rejection.event_id or say("a read")
    source = say("(from {source})", source=rejection.source_id)
    return f"{outcome} {read}: {rejection.check or rejection.reason} {source}\n  {words(rejection.detail)}"


def change_line(change: Change) -> str:
    by = say("by {name}", name=change.by)
    why = f" ({change.reason})" if change.reason else ""
    return f"{change.at}  {change.kind}  {by}  {change.supply_point_id or '-'}  {words(change.detail)}{why}"


def warn_of_an_idle_layer() -> None:
    warn(say("the layer changes none of these bills; check its plans and its months."))
