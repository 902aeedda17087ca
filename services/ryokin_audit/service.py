"""Consumes the output streams into the archive, and trims what it holds."""

import collections
import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import structlog
from prometheus_client import Counter

from ryokin.catalog.catalog import Catalog
from ryokin_audit.archive import Archive
from ryokin_audit.folding import complete_accounts, upgraded_partitions
from ryokin_audit.reads import ReadTrimmer
from ryokin_audit.records import (
    BILL,
    CATALOG,
    CHANGE,
    GAP,
    LAYOUT,
    SPOT,
    UNREADABLE,
    Described,
    Head,
    Record,
    record_of,
)
from ryokin_audit.settings import AuditSettings
from ryokin_audit.snapshot import log_what_stands
from ryokin_audit.watermarks import Watermarks
from ryokin_messages.message import Message
from ryokin_sql.database import StoreFailing
from ryokin_streams.consuming.consumer import Consumer
from ryokin_streams.consuming.groups import Group
from ryokin_streams.consuming.logs import for_the_log
from ryokin_streams.consuming.retention import Trimmed, trim
from ryokin_streams.entries import Entry
from ryokin_streams.keys import AUDIT_GROUP_PREFIX, BILLING_GROUP, CATALOG_CHANGES, CATALOGS, SPOT_PRICES
from ryokin_streams.keys import LAYOUT as LAYOUT_KEY
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.catalogs import stored_catalog

_TRIM_PAUSE_SECONDS = 60
_TRIM_PAGES_A_TURN = 10

ARCHIVED = Counter("ryokin_archived", "Records added to the archive.", ["kind"])
PROBLEMS = Counter("ryokin_archive_problems", "Gaps, conflicting revisions, unreadable entries and absent catalogs.")
log = structlog.get_logger()


def group_of(archive: Archive) -> str:
    """Each archive has a group of its own. Two that shared one would each get half of the bills."""
    return f"{AUDIT_GROUP_PREFIX}{archive.id}"


