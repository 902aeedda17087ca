"""A partition's ledger: read some supply points, decide, and commit if nothing has changed meanwhile."""

import zlib
from base64 import b64decode, b64encode
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, Protocol, TypeVar

from ryokin.errors import Unusable
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.ledger.codec.accounts import decode_account, encode_account, fingerprint
from ryokin.ledger.codec.seal import Stored
from ryokin.ledger.codec.version_1 import Version1Account, is_version_1
from ryokin.ledger.fold import Revised
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.revisions import Policy
from ryokin.model.period_entries import PeriodEntry
from ryokin.months import day_text
from ryokin.rating.terms import stored_versions
from ryokin_messages.message import Message
from ryokin_streams.consuming.groups import Group
from ryokin_streams.consuming.retries import PartitionLost
from ryokin_streams.keys import Keys
from ryokin_streams.scripts import Argument, Script
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.contracts import scan_hash, versions_in

Result = TypeVar("Result")
# Ends the name of the field for an account's older periods. Both fields are in one hash, and so are lost together.
_OLDER = ":older"
_MAX_ATTEMPTS = 20
_commit, _commit_when_full = Script("commit"), Script("commit", when_full=True)


class ArchivedRevisions(Protocol):
    """The archive's copy of these supply points' latest revisions."""

    def needed(self, periods: Sequence[tuple[str, PeriodEntry]]) -> list[Revised]:
        """Raises `Unusable` if one is not there."""

    def if_there(self, periods: Sequence[tuple[str, PeriodEntry]]) -> list[Revised | None]: ...


class Stale(Exception):
    """Another process got there first, and nothing was written. Decide again, without `settled_ids`."""

    def __init__(self, settled_ids: Sequence[bytes]) -> None:
        self.settled_ids = frozenset(settled_ids)


@dataclass(slots=True)
class Snapshot:
    """The books of some supply points, and the stored values that they were opened from."""

    store: "LedgerStore"
    books: dict[str, Book]
    outcomes: Outcomes
    accounts_were: list[Stored]
    contracts_were: list[bytes]
    reads_kept: dict[str, bytes] = field(default_factory=dict)

    async def load_reads(self, starts: Mapping[str, Iterable[date]], archived: ArchivedRevisions | None = None) -> None:
        """A read changes only with its account, so the commit's check covers these too.

        `archived` gives those that have left Redis, and completes the entries that an earlier release made.
        """
        books, gone, incomplete = self.books, [], []
        wanted = [(point, start) for point, dates in starts.items() for start in dates]
        for (point, start), read in zip(wanted, await self.store.stored_reads(wanted), strict=True):
            if read is not None:
                books[point].reads[start] = read
            if archived and (entry := books[point].account.entries.at(start)):
                if read is None:
                    gone.append((point, entry))
                elif entry.billed and not entry.billed.is_complete:
                    incomplete.append((point, entry))
        if archived:
            revisions = [*archived.needed(gone), *archived.if_there(incomplete)]
            for (point, entry), revision in zip(gone + incomplete, revisions, strict=True):
                if revision and revision.read:
                    books[point].reads.setdefault(entry.start, revision.read)
                    if entry.billed and not entry.billed.is_complete:
                        books[point].record(revision)


@dataclass(kw_only=True)
class Commit:
    """All that `commit.lua` checks and writes, which it takes by these names."""

    consumer: Sequence[Argument] = ()  # the group and the consumer's name
    ids: Sequence[Argument] = ()
    points: Sequence[Argument] = ()
    ledger_was: Sequence[Argument] = ()
    contracts_were: Sequence[Argument] = ()
    accounts: list[Argument] = field(default_factory=list)
    reads_stored: list[Argument] = field(default_factory=list)
    reads_dropped: list[Argument] = field(default_factory=list)
    reads_kept: list[Argument] = field(default_factory=list)  # after those dropped
    now_held: list[Argument] = field(default_factory=list)
    now_free: list[Argument] = field(default_factory=list)
    bills: Sequence[Argument] = ()
    rejections: Sequence[Argument] = ()
    void_notes: Sequence[Argument] = ()
    changes: Sequence[Argument] = ()
    counts: Sequence[Argument] = ()


