"""A whole site inside this process, on a real Redis and real stores. Only this file knows ryokin's own modules."""

import json
import re
import shutil
import sqlite3
from contextlib import AsyncExitStack, ExitStack, closing, suppress
from datetime import date
from functools import lru_cache, partial

from ryokin import Catalog, Unusable, load_catalog
from ryokin.catalog.catalog import Document
from ryokin.events.read import checked_read
from ryokin.events.rejection import Source
from ryokin.selection import Selection
from ryokin_app.bills.adjustments import Amount, adjust
from ryokin_app.bills.rebill import rebill
from ryokin_app.books.issuing import IssueRequest, LeftOut, issue, list_invoices
from ryokin_app.books.items import import_items
from ryokin_app.catalogs import catalog_in_use
from ryokin_app.contracts import contracts_at, import_contracts
from ryokin_app.history import import_history, remove_history_of
from ryokin_app.month.accepting import accept, obstacles_of_kind
from ryokin_app.month.site_obstacles import obstacles_in_stores
from ryokin_app.month.statements import write_statements
from ryokin_app.reads.publishing import publish_reads
from ryokin_app.reads.review import Chosen, mend_read, release_read, withdraw_read
from ryokin_app.recovery.book_comparison import book_findings
from ryokin_app.recovery.comparison import Comparison
from ryokin_app.recovery.resend import resend
from ryokin_app.recovery.restore import restore
from ryokin_app.recovery.settling import settle
from ryokin_app.services import serve_audit, serve_invoicing
from ryokin_app.site import ARCHIVE, INVOICING, Signature, Site, Stores
from ryokin_audit.replay import _Replayer
from ryokin_audit.service import AuditService, group_of
from ryokin_billing.batches import PartitionBiller
from ryokin_billing.worker import Worker
from ryokin_cli.commands.rebill import _described
from ryokin_invoicing import service as invoicing
from ryokin_invoicing.closes import count_month
from ryokin_invoicing.exchange import send_facts
from ryokin_streams.consuming.groups import backlogs
from ryokin_streams.consuming.retention import drop_group
from ryokin_streams.server.connection import connect
from ryokin_streams.status import health_of
from ryokin_streams.stores.catalogs import publish_catalog
from ryokin_streams.stores.ledger import accounts_of
from testbed.samples import ISSUER
from testbed.simulator.world import catalog_sections

PARTITIONS = 2
SIGNED = Signature("the simulator", "a step")


@lru_cache(maxsize=4)
def _catalog(prices):
    document = Document.model_validate(catalog_sections(dict(prices)))
    return Catalog.of(document.model_copy(update={"rules": load_catalog().rules}))


