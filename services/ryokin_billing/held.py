"""Held reads (保留), for the operator."""

import re
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from ryokin.errors import Unusable, quoted
from ryokin.events.change import Actor
from ryokin.files.reads.columns import COLUMNS
from ryokin.files.tables import cells
from ryokin.ledger import review_actions
from ryokin.ledger.book import Book
from ryokin.ledger.held import Held
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.review_actions import MENDABLE
from ryokin.ledger.revisions import Policy
from ryokin.model.period import SLOTS_A_DAY
from ryokin.rating.terms import expected_billing_month
from ryokin_billing.batches import PartitionBiller, PublishedPolicy
from ryokin_streams.keys import Keys
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.ledger import LedgerStore, Snapshot

_PAGE_POINTS = 200
_EXAMPLES_A_CAUSE = 20


class HeldRead(NamedTuple):
    """A held read without its bytes. `billing_month` is the one that it would be billed in."""

    supply_point_id: str
    previous_read_date: date
    read_date: date
    event_id: str
    revision: int
    reason: str
    message: str
    check: str | None
    figures: dict[str, str]
    billing_month: str
    source_id: str

    def record(self) -> dict[str, Any]:
        return {"type": "held", **self._asdict()}


class HeldCauses:
    """Counts by check or reason, with the first few reads of each."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.examples: defaultdict[str, list[HeldRead]] = defaultdict(list)

    def add(self, held: HeldRead) -> None:
        cause = held.check or held.reason
        self.counts[cause] += 1
        if self.counts[cause] <= _EXAMPLES_A_CAUSE:
            self.examples[cause].append(held)


async def _held_points(connection: Connection, keys: Keys) -> AsyncIterator[list[str]]:
    cursor = None
    while cursor != 0:
        cursor, page = await connection.client.zscan(keys.held, cursor or 0, count=_PAGE_POINTS)
        if page:
            yield [point.decode() for point, _ in page]


async def held_reads(connection: Connection, policy: Policy) -> AsyncIterator[HeldRead]:
    for keys in connection.partitions:
        async for points in _held_points(connection, keys):
            for book in (await LedgerStore(connection, keys).open(points, policy)).books.values():
                for held in book.account.held:
                    yield described(book, held)


def described(book: Book, held: Held) -> HeldRead:
    read = held.read
    return HeldRead(
        supply_point_id=read.supply_point_id,
        previous_read_date=held.start,
        read_date=read.read_date,
        event_id=held.event_id,
        revision=held.revision,
        reason=held.reason,
        message=held.message,
        check=held.check,
        figures=held.figures,
        billing_month=expected_billing_month(read, book.contracts, book.policy.catalog),
        source_id=held.source_id,
    )


async def retry_held_reads(connection: Connection, policy: Policy) -> int:
    """How many are no longer held. The rest stay due, for the workers to try under their own settings."""
    released = 0
    for keys in connection.partitions:
        biller = PartitionBiller(connection, keys)
        await biller.store.make_held_due()
        async for points in _held_points(connection, keys):
            if outcomes := await biller.retry_held(points, PublishedPolicy(policy, generation=0)):
                released -= outcomes.counts["held"]
    return released


class Chosen(NamedTuple):
    """Which held read is meant. With `source_id`, only the one that was shown; else the period's highest revision."""

    supply_point_id: str
    previous_read_date: date
    source_id: str | None = None

    def among(self, held: Sequence[Held]) -> Held:
        own = [h for h in held if h.start == self.previous_read_date and self.source_id in (None, h.source_id)]
        if not own:
            which = f"{self.supply_point_id} from {self.previous_read_date}"
            raise Unusable(f"no read of {which} is held, or it has just changed; `ryokin reads held` lists them")
        return max(own, key=lambda read: read.revision)


class Decided(NamedTuple):
    """`still_held` is the read, if another cause now holds it."""

    outcomes: Outcomes
    still_held: HeldRead | None


async def release_read(
    connection: Connection, policy: Policy, chosen: Chosen, actor: Actor, only_check: str | None = None
) -> Decided:
    return await _decide(
        connection, policy, chosen, lambda book, held: review_actions.release(book, held, actor, only_check)
    )


async def mend_read(
    connection: Connection,
    policy: Policy,
    chosen: Chosen,
    actor: Actor,
    changes: Mapping[str, str],
    half_hours: Mapping[str, str],
) -> Decided:
    """`changes` are cells as typed, by field. `half_hours` go by their start, such as `2026-01-20 13:30`."""
    try:
        fields = {
            name: str(COLUMNS.by_field[name].parse(cell)) if name in MENDABLE else cell
            for name, cell in changes.items()
        }
        slots = {
            _slot_of(moment, chosen.previous_read_date): cells.quantity("kWh")(cell)
            for moment, cell in half_hours.items()
        }
    except ValueError as error:
        raise Unusable(f"the read was not mended: {error}") from None
    return await _decide(
        connection, policy, chosen, lambda book, held: review_actions.mend(book, held, actor, fields, slots)
    )


def _slot_of(moment: str, first_day: date) -> int:
    if not (shape := re.fullmatch(r"(.+?)[ T]+([01]?[0-9]|2[0-3]):([03]0)( \(slot [0-9]+\))?", cells.narrow(moment))):
        raise ValueError(f"{quoted(moment)} is not the start of a half hour; write it like 2026-01-20 13:30")
    return (cells.parsed_day(shape[1]) - first_day).days * SLOTS_A_DAY + int(shape[2]) * 2 + int(shape[3]) // 30


async def withdraw_read(connection: Connection, policy: Policy, chosen: Chosen, actor: Actor) -> Decided:
    return await _decide(connection, policy, chosen, lambda book, held: review_actions.withdraw(book, held, actor))


async def _decide(connection: Connection, policy: Policy, chosen: Chosen, act: Callable[[Book, Held], None]) -> Decided:
    async def decide(snapshot: Snapshot) -> Decided:
        book = snapshot.books[chosen.supply_point_id]
        held = chosen.among(book.account.held)
        others = [other.name for other in book.account.held if other is not held]
        await store.load_reads(snapshot, {chosen.supply_point_id: book.account.demand_based()})
        act(book, held)
        left = [described(book, other) for other in book.account.held if other.name not in others]
        return Decided(snapshot.outcomes, left[0] if left else None)

    store = LedgerStore(connection, connection.keys_of(chosen.supply_point_id))
    return await store.change([chosen.supply_point_id], policy, decide)
