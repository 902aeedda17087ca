"""A whole site inside this process, on a real Redis and real stores. Only this file knows ryokin's own modules."""

import json
import re
import sqlite3
from contextlib import AsyncExitStack, ExitStack, closing, suppress
from datetime import date
from functools import lru_cache, partial

from ryokin import Catalog, Unusable, load_catalog
from ryokin.catalog.document import Document
from ryokin.events.read import checked_read
from ryokin.events.rejection import Source
from ryokin.files.contracts import ContractFile
from ryokin.ledger.revisions import Policy
from ryokin.rating.terms import admit
from ryokin.selection import Selection
from ryokin_audit.archive import open_archive
from ryokin_audit.reads import archived_bills
from ryokin_audit.replay import _Replayer
from ryokin_audit.service import AuditService, group_of
from ryokin_billing.batches import PartitionBiller
from ryokin_billing.contracts import Import, contracts_at
from ryokin_billing.corrections import publish_reads
from ryokin_billing.held import Chosen, mend_read, release_read, withdraw_read
from ryokin_billing.rebill import Rebill
from ryokin_billing.worker import Worker
from ryokin_invoicing import service as invoicing
from ryokin_invoicing.closes import count_month
from ryokin_invoicing.database import open_postings
from ryokin_invoicing.month_statements import write_statements
from ryokin_operations import adjustments, point_obstacles, recovery
from ryokin_operations.reconcile import Reconciliation
from ryokin_operations.resend import lacking, resend
from ryokin_operations.settings import SiteSettings
from ryokin_operations.site_obstacles import obstacles_at_points, obstacles_in_stores
from ryokin_operations.stores import Stores
from ryokin_streams.consuming.groups import backlogs
from ryokin_streams.consuming.retention import drop_group
from ryokin_streams.health import health_of
from ryokin_streams.publisher import Publisher
from ryokin_streams.server.connection import connect
from ryokin_streams.stores.catalogs import publish_catalog, published_catalog
from ryokin_streams.stores.ledger import accounts_of
from testbed.samples import ISSUER
from testbed.simulator.world import catalog_sections

PARTITIONS = 2


@lru_cache(maxsize=4)
def _catalog(prices):
    document = Document.model_validate(catalog_sections(dict(prices)))
    return Catalog.of(document.model_copy(update={"rules": load_catalog().rules}))


