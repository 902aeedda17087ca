"""Compares the ledger, the archive and the invoicing store, by (bill_id, revision) and by yen."""

from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Mapping
from datetime import date
from typing import Any, Literal, NamedTuple

from ryokin.ledger.account import Account
from ryokin.model.bill import point_of
from ryokin_app.recovery.in_flight import InFlight
from ryokin_app.recovery.tallies import Tallies
from ryokin_app.site import ARCHIVE, INVOICING, LEDGER, Stores
from ryokin_audit import service as audit
from ryokin_invoicing import service as invoicing
from ryokin_messages.message import Message
from ryokin_streams.server.connection import Connection
from ryokin_streams.status import lost_partitions
from ryokin_streams.stores.bills import Revision
from ryokin_streams.stores.ledger import accounts_of

_RESEND_FROM = {ARCHIVE: Message("mend.resend_archived"), INVOICING: Message("mend.resend_posted")}
_SERVE = {ARCHIVE: Message("mend.run_audit"), INVOICING: Message("mend.run_invoicing")}


class Finding(NamedTuple):
    """`store` lacks the revision, has yet to take it, or has `yen` where the ledger has `expected_yen`."""

    kind: Literal["missing", "on-its-way", "yen", "twice"]
    store: str
    bill_id: str
    revision: int
    mend: Message
    yen: int | None = None
    expected_yen: int | None = None
    about: Message | None = None  # for an invoice, or anything else that is no bill

    @property
    def is_difference(self) -> bool:
        return self.kind != "on-its-way"

    def record(self) -> dict[str, Any]:
        fields = {name: value for name, value in self._asdict().items() if name != "about" or value}
        return {"type": "difference" if self.is_difference else "on-its-way", **fields}

    @property
    def detail(self) -> Message:
        if self.about:
            return self.about
        bill_id = self.bill_id
        revision = self.revision
        store = Message(f"store_name.{self.store}")
        if self.kind == "yen":
            return Message("finding.yen", bill_id=bill_id, store=store, yen=self.yen, expected_yen=self.expected_yen)
        if self.kind == "missing":
            return Message("finding.absent", bill_id=bill_id, revision=revision, store=store)
        return Message("finding.on_its_way", bill_id=bill_id, revision=revision, store=store)


class Comparison:
    """Without a connection it compares the two stores alone."""

    def __init__(self, connection: Connection | None, stores: Stores, month: str | None) -> None:
        self.bills = 0
        self._connection, self._stores, self._month = connection, stores, month
        self._lost: list[int] = []

    async def findings(self) -> AsyncIterator[Finding]:
        """One that disagrees is looked at again, in the order in which bills travel, in case it was moving."""
        connection, stores = self._connection, self._stores.by_name
        tallies = Tallies()
        if connection:
            self._lost = await lost_partitions(connection)
            await tallies.add_ledger(connection, self._month)
        for store in stores.values():
            tallies.add_store(store.tallies(self._month))
        in_flight = InFlight(connection, await self._groups(connection)) if connection else None
        for bill_ids in tallies.disagreeing():
            points = set(map(point_of, bill_ids))
            accounts = await accounts_of(connection, points) if connection else {}
            if in_flight:
                await in_flight.refresh()
            stored = {name: _by_bill(store.revisions(bill_ids)) for name, store in stores.items()}
            later = await accounts_of(connection, points) if connection else {}
            for bill_id in bill_ids:
                point = point_of(bill_id)
                own = {name: bills[bill_id] for name, bills in stored.items()}
                for finding in self._compare(bill_id, accounts.get(point), later.get(point), own, in_flight):
                    yield finding
        self.bills = tallies.bills

    async def _groups(self, connection: Connection) -> dict[str, str]:
        archive, postings = self._stores.archive, self._stores.postings
        groups = {ARCHIVE: audit.group_of(archive)} if archive else {}
        return groups | ({INVOICING: await invoicing.group_of(connection, postings)} if postings else {})

    def _compare(
        self,
        bill_id: str,
        account: Account | None,
        later: Account | None,
        stored: Mapping[str, list[Revision]],
        in_flight: InFlight | None,
    ) -> Iterator[Finding]:
        numbers = {name: {revision.revision for revision in revisions} for name, revisions in stored.items()}
        highest = max((max(own, default=0) for own in numbers.values()), default=0)
        start = date.fromisoformat(bill_id.partition("-")[2])
        entry, found = account and account.entries.at(start), []
        if later and not later.is_closed(start):
            now = later.entries.at(start)
            if (now.bill_revision if now else 0) < highest:
                yield Finding("missing", LEDGER, bill_id, highest, self._restore_for(bill_id))
                entry = None
            elif now != entry:
                return  # it has been revised during this very look
        highest = max(highest, entry.bill_revision if entry else 0)
        for name, own in numbers.items():
            for revision in sorted(set(range(1, highest + 1)) - own):
                if in_flight and in_flight.has(name, bill_id, revision):
                    found.append(Finding("on-its-way", name, bill_id, revision, _SERVE[name]))
                else:
                    mend = _source_of(bill_id, revision, numbers, in_flight)
                    found.append(Finding("missing", name, bill_id, revision, mend))
        yield from found
        if not found and stored:
            ledger_yen = entry.billed.total_yen if entry and entry.billed else None
            yield from _yen_differences(bill_id, highest, ledger_yen, stored)

    def _restore_for(self, bill_id: str) -> Message:
        redis = self._connection
        is_lost = redis and (not redis.layout.id or redis.keys_of(point_of(bill_id)).partition in self._lost)
        return Message("mend.restore") if is_lost else Message("mend.merge")


def _by_bill(revisions: list[Revision]) -> dict[str, list[Revision]]:
    by_bill: defaultdict[str, list[Revision]] = defaultdict(list)
    for revision in revisions:
        by_bill[revision.bill_id].append(revision)
    return by_bill


def _source_of(bill_id: str, revision: int, numbers: Mapping[str, set[int]], in_flight: InFlight | None) -> Message:
    for name, own in numbers.items():
        if revision in own or (in_flight and in_flight.has(name, bill_id, revision)):
            return _RESEND_FROM[name]
    return Message("mend.by_hand")


def _yen_differences(
    bill_id: str, highest: int, ledger_yen: int | None, stored: Mapping[str, list[Revision]]
) -> Iterator[Finding]:
    """The archive keeps both bodies of a revision that was issued twice, so its sum means nothing then."""
    sums = {name: _sum_of(own) for name, own in stored.items() if len(own) == highest}
    expected = ledger_yen if ledger_yen is not None else sums.get(ARCHIVE)
    for name, yen in sums.items():
        if expected is not None and yen != expected:
            yield Finding("yen", name, bill_id, highest, Message("mend.settle"), yen, expected)


def _sum_of(revisions: list[Revision]) -> int:
    """A delta with no change of total settles a revision that was issued twice, whichever copy is here."""
    yen, total_before = 0, None
    for revision in sorted(revisions):
        if revision.total_yen is None or revision.total_yen != total_before:
            yen += revision.delta_yen
        elif revision.delta_yen:
            yen = revision.total_yen
        total_before = revision.total_yen
    return yen