def read_field(supply_point_id: str, start: date) -> str:
    return f"{supply_point_id}:{day_text(start)}"


def account_fields(points: Sequence[str]) -> list[str]:
    return [*points, *[point + _OLDER for point in points]]


def _paired(values: list[bytes | None]) -> list[Stored]:
    """From the values of `account_fields`."""
    return [(stored or b"", older or b"") for stored, older in zip(values, values[len(values) // 2 :], strict=False)]


def _packed(read: bytes) -> bytes:
    """A script's arguments cannot hold a zero byte."""
    return b64encode(zlib.compress(read))


class LedgerStore:
    def __init__(
        self, connection: Connection, keys: Keys, state: Literal["whole", "restoring"] = "whole", *, frees: bool = False
    ) -> None:
        """Its commits go through only while the partition is in that `state`.

        A full server takes them only from a caller that `frees` more memory than it uses.
        """
        self._commit = _commit_when_full if frees else _commit
        self.client, self.keys = connection.client, keys
        self._partition = connection.layout.token, state

    async def fetch(self, points: Sequence[str]) -> tuple[list[Stored], list[bytes | None]]:
        """The stored accounts and contracts."""
        if not points:
            return [], []
        pipeline = self.client.pipeline(transaction=False)
        pipeline.execute_command("HMGET", self.keys.ledger, *account_fields(points))
        pipeline.execute_command("HMGET", self.keys.contracts, *points)
        accounts, contracts = await pipeline.execute()
        return _paired(accounts), contracts

    async def open(self, points: Sequence[str], policy: Policy, *, replaces_damaged: bool = False) -> Snapshot:
        accounts, contracts = await self.fetch(points)
        outcomes, books = Outcomes(), {}
        for point, stored, record in zip(points, accounts, contracts, strict=True):
            try:
                account = await self._upgraded(point, stored) if is_version_1(stored) else decode_account(point, stored)
            except Unusable:
                if not replaces_damaged:
                    raise
                account = Account()
            versions = stored_versions([version.body for version in versions_in(point, record).current], policy.catalog)
            books[point] = Book(point, account, versions, policy, outcomes)
        return Snapshot(self, books, outcomes, accounts, [c or b"" for c in contracts])

    async def accounts(self, points: Sequence[str]) -> dict[str, Account]:
        values = await self.client.hmget(self.keys.ledger, account_fields(points)) if points else []
        return {
            point: await self._upgraded(point, stored) if is_version_1(stored) else decode_account(point, stored)
            for point, stored in zip(points, _paired(values), strict=True)
        }

    async def all_accounts(self, page_points: int = 500) -> AsyncIterator[dict[str, Account]]:
        """A scan meets an account's two values at different times, so it gives only the names."""
        async for page in scan_hash(self.client, self.keys.ledger, page_points, match="*[0-9]"):
            yield await self.accounts(list(page))

    async def _upgraded(self, point: str, stored: Stored) -> Account:
        """Any commit then stores it in today's format."""
        old = Version1Account.decode(point, stored)
        names = [read_field(point, entry.start) for entry in old.entries]
        reads = await self.client.hmget(self.keys.ledger_reads, names) if names else []
        if None in reads and await self.client.hget(self.keys.ledger, point) != stored[0]:
            return (await self.accounts([point]))[point]  # another process has upgraded it, and dropped a read
        return old.with_reads(point, {entry.start: read for entry, read in zip(old.entries, reads, strict=True)})

    async def stored_reads(self, periods: Sequence[tuple[str, date]]) -> list[bytes | None]:
        """A read moves only from the first hash to the second, so this order cannot miss it."""
        if not (names := [read_field(*period) for period in periods]):
            return []
        reads: list[bytes | None] = await self.client.hmget(self.keys.ledger_reads, names)
        if absent := [index for index, read in enumerate(reads) if read is None]:
            kept = await self.client.hmget(self.keys.kept_reads, [names[index] for index in absent])
            for index, packed in zip(absent, kept, strict=True):
                reads[index] = packed and zlib.decompress(b64decode(packed))
        return reads

    async def change(
        self,
        points: Sequence[str],
        policy: Policy,
        decide: Callable[[Snapshot], Awaitable[Result]],
        *,
        commit: bool = True,
        replaces_damaged: bool = False,
    ) -> Result:
        """For a command that works beside the workers: decides again whenever one of them gets there first."""
        for _ in range(_MAX_ATTEMPTS):
            snapshot = await self.open(points, policy, replaces_damaged=replaces_damaged)
            await snapshot.load_reads({p: book.account.reads_needed(()) for p, book in snapshot.books.items()})
            result = await decide(snapshot)
            try:
                if commit:
                    await self.commit(snapshot)
            except Stale:
                continue
            return result
        raise Unusable(Message("redis.ledger_keeps_changing"))

    async def commit(
        self, snapshot: Snapshot, *, generation: int = 0, group: Group | None = None, ids: Sequence[bytes] = ()
    ) -> None:
        """Raises `Stale`. Held reads count as tried under the catalog `generation`; 0 leaves them due."""
        outcomes = snapshot.outcomes
        commit = Commit(
            consumer=[group.name, group.consumer] if group else [],
            ids=ids,
            points=[point.encode() for point in snapshot.books],
            ledger_was=list(map(fingerprint, snapshot.accounts_were)),
            contracts_were=snapshot.contracts_were,
            bills=outcomes.bills,
            rejections=[rejection.to_json() for rejection in outcomes.rejections],
            void_notes=outcomes.void_notes,
            changes=outcomes.changes,
            reads_kept=[item for name, read in snapshot.reads_kept.items() for item in (name, _packed(read))],
            counts=[item for pair in outcomes.counts.items() for item in pair],
        )
        for (point, book), (was, older_was) in zip(snapshot.books.items(), snapshot.accounts_were, strict=True):
            account = book.account
            if was or older_was or not account.is_empty:
                encoded, older = encode_account(account)
                if encoded != was:
                    commit.accounts += point.encode(), encoded
                if older != older_was:
                    commit.accounts += (point + _OLDER).encode(), older
            for start, read in book.written.items():
                if read is None:
                    commit.reads_dropped.append(read_field(point, start))
                else:
                    commit.reads_stored += read_field(point, start).encode(), read
            if account.held:
                commit.now_held += generation, point
            elif book.was_retried:
                commit.now_free.append(point)
        await self.write(commit)

    async def write(self, commit: Commit) -> None:
        k = self.keys
        streams = (k.reads, k.bills, k.rejections, k.void_notes, k.changes)
        keys = (*streams, k.contracts, k.ledger, k.ledger_reads, k.kept_reads, k.held, k.counts, k.mark)
        reply = await self._commit.by_name(self.client, keys, partition=self._partition, **vars(commit))
        if reply == 0:
            raise PartitionLost(k.partition)
        if reply != 1:
            raise Stale(reply)

    async def points_due(self, generation: int, count: int) -> list[str]:
        """Supply points whose held reads have not been tried since their contract or the catalog changed."""
        due = await self.client.zrangebyscore(self.keys.held, "-inf", f"({generation}", start=0, num=count)
        return [point.decode() for point in due]

    async def make_held_due(self) -> None:
        await self.client.zunionstore(self.keys.held, {self.keys.held: 0})


async def pages_of_accounts(connection: Connection, page_points: int = 500) -> AsyncIterator[dict[str, Account]]:
    for keys in connection.partitions:
        async for accounts in LedgerStore(connection, keys).all_accounts(page_points):
            yield accounts


async def has_an_account(connection: Connection, test: Callable[[Account], object]) -> bool:
    """A damaged one counts."""
    try:
        async for accounts in pages_of_accounts(connection):
            if any(map(test, accounts.values())):
                return True
    except Unusable:
        return True
    return False


async def accounts_of(connection: Connection, points: Iterable[str]) -> dict[str, Account]:
    accounts: dict[str, Account] = {}
    for keys, own in connection.by_partition(points).items():
        accounts |= await LedgerStore(connection, keys).accounts(own)
    return accounts
