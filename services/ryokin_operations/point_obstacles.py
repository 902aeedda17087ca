"""The obstacles at one supply point, and a person's acceptance of one."""

from collections.abc import Iterator
from datetime import date

from ryokin.checks.demand_history import unknown_demand
from ryokin.errors import Rejected
from ryokin.events.change import Actor
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.rebilling import open_bills, rerate
from ryokin.ledger.revisions import Policy
from ryokin.ledger.rulings import Accepted
from ryokin.ledger.true_up import open_estimates
from ryokin.model.bill import bill_id_of
from ryokin.months import day_in, shift
from ryokin.regions import is_gas
from ryokin.selection import Selection
from ryokin_billing.missing_bills import missing_at
from ryokin_billing.supply_points import Span
from ryokin_operations.obstacles import Obstacle
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import LedgerStore, Snapshot


def obstacles_at(point: str, spans: list[Span], account: Account, month: str) -> Iterator[Obstacle]:
    """Those that show without rating anything."""
    for obstacle in (*_between_bills(point, spans, account, month), *_in_bills(point, spans, account, month)):
        yield _with_its_acceptance(obstacle, account)


def outdated_bills(book: Book, month: str) -> Iterator[Obstacle]:
    """Those that `ryokin rebill --month` would revise, with the same yen. The book must have their reads."""
    selection = Selection(month, month)
    for entry in open_bills(book.account, selection):
        try:
            if (rerating := rerate(book, entry, selection)) is None or not rerating.is_outdated:
                continue
            was, due = rerating.billed, rerating.priced.bill
            text, figures = f"{rerating.rise_yen:+,} yen", f"{due.customer_id} {due.billing_month} {due.total_yen}"
            text += f", as it goes from {was.customer_id} to {due.customer_id}" * rerating.changes_customer
            text += f", as it moves from {was.billing_month} to {due.billing_month}" * (
                was.billing_month != due.billing_month
            )
            text += ", as its placeholders now have real figures" * rerating.clears_placeholders
            text += f"; {rerating.waiver.yen:,} yen were waived before" if rerating.waiver else ""
        except Rejected as error:
            text, figures = error.message, error.reason
        text, figures = f"{bill_id_of(book.point, entry.start)}: {text}", f"{entry.digest} {figures}"
        yield _with_its_acceptance(Obstacle("outdated", book.point, text, 1, entry.start, figures), book.account)


def _between_bills(point: str, spans: list[Span], account: Account, month: str) -> Iterator[Obstacle]:
    for found in missing_at(point, spans, account, month):
        if found["type"] == "no-bill":
            # Its first reading day may be next month's.
            kind = "new-contract" if found["since"] > f"{month}-01" else "no-bill"
            customer = found["customer_id"]
            yield Obstacle(kind, point, f"{customer}, {found['plan']}", 1, day_in(month), customer)
        elif found.get("billed_twice") and month in found["billing_months"]:
            readings = "closes at {closing_reading} on {on}, and the next opens at {previous_reading}".format(**found)
            text = f"{found['billed_twice']:,} {'m³' if is_gas(point) else 'kWh'} are billed twice: a period {readings}"
            figures = "{closing_reading} {previous_reading}".format(**found)
            yield Obstacle("billed-twice", point, text, 1, date.fromisoformat(found["on"]), figures)
        elif (day := found.get("to") or found["on"]) >= f"{shift(month, -1)}-01":
            yield Obstacle(found["type"], point, f"{found['from']} to {day}" if "from" in found else day)


def _in_bills(point: str, spans: list[Span], account: Account, month: str) -> Iterator[Obstacle]:
    estimates, versions = {entry.start for entry in open_estimates(account)}, [version for _, _, version in spans]
    for entry in account.entries:
        if (billed := entry.standing_bill) is None or billed.billing_month != month:
            continue
        start, bill_id = entry.start, bill_id_of(point, entry.start)
        if start in estimates:
            yield Obstacle("estimate", point, f"{start} to {entry.end}", 1, start, entry.digest)
        if billed.has_placeholders:
            yield Obstacle("placeholder", point, billed.plan, 1, start, str(billed.total_yen))
        if yen := billed.unused_credit_yen:
            yield Obstacle("unused-credit", point, f"{bill_id}: ¥{yen:,} of credit no longer fits", 1, start, str(yen))
        elif any(ruling.kind == "unused-credit" and ruling.stands for ruling in account.rulings_on(start, Accepted)):
            text = (
                f"{bill_id}: credit that was accepted as unused fits again; if another bill has it, take it back there"
            )
            yield Obstacle("unused-credit", point, text, 1, start, "0")
        if not account.is_closed(start) and (months := unknown_demand(start, billed, account.entries, versions)):
            text = f"{bill_id}: {billed.contract_power_kw:,} kW leaves out the demand of {' to '.join(months)}"
            yield Obstacle("demand-history", point, text, 1, start, str(billed.contract_power_kw))


def _with_its_acceptance(obstacle: Obstacle, account: Account) -> Obstacle:
    ruling = obstacle.start and account.acceptance_of(obstacle.start, obstacle.kind, obstacle.figures)
    return obstacle._replace(accepted=f"{ruling.by} ({ruling.reason})") if ruling and ruling.stands else obstacle


async def accept(connection: Connection, policy: Policy, obstacle: Obstacle, actor: Actor, *, stands: bool) -> None:
    """For the figures that the person saw. Unless it `stands`, the acceptance is taken back."""
    kind, point, text, _, start, figures, _ = obstacle
    if point is None or start is None:
        raise ValueError(f"an obstacle of the kind {kind} cannot be accepted")

    async def decide(snapshot: Snapshot) -> None:
        book = snapshot.books[point]
        at_ms = actor.after(*(earlier.at_ms for earlier in book.account.rulings_on(start, Accepted)))
        ruling = Accepted(
            start=start, kind=kind, figures=figures, stands=stands, at_ms=at_ms, by=actor.by, reason=actor.reason or ""
        )
        summary = f"the obstacle {kind} ({text}) is accepted{'' if stands else ' no longer'}"
        book.rule([ruling], actor, "acceptance", summary, obstacle=kind, previous_read_date=start)

    await LedgerStore(connection, connection.keys_of(point)).change([point], policy, decide)