class AuditService(Consumer):
    name = "audit"
    transient = (StoreFailing,)

    def __init__(self, connection: Connection, archive: Archive, settings: AuditSettings) -> None:
        super().__init__(connection, settings)
        self.archived = self.problems = 0
        self._archive, self._group_name = archive, group_of(archive)
        self._watermarks = Watermarks(connection.client, archive.id)
        self._keep_ms = int(settings.keep_hours * 3_600_000)
        self._bill_consumers = settings.bill_consumer_groups
        self._trim_at = 0.0
        self._read_trimmers = {keys: ReadTrimmer(connection, keys, archive) for keys in connection.partitions}

    async def find_groups(self) -> Sequence[Group]:
        streams = [CATALOG_CHANGES, *(stream for keys in self.connection.partitions for stream in keys.outputs)]
        return self.groups or [Group(self.connection.client, stream, self._group_name) for stream in streams]

    async def prepare(self) -> None:
        await self._notice_a_backup()
        for keys in await upgraded_partitions(self.connection):
            await self.catch_up()
            await complete_accounts(self.connection, keys, self._archive, self._settings.history_months)
        await log_what_stands(self.connection, self._archive)

    async def rewind(self) -> None:
        await self.create_groups()
        for group in self.groups:
            await group.rewind()

    async def store(self, stream: str, entries: list[Entry]) -> None:
        await self._notice_a_backup()
        await self._watermarks.raise_to("acknowledged", await self._append(stream, entries))

    async def trim(self, max_pages: int | None = None) -> list[Trimmed]:
        """An output is checked against the archive, and added if absent, just before it is deleted."""
        if await self._notice_a_backup():
            await self.drain()
        client = self.connection.client
        before_ms = await self.connection.now_ms() - self._keep_ms + 1
        results = [await trim(client, CATALOG_CHANGES, [self._group_name], before_ms, max_pages, self._secure)]
        for keys in self.connection.partitions:
            for stream in keys.inputs:
                results.append(await trim(client, stream, [BILLING_GROUP], before_ms, max_pages))
            for stream in keys.outputs:
                groups = [self._group_name, *(self._bill_consumers if stream == keys.bills else ())]
                results.append(await trim(client, stream, groups, before_ms, max_pages, self._secure))
            results.append(Trimmed(keys.ledger_reads, await self._read_trimmers[keys].trim(max_pages)))
        return results

    async def chores(self) -> None:
        if time.monotonic() >= self._trim_at:
            results = await self.trim(_TRIM_PAGES_A_TURN)
            if deleted := sum(result.entries for result in results):
                log.info("trimmed", entries=deleted)
            if groups := {name for result in results for name in result.waits_for} - {self._group_name}:
                log.warning("trimming_waits", groups=sorted(groups))
            self._trim_at = time.monotonic() + (0 if deleted >= 1000 else _TRIM_PAUSE_SECONDS)

    async def _secure(self, stream: str, entries: list[Entry]) -> None:
        await self._watermarks.raise_to("trimmed", await self._append(stream, entries))

    async def _notice_a_backup(self) -> bool:
        """If the archive has been put back, the streams are read again, and what they no longer hold is a gap."""
        marks = [await self._watermarks.get("acknowledged"), trimmed := await self._watermarks.get("trimmed")]
        if all(mark is None or self._archive.holds(mark) for mark in marks):
            return False
        log.warning("archive_was_put_back", records=self._archive.head().position)
        await self.rewind()
        if trimmed and not self._archive.holds(trimmed):
            await self._record_gap(trimmed)
            # What has just been copied in is on no stream either, so putting the archive back again is another gap.
            await self._watermarks.move_to("trimmed", self._archive.head())
        await self._watermarks.clear("acknowledged")
        return True

    async def _record_gap(self, trimmed: Head) -> None:
        had = self._archive.head().position
        message = Message("archive.gap", had=had, position=trimmed.position)
        gap = {"message": str(message), **message.record(), "had": had, "needed": str(trimmed)}
        self._archive.append([Record(GAP, "", "", json.dumps(gap))])
        self._report("archive_gap", detail=for_the_log(message))
        await log_what_stands(self.connection, self._archive, after_a_gap=True)

    async def _append(self, stream: str, entries: Sequence[Entry]) -> Head:
        records = [record_of(stream, entry) for entry in entries]
        appended = self._archive.append([*self._layout_of(records), *await self._catalogs_named_by(records), *records])
        for kind, count in collections.Counter(record.kind for record in appended.records).items():
            ARCHIVED.labels(kind).inc(count)
        for record in appended.records:
            if record.kind == UNREADABLE:
                self._report("unreadable_entry", stream=stream, source_id=record.entry_id)
        for bill_id, revision in appended.conflicts:
            self._report("conflicting_revision", bill_id=bill_id, revision=revision)
        if appended.records:
            self.archived += len(appended.records)
            log.info("archived", stream=stream, records=len(appended.records))
        return appended.reach

    def _layout_of(self, records: Sequence[Described]) -> list[Record]:
        """Only a Redis that has billed counts, or an archive's first: one set up by accident after a loss must not."""
        if records[0].record.kind != BILL and next(self._archive.bodies(LAYOUT), None):
            return []
        return [layout_record(self.connection)]

    async def _catalogs_named_by(self, records: Sequence[Described]) -> list[Record]:
        named = {columns.catalog_hash for _, columns in records if columns.catalog_hash}
        published = [record for record, _ in records if record.stream == CATALOG_CHANGES and record.kind == CHANGE]
        absent: list[Record] = []
        for content_hash in named | {json.loads(record.body)["details"]["catalog_hash"] for record in published}:
            if not self._archive.has(content_hash):
                if catalog := await stored_catalog(self.connection.client, content_hash):
                    absent += self._spot_prices_of(catalog)
                    absent.append(Record(CATALOG, CATALOGS, "", catalog.stored.decode()))
                else:
                    self._report("catalog_not_in_redis", catalog_hash=content_hash)
        return absent

    def _spot_prices_of(self, catalog: Catalog) -> Iterator[Record]:
        for content_hash in catalog.document.spot_prices.values():
            if not self._archive.has(content_hash):
                if stored := catalog.stored_beside(content_hash):
                    yield Record(SPOT, SPOT_PRICES, "", stored.decode())
                else:
                    self._report("spot_prices_not_in_redis", content_hash=content_hash)

    def _report(self, event: str, **about: object) -> None:
        self.problems += 1
        PROBLEMS.inc()
        log.error(event, **about)


def layout_record(connection: Connection) -> Record:
    return Record(LAYOUT, LAYOUT_KEY, "", json.dumps(asdict(connection.layout)))
