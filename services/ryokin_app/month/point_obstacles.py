"""The obstacles at one supply point."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ryokin.checks.demand_history import unknown_demand
from ryokin.errors import Rejected
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.rebilling import Rerating, open_bills, rerate
from ryokin.ledger.rulings import Accepted
from ryokin.ledger.true_up import open_estimates
from ryokin.model.bill import bill_id_of
from ryokin.model.contract import Contract, Span, spans_of, supplies_of
from ryokin.model.period import DAY, are_parts_of_one_period
from ryokin.model.period_entries import PeriodEntry
from ryokin.model.readings import has_another_meter
from ryokin.months import day_in, shift
from ryokin.regions import unit_of
from ryokin.selection import Selection
from ryokin_app.month.obstacles import Obstacle
from ryokin_app.reads.missing import Gap, NoBill, missing_at
from ryokin_messages.message import Message


def obstacles_at(point: str, versions: Sequence[Contract], account: Account, month: str) -> Iterator[Obstacle]:
    """Those that show without rating anything."""
    about = point, spans_of(versions), account, month
    for obstacle in (*_between_bills(*about), *_split_periods(*about), *_in_bills(*about)):
        yield with_its_acceptance(obstacle, account)


def outdated_bills(book: Book, month: str) -> Iterator[Obstacle]:
    """Those that `ryokin rebill --month` would revise, with the same yen. The book must have their reads."""
    selection = Selection(month, month)
    for entry in open_bills(book.account, selection):
        yield from _if_outdated(book, entry, selection)


def obstacles_of_bill(book: Book, entry: PeriodEntry) -> Iterator[Obstacle]:
    """Those that keep it off an invoice, whether they are accepted or not. The book must have its read."""
    month = entry.billed.billing_month if entry.billed else ""
    account = book.account
    ends = [entry.start, entry.end]
    days = {"placeholder": [entry.start], "billed-twice": ends, "split-period": ends}
    for obstacle in obstacles_at(book.point, book.contracts, account, month):
        if obstacle.start in days.get(obstacle.kind, ()):
            yield obstacle
    if not account.is_closed(entry.start):
        yield from _if_outdated(book, entry, Selection())


def _if_outdated(book: Book, entry: PeriodEntry, selection: Selection) -> Iterator[Obstacle]:
    try:
        if (rerating := rerate(book, entry, selection)) is None or not rerating.is_outdated:
            return
        due = rerating.priced.bill
        text, figures = _what_would_change(rerating), f"{due.customer_id} {due.billing_month} {due.total_yen}"
    except Rejected as error:
        text, figures = error.detail, error.reason
    text = text.at(bill_id_of(book.point, entry.start))
    figures = f"{entry.digest} {figures}"
    yield with_its_acceptance(Obstacle("outdated", book.point, text, 1, entry.start, figures), book.account)


def _what_would_change(rerating: Rerating) -> Message:
    was, due, besides = rerating.billed, rerating.priced.bill, []
    if rerating.changes_customer:
        besides.append(Message("outdated.customer", before=was.customer_id, after=due.customer_id))
    if was.billing_month != due.billing_month:
        besides.append(Message("outdated.month", before=was.billing_month, after=due.billing_month))
    if rerating.clears_placeholders:
        besides.append(Message("outdated.placeholders"))
    if rerating.waiver:
        besides.append(Message("outdated.waived", yen=rerating.waiver.yen))
    return Message("obstacle.outdated", rise_yen=rerating.rise_yen, besides=besides)


def _between_bills(point: str, spans: list[Span], account: Account, month: str) -> Iterator[Obstacle]:
    for found in missing_at(point, spans, account, month):
        if isinstance(found, NoBill):
            # Its first reading day may be next month's.
            kind = "new-contract" if found.since > day_in(month) else "no-bill"
            text = Message("obstacle.no_bill", customer_id=found.customer_id, plan=found.plan)
            yield Obstacle(kind, point, text, 1, day_in(month), found.customer_id)
        elif isinstance(found, Gap):
            if found.last >= day_in(shift(month, -1)):
                yield Obstacle("gap", point, Message("range", first=found.first, last=found.last))
        elif found.billed_twice and month in found.billing_months:
            _, on, closing, opening, usage, _ = found
            unit = unit_of(point)
            text = Message("obstacle.billed_twice", usage=usage, unit=unit, closing=closing, on=on, opening=opening)
            yield Obstacle("billed-twice", point, text, 1, on, f"{closing} {opening}")
        elif found.on >= day_in(shift(month, -1)):
            yield Obstacle("step", point, str(found.on))


def _split_periods(point: str, spans: list[Span], account: Account, month: str) -> Iterator[Obstacle]:
    """Two bills that meet on the day of an exchange of meters, and together are no longer than one period."""
    live = [(entry, billed) for entry in account.entries if (billed := entry.standing_bill)]
    for (before, first), (after, second) in pairwise(live):
        if (
            before.end == after.start
            and month in (first.billing_month, second.billing_month)
            and are_parts_of_one_period(before.start, after.start, after.end)
            and has_another_meter(before, after)
            and first.customer_id == second.customer_id
            and not (before.starts_supply or after.starts_supply)
            and not any(stop <= after.end + DAY for _, stop, _ in supplies_of(spans) if stop > before.start)
        ):
            text = Message("obstacle.split_period", start=before.start, on=after.start, end=after.end)
            yield Obstacle("split-period", point, text, 1, after.start, f"{before.digest} {after.digest}")


def _in_bills(point: str, spans: list[Span], account: Account, month: str) -> Iterator[Obstacle]:
    estimates = {entry.start for entry in open_estimates(account)}
    versions = [version for _, _, version in spans]
    for entry in account.entries:
        if (billed := entry.standing_bill) is None or billed.billing_month != month:
            continue
        start, bill_id = entry.start, bill_id_of(point, entry.start)
        if start in estimates:
            yield Obstacle("estimate", point, Message("range", first=start, last=entry.end), 1, start, entry.digest)
        if past := account.timeline.past_overlapping(start, entry.end):
            text = Message("obstacle.billed_before", bill_id=bill_id, start=past.start, end=past.end)
            yield Obstacle("billed-twice", point, text, 1, start, past.digest)
        if billed.has_placeholders:
            yield Obstacle("placeholder", point, billed.plan, 1, start, str(billed.total_yen))
        if yen := billed.unused_credit_yen:
            text = Message("obstacle.unused_credit", bill_id=bill_id, yen=yen)
            yield Obstacle("unused-credit", point, text, 1, start, str(yen))
        elif any(ruling.kind == "unused-credit" and ruling.stands for ruling in account.rulings_on(start, Accepted)):
            text = Message("obstacle.credit_fits_again", bill_id=bill_id)
            yield Obstacle("unused-credit", point, text, 1, start, "0")
        if not account.is_closed(start) and (months := unknown_demand(start, billed, account.timeline, versions)):
            kw = billed.contract_power_kw
            unknown = Message("range", first=months[0], last=months[1])
            text = Message("obstacle.demand_history", bill_id=bill_id, contract_power_kw=kw, months=unknown)
            yield Obstacle("demand-history", point, text, 1, start, str(kw))


def with_its_acceptance(obstacle: Obstacle, account: Account) -> Obstacle:
    ruling = obstacle.start and account.acceptance_of(obstacle.start, obstacle.kind, obstacle.figures)
    return obstacle._replace(accepted=f"{ruling.by} ({ruling.reason})") if ruling and ruling.stands else obstacle