class Installation:
    """An operator's command that is refused changes nothing, and the model says whether it should have been."""

    def __init__(self, server, folder, history_months):
        self.server, self.folder = server, folder
        self.settings = SiteSettings(
            redis_url=server.url,
            data_dir=folder,
            history_months=history_months,
            allow_placeholders=True,
            keep_hours=0,
            **ISSUER,
        )
        self._running, self._stores, self._published = AsyncExitStack(), ExitStack(), None

    # Starting and stopping

    async def set_up(self, prices):
        self.server.client.flushall()
        self.open_stores()
        await self.connect("set up", PARTITIONS)
        await self.publish_prices(prices)
        await self.start_services()

    def open_stores(self):
        self.archive = self._stores.enter_context(open_archive(self.settings, "create"))
        self.postings = self._stores.enter_context(open_postings(self.settings, create=True))
        self._replayer, self._replayed = _Replayer(self.archive, Selection(), None), 0

    async def connect(self, access, partitions=None):
        await self._running.aclose()
        settings = self.settings.model_copy(update={"partitions": partitions})
        self.connection = await self._running.enter_async_context(connect(settings, access=access))

    async def start_services(self):
        await self.connect("change")
        self._worker = Worker(self.connection, self.settings, PartitionBiller)
        await self._worker.start(load_catalog())
        self._audit = AuditService(self.connection, self.archive, self.settings)
        self._invoicing = invoicing.InvoicingService(self.connection, self.postings, self.settings)
        await self._audit.drain()
        await self._invoicing.drain()

    def close_stores(self):
        self._stores.close()

    async def stop(self):
        await self._running.aclose()
        self.close_stores()

    async def run_worker(self, point=None):
        for biller in self._worker.billers:
            if point is None or biller.keys is self.connection.keys_of(point):
                await self._worker._chores(biller, take_own=False)
                while entries := await biller.group.take():
                    await self._worker._bill(biller, entries, backlog=False)

    async def run_consumers(self, point=None):
        own = point and self.connection.keys_of(point).outputs
        for consumer in (self._audit, self._invoicing):
            for group in consumer.groups:
                if (own is None or group.stream in own) and (entries := await group.take()):
                    await consumer._store_those_known(group, entries)

    async def _actor(self):
        return await self.connection.actor("the simulator", "a step")

    async def _policy(self):
        self._published = await published_catalog(self.connection.client, self._published)
        return Policy(self._published.catalog, True, self.settings.history_months)

    # Operations

    async def publish_prices(self, prices):
        await publish_catalog(self.connection.client, _catalog(tuple(sorted(prices.items()))), await self._actor())

    async def send(self, stream, events):
        for event in events:
            keys = self.connection.keys_of(event["supply_point_id"])
            await self.connection.client.xadd(getattr(keys, stream), {"__data__": json.dumps(event)})

    async def publish_with_correct(self, event):
        rows = [(checked_read(event), Source("a file", b""))]
        async for _ in publish_reads(self.connection, Publisher(self.connection), rows, correct=True):
            pass

    async def import_contract(self, event, how):
        path, check = self.folder / "contract.jsonl", partial(admit, catalog=(await self._policy()).catalog)
        path.write_text(json.dumps(event))
        with ContractFile() as file:
            assert list(file.load(path, check, None)) == []
            await Import(self.connection, await self._actor(), check, how).run(file)

    async def review(self, action, point, start, usage=None):
        act = {"release": release_read, "withdraw": withdraw_read, "mend": mend_read}[action]
        values = ({"usage": str(usage)}, {}) if usage else ()
        with suppress(Unusable):
            chosen = Chosen(point, date.fromisoformat(start))
            await act(self.connection, await self._policy(), chosen, await self._actor(), *values)

    async def adjust(self, bill_id, label, yen):
        with suppress(Unusable):
            amount = yen and adjustments.Amount(yen)
            await adjustments.adjust(self.connection, self.settings, bill_id, label, amount, await self._actor())

    async def rebill(self, point, month, *, refunds_only=False, apply=True):
        with archived_bills(self.settings) as archived:
            job = Rebill(
                policy=await self._policy(),
                selection=Selection(month, month, point),
                actor=await self._actor(),
                apply=apply,
                archived=archived,
                refunds_only=refunds_only,
            )
            return [found async for found in job.run(self.connection)]

    async def accept(self, point, month, kind, stands):
        for obstacle in await self._obstacles_at(point, month, kind):
            await point_obstacles.accept(
                self.connection, await self._policy(), obstacle, await self._actor(), stands=stands
            )

    async def _obstacles_at(self, point, month, kind):
        found = obstacles_at_points(self.connection, self.archive, await self._policy(), month, only_point=point)
        return [obstacle async for obstacle in found if obstacle.kind == kind]

    async def trim(self):
        await self._audit.trim()

    async def statements(self, month):
        """By file name."""
        folder = self.folder / "statements"
        write_statements(
            self.postings, month, folder, self.settings.issuer, only_new=False, new_issuer=False, progress=None
        )
        return {path.stem: path.read_text("utf-8") for path in folder.iterdir()}

    # The commands of the runbook's recipes

    async def run_command(self, command):
        await self.connect("look" if "restore" in command else "change")
        connection, archive, postings = self.connection, self.archive, self.postings
        if command.startswith("ryokin audit restore"):
            actor, merge = await self._actor(), "--merge" in command
            await recovery.restore(connection, archive, postings, self.settings, actor, merge=merge, progress=None)
        elif command.startswith("ryokin reconcile --settle"):
            await self._settle()
        elif command.startswith("ryokin audit trim --drop-group"):
            await self._drop_other_groups()
        else:
            await {
                "ryokin audit resend --missing": lambda: resend(connection, lacking(archive, postings)),
                "ryokin invoicing resend --missing": lambda: resend(connection, lacking(postings, archive)),
                "ryokin audit serve --once": AuditService(connection, archive, self.settings).drain,
                "ryokin invoicing serve --once": invoicing.InvoicingService(connection, postings, self.settings).drain,
            }[command]()

    async def _settle(self):
        for finding in await self.differences():
            with archived_bills(self.settings) as archived:
                policy, actor = await self._policy(), await self._actor()
                await recovery.settle(self.connection, policy, finding, self.postings, actor, archived)

    async def _drop_other_groups(self):
        own = {group_of(self.archive), await invoicing.group_of(self.connection, self.postings)}
        streams = [keys.bills for keys in self.connection.partitions]
        for name in {name for stream in streams for name in await backlogs(self.connection.client, stream)} - own:
            await drop_group(self.connection, name)

    # Looking

    async def ledger(self, point):
        """Each open period's read, bill and bill revision; and the held reads."""
        account = (await accounts_of(self.connection, [point]))[point]
        periods = {}
        for entry in account.entries:
            if not account.is_closed(entry.start):
                billed = entry.live and entry.billed
                bill = (billed.customer_id, billed.billing_month, billed.total_yen) if billed else None
                periods[str(entry.start)] = entry.read_revision, bill, entry.bill_revision
        return periods, {(str(held.start), held.revision): held.read.usage for held in account.held}

    async def terms(self, point):
        versions = await contracts_at(self.connection, point)
        return (await self._policy()).catalog.hash, [version.to_json() for version in versions]

    def posted(self, point):
        """Each posting's bill, revision, customer and delta."""
        with closing(sqlite3.connect(self.folder / "invoicing.sqlite3")) as database:
            query = "SELECT bill_id, revision, customer_id, delta_yen FROM postings WHERE bill_id BETWEEN ? AND ?"
            return database.execute(f"{query} ORDER BY 1, 2", (f"{point}-", f"{point}.")).fetchall()

    async def outdated(self, point, month):
        """What the close says of each outdated bill: the yen, or None if it cannot be rated."""
        found = {}
        for obstacle in await self._obstacles_at(point, month, "outdated"):
            bill_id, yen = re.match(r"(\S+): ([+-][0-9,]+(?= yen))?", obstacle.text).groups()
            found[bill_id] = yen and int(yen.replace(",", ""))
        return found

    async def close(self, month):
        """The obstacles, and the month's yen."""
        stores = Stores(self.archive, self.postings)
        found = obstacles_in_stores(self.connection, stores, await self._policy(), month, None)
        obstacles = [tuple(obstacle.as_shown().record().values()) async for obstacle in found]
        return obstacles, sum(totals.total_yen for totals in count_month(self.postings, month, None)[1].values())

    async def differences(self):
        reconciliation = Reconciliation(self.connection, Stores(self.archive, self.postings), None)
        return [finding async for finding in reconciliation.findings()]

    async def faults(self):
        return (await health_of(self.connection)).faults

    def replay_differences(self):
        """Among the records that have come since the last call."""
        first, self._replayed = self._replayed + 1, self.archive.last_position()
        return self._replayer.replay((first, self._replayed)).different if self._replayed >= first else []