class Installation:
    """An operator's command that is refused changes nothing, and the model says whether it should have been."""

    def __init__(self, server, folder, history_months):
        self.server, self.folder = server, folder
        self.site = Site(
            redis_url=server.url,
            data_dir=folder,
            history_months=history_months,
            allow_placeholders=True,
            keep_hours=0,
            **ISSUER,
        )
        self._running, self._stores = AsyncExitStack(), ExitStack()

    # Starting and stopping

    async def set_up(self, prices):
        self.server.client.flushall()
        self.open_stores()
        await self.connect("set up", PARTITIONS)
        await self.publish_prices(prices)
        await self.start_services()

    def open_stores(self):
        self._stores.enter_context(self.site)
        self.archive = self.site.archive("create")
        self.postings = self.site.invoicing(create=True)
        self._replayer, self._replayed = _Replayer(self.archive, Selection(), None), 0

    async def connect(self, access, partitions=None):
        await self._running.aclose()
        self._running.push_async_callback(self.site.disconnect)
        settings = self.site.settings.model_copy(update={"partitions": partitions})
        self.connection = await self._running.enter_async_context(connect(settings, access=access))

    async def start_services(self):
        await self.connect("change")
        self._worker = Worker(self.connection, self.site.billing_settings, PartitionBiller)
        await self._worker.start(load_catalog())
        self._audit = AuditService(self.connection, self.archive, self.site.audit_settings)
        self._invoicing = invoicing.InvoicingService(self.connection, self.postings, self.site.invoicing_settings)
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

    # Operations

    async def publish_prices(self, prices):
        actor = await self.connection.actor(*SIGNED)
        await publish_catalog(self.connection.client, _catalog(tuple(sorted(prices.items()))), actor)

    async def send(self, stream, events):
        for event in events:
            keys = self.connection.keys_of(event["supply_point_id"])
            await self.connection.client.xadd(getattr(keys, stream), {"__data__": json.dumps(event)})

    async def publish_with_correct(self, event):
        rows = [(checked_read(event), Source("a file", b""))]
        await publish_reads(self.site, rows, lambda _: None, correct=True)

    async def import_contract(self, event, how):
        path, problems = self.folder / "contract.jsonl", []
        path.write_text(json.dumps(event))
        await import_contracts(self.site, path, how, SIGNED, problems.append)
        assert problems == []

    async def import_history(self, rows, *, replaces):
        path = self.folder / "history.jsonl"
        path.write_text("\n".join(map(json.dumps, rows)))
        await import_history(self.site, path, SIGNED, lambda _: None, replaces=replaces)

    async def remove_history(self, point, month):
        await remove_history_of(self.site, point, Selection(month, month), SIGNED)

    async def review(self, action, point, start, usage=None):
        act = {"release": release_read, "withdraw": withdraw_read, "mend": mend_read}[action]
        values = ({"usage": str(usage)}, {}) if usage else ()
        with suppress(Unusable):
            await act(self.site, Chosen(point, date.fromisoformat(start)), SIGNED, *values)

    async def adjust(self, bill_id, label, yen):
        with suppress(Unusable):
            await adjust(self.site, bill_id, label, yen and Amount(yen), SIGNED)

    async def rebill(self, point, month, *, refunds_only=False, apply=True):
        """As the command's JSON has it."""
        found = rebill(self.site, Selection(month, month, point), SIGNED, apply=apply, refunds_only=refunds_only)
        return [_described(item)[0] async for item in found]

    async def accept(self, point, month, kind, stands):
        for obstacle in await obstacles_of_kind(self.site, month, kind, point):
            await accept(self.site, obstacle, SIGNED, stands=stands)

    async def trim(self):
        await self._audit.trim()

    async def statements(self, month):
        """By file name."""
        folder = self.folder / "statements"
        shutil.rmtree(folder, ignore_errors=True)
        write_statements(self.site, month, folder)
        await send_facts(self.connection, self.postings)  # as the running service would
        return {path.stem: path.read_text("utf-8") for path in folder.iterdir()}

    async def import_item(self, item_id, customer, month, yen, tax):
        """Whether the row was taken."""
        path = self.folder / "items.csv"
        path.write_text(
            f"item_id,customer_id,billing_month,label,yen,tax\n{item_id},{customer},{month},An item,{yen},{tax}\n"
        )
        return (await import_items(self.site, path, SIGNED, lambda _: None)).bad_rows == 0

    async def issue(self, month):
        """The bills that it leaves out, each with its customer."""
        found = []
        await issue(self.site, IssueRequest(month, self.folder / "invoices"), SIGNED, found.append)
        return {(left.customer_id, left.bill_id) for left in found if isinstance(left, LeftOut)}

    def invoices(self):
        return list(list_invoices(self.site))

    def reported(self, point):
        """The yen of each bill and customer, as the report gives it."""
        with closing(sqlite3.connect(self.folder / "invoicing.sqlite3")) as database:
            query = (
                "SELECT subject, customer_id, sum(total_yen) FROM movements WHERE subject BETWEEN ? AND ? GROUP BY 1, 2"
            )
            return {
                (name, customer): yen
                for name, customer, yen in database.execute(query, (f"{point}-", f"{point}."))
                if yen
            }

    # The commands of the runbook's recipes

    async def run_command(self, command):
        await self.connect("look" if "restore" in command else "change")
        if command.startswith("ryokin audit restore"):
            await restore(self.site, SIGNED, merge="--merge" in command)
        elif command.startswith("ryokin reconcile --settle"):
            for finding in await self.differences():
                await settle(self.site, finding, self.postings, SIGNED)
        elif command.startswith("ryokin audit trim --drop-group"):
            await self._drop_other_groups()
        else:
            await {
                "ryokin audit resend --missing": partial(resend, self.site, ARCHIVE, Selection(), only_missing=True),
                "ryokin invoicing resend --missing": partial(
                    resend, self.site, INVOICING, Selection(), only_missing=True
                ),
                "ryokin audit serve --once": partial(serve_audit, self.site, once=True),
                "ryokin invoicing serve --once": partial(serve_invoicing, self.site, once=True),
            }[command]()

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

    async def history(self, point):
        """The end, usage and customer of each past period that is open."""
        account = (await accounts_of(self.connection, [point]))[point]
        past = account.timeline.past(since=account.entries.closed_before)
        return {str(period.start): (str(period.end), period.usage, period.customer_id) for period in past}

    async def terms(self, point):
        versions = await contracts_at(self.site, point)
        return (await catalog_in_use(self.site)).hash, [version.to_json() for version in versions]

    def posted(self, point):
        """Each posting's bill, revision, customer and delta."""
        with closing(sqlite3.connect(self.folder / "invoicing.sqlite3")) as database:
            query = "SELECT bill_id, revision, customer_id, delta_yen FROM postings WHERE bill_id BETWEEN ? AND ?"
            return database.execute(f"{query} ORDER BY 1, 2", (f"{point}-", f"{point}.")).fetchall()

    async def outdated(self, point, month):
        """What the close says of each outdated bill: the yen, or None if it cannot be rated."""
        found = {}
        for obstacle in await obstacles_of_kind(self.site, month, "outdated", point):
            bill_id, yen = re.match(r"(\S+): ([+-][0-9,]+(?= yen))?", str(obstacle.text)).groups()
            found[bill_id] = yen and int(yen.replace(",", ""))
        return found

    async def close(self, month):
        """The obstacles, and the month's yen."""
        stores = Stores(self.archive, self.postings)
        found = obstacles_in_stores(self.site, stores, month)
        obstacles = [obstacle.as_shown() async for obstacle in found]
        obstacles = [(o.kind, o.supply_point_id, str(o.text), o.number) for o in obstacles]
        return obstacles, sum(totals.total_yen for totals in count_month(self.postings, month)[1].values())

    async def differences(self):
        comparison = Comparison(self.connection, Stores(self.archive, self.postings), None)
        found = [finding async for finding in comparison.findings()]
        return found + [finding async for finding in book_findings(self.connection, self.archive, self.postings)]

    async def faults(self):
        return (await health_of(self.connection)).faults

    def replay_differences(self):
        """Among the records that have come since the last call."""
        first, self._replayed = self._replayed + 1, self.archive.last_position()
        return self._replayer.replay((first, self._replayed)).different if self._replayed >= first else []
