"""Adds an operator's amount to a bill, or takes it back."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ryokin.errors import Rejected, Unusable, quoted, suggestion
from ryokin.events.change import Actor
from ryokin.ledger import rebilling
from ryokin.ledger.book import Book
from ryokin.ledger.revisions import Draft
from ryokin.model.bill import Adjustment, bill_id_of, parts_of_bill_id
from ryokin.model.history import Billed, PeriodEntry
from ryokin.names import normalised
from ryokin_audit.reads import ArchivedBills, archived_bills
from ryokin_operations.settings import SiteSettings
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.catalogs import stored_catalog
from ryokin_streams.stores.ledger import LedgerStore, Snapshot

_MAX_ADJUSTMENTS = 20


class Amount(NamedTuple):
    """Yen with their sign, or a percent off the basic charge for some days."""

    yen: int | None = None
    percent_off_basic: Decimal | None = None
    days: int = 1


class Adjusted(NamedTuple):
    """`changed` is false if the bill was so already."""

    bill_id: str
    revision: int
    total_yen: int
    delta_yen: int
    changed: bool


async def adjust(
    connection: Connection,
    settings: SiteSettings,
    bill_id: str,
    label: str,
    amount: Amount | None,
    actor: Actor,
    *,
    dry_run: bool = False,
) -> Adjusted:
    """The label names the adjustment within its bill. With no amount it is taken back."""
    point, start = parts_of_bill_id(bill_id)
    store = LedgerStore(connection, connection.keys_of(point))

    async def decide(snapshot: Snapshot) -> Adjusted:
        book = snapshot.books[point]
        entry, billed = _standing_bill(book, start)
        after = _with(book.account.adjustments_at(start), label, amount, billed.customer_id, actor)
        if after is None:
            return Adjusted(bill_id, entry.bill_revision, billed.total_yen, 0, changed=False)
        with archived_bills(settings) as archived:
            await store.load_reads(snapshot, {point: [start, *book.account.demand_based()]}, archived)
            entry, billed = _standing_bill(book, start)  # which the archive may have completed
            draft = await _on_the_bills_own_terms(connection, archived, book, entry, billed)
        try:
            rated = rebilling.adjust(book, draft, entry, after, actor)
        except Rejected as error:
            raise Unusable(f"{bill_id} cannot be rated: {error.message}") from None
        if amount and rated.lines[-1].code == "zero_floor":
            raise Unusable(f"that is more than the bill's ¥{billed.total_yen:,}; put the rest on another bill")
        if amount and rated.total_yen == billed.total_yen:
            raise Unusable(f"that would change {bill_id} by ¥0; give an amount that comes to a yen or more")
        done = Adjusted(bill_id, entry.bill_revision + 1, rated.total_yen, rated.total_yen - billed.total_yen, True)
        summary = f"bill {bill_id} {'gets' if amount else 'loses'} the adjustment {label}, {done.delta_yen:+,} yen"
        about = {"bill_id": bill_id, "revision": done.revision, "label": label, "delta_yen": done.delta_yen}
        snapshot.outcomes.changes.append(actor.logs("adjustment", point, summary, **about))
        return done

    return await store.change([point], await settings.policy(connection), decide, commit=not dry_run)


def _standing_bill(book: Book, start: date) -> tuple[PeriodEntry, Billed]:
    entry = book.account.entries.at(start)
    if entry is None or entry.standing_bill is None or book.account.is_closed(start):
        mend = f"check the id with `ryokin audit show {book.point}`"
        raise Unusable(f"{bill_id_of(book.point, start)} is not a live bill in the ledger; {mend}")
    return entry, entry.standing_bill


def _with(
    before: Sequence[Adjustment], label: str, amount: Amount | None, customer_id: str, actor: Actor
) -> list[Adjustment] | None:
    """None if nothing would change."""
    own = [item for item in before if item.customer_id == customer_id and not item.waiver]
    known = next((item for item in own if normalised(item.label) == normalised(label)), None)
    if amount is None:
        if known is None and own:
            raise Unusable(
                f"--label: the bill has no {quoted(label)}; {suggestion(label, [item.label for item in own])}"
            )
        return [item for item in before if item is not known] if known else None
    if known and Amount(known.yen, known.percent_off_basic, known.days) != amount:
        raise Unusable(
            f"the bill has {quoted(label)} with another amount; take that back with --remove, or use another --label"
        )
    if not known and len(before) >= _MAX_ADJUSTMENTS:
        raise Unusable(f"the bill has {_MAX_ADJUSTMENTS} adjustments; take some back, and add their sum")
    new = Adjustment(
        label=label, **amount._asdict(), customer_id=customer_id, reason=actor.reason or "", by=actor.by, at=actor.when
    )
    return None if known else [*before, new]


async def _on_the_bills_own_terms(
    connection: Connection, archived: ArchivedBills, book: Book, entry: PeriodEntry, billed: Billed
) -> Draft:
    """Prices or the contract may have changed since, and an adjustment must not bring that change in with it."""
    draft, bill_id = book.draft(), bill_id_of(book.point, entry.start)
    if rebilling.rates_as_billed(draft, entry, billed):
        return draft
    if (bill := archived.bill_of(book.point, entry)) is None:
        cause = f"prices or the contract have changed since revision {entry.bill_revision} of {bill_id}"
        raise Unusable(
            f"run `ryokin audit serve --once`, then this again: {cause}, and the archive does not have its terms yet"
        )
    if catalog := await stored_catalog(connection.client, bill.catalog_hash):
        draft.policy, draft.versions = replace(book.policy, catalog=catalog), bill.inputs.contracts
        draft.moves = bill.inputs.inferred
    if rebilling.rates_as_billed(draft, entry, billed):
        return draft
    mend = f"look with `ryokin rebill --supply-point {book.point}`"
    raise Unusable(f"{bill_id} no longer rates as it was billed, so an adjustment would change more; {mend}")
