"""Contracts for the operator: loading a file, and looking at what is stored."""

import asyncio
import json
import re
from collections import Counter
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import msgspec

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Invalid, shortened, suggestion
from ryokin.events.change import Actor
from ryokin.files.contracts import ContractFile
from ryokin.layers.load import load_catalog
from ryokin.ledger.contract_edits import amended, periods_touched
from ryokin.ledger.contract_versions import NEVER, Version, Versions, merged
from ryokin.model.contract import Contract
from ryokin.names import has_a_lost_character
from ryokin.occurrences import Occurrences
from ryokin.progress import report_progress
from ryokin.rating.terms import admit, plans_called
from ryokin.spool import pages_of
from ryokin_app.site import Signature, Site
from ryokin_app.supply_points import stored_contracts
from ryokin_messages.message import Message
from ryokin_streams.consuming.retries import PartitionLost
from ryokin_streams.server.connection import Connection
from ryokin_streams.status import lost_partitions
from ryokin_streams.stores.contracts import RevisedContracts, store_contracts, versions_in
from ryokin_streams.stores.ledger import accounts_of

_PAGE_POINTS = 2000
_PLAN = re.compile(rb'"plan":("(?:[^"\\]|\\.)*")')


@dataclass
class Imported:
    """Versions, counted. `billed_months` counts the billed periods whose terms the import changes."""

    supply_points: int = 0
    loaded: int = 0
    added: int = 0
    changed: int = 0
    dropped: int = 0
    fields: Counter[str] = field(default_factory=Counter)
    billed_months: Counter[str] = field(default_factory=Counter)
    billed_example: str | None = None
    bad_rows: int = 0
    set_aside: int = 0  # good rows of a supply point that has a bad one
    cleared: list[str] = field(default_factory=list)  # fields that changed since the file has no column for them

    @property
    def unchanged(self) -> int:
        return self.loaded - self.added - self.changed


How = Literal["merge", "replace", "amend"]


async def import_contracts(
    site: Site,
    path: Path,
    how: How,
    signed: Signature,
    report: Callable[[Message], None],
    *,
    layer: Path | None = None,
    dry_run: bool = False,
) -> Imported:
    """Each bad row is reported. Plans are checked against the `layer`, or else the published catalog."""
    async with site.redis("look" if dry_run else "set up", may_be_new=True) as connection:
        catalog = load_catalog(layer) if layer else (await site.policy(connection)).catalog
        unknown = Counter[str]()
        misspelt = Occurrences()

        def check(contract: Contract) -> Contract:
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError  # reading a long file awaits nothing
            contract = admit(contract, catalog)
            if contract.plan not in catalog.plans:
                unknown[contract.plan] += 1
            if has_a_lost_character(contract.customer_name or ""):
                misspelt.update([contract.customer_id])
            return contract

        job = _Import(connection, await connection.actor(*signed), check, report, how, dry_run)
        file = ContractFile()
        for problem in file.load_amendments(path) if how == "amend" else file.load(path, check):
            report(problem)
        result = await job.run(file)
        for plan, rows in unknown.most_common(20):
            mend = suggestion(plan, catalog.plans)
            site.warn(Message("contract.unknown_plan", plan=shortened(plan), rows=rows, mend=mend))
        if misspelt.count:
            doubt = Message("name.lost_character")
            site.warn(Message("customers.doubted", count=misspelt.count, names=misspelt.names, doubt=doubt))
        for partition in await lost_partitions(connection):
            site.warn(PartitionLost(partition).detail)
    return result


@dataclass
class _Import:
    connection: Connection
    actor: Actor
    admit: Callable[[Contract], Contract]
    report: Callable[[Message], None]
    how: How
    dry_run: bool
    result: Imported = field(default_factory=Imported)

    async def run(self, file: ContractFile) -> Imported:
        """Stores each sound supply point's versions together."""
        in_all = file.count_versions(sound=True)
        for page in pages_of(file.sound_points(), _PAGE_POINTS):
            await self._store(dict(page))
            report_progress(self.result.loaded, in_all)
        self.result.bad_rows += file.bad_rows
        self.result.set_aside = file.count_versions(sound=False)
        self.result.cleared = [name for name in self.result.fields if name not in file.fields_given]
        return self.result

    async def _store(self, page: dict[str, dict[str, bytes]]) -> None:
        now_ms = await self.connection.now_ms()
        refused = dict[str, Message]()

        def revise(point: str, stored: Versions) -> tuple[Versions, Actor]:
            refused.pop(point, None)
            stamp = stored.stamp_for(now_ms)
            if self.how != "amend":
                given = [Version(day, stamp, msgspec.Raw(body)) for day, body in page[point].items()]
                return merged(stored, Versions(given, stamp if self.how == "replace" else NEVER)), self.actor
            versions = stored
            for place, fields in map(json.loads, page[point].values()):
                try:
                    contract = self.admit(amended(versions.contracts, fields))
                    versions = merged(versions, Versions([Version.of(contract, stamp)]))
                except Invalid as error:
                    refused[point] = error.in_row(Message.from_record(place)).detail
                    return stored, self.actor
            return versions, self.actor

        client = self.connection.client
        replaces = self.how == "replace"
        results = dict[str, RevisedContracts]()
        for keys, own in self.connection.by_partition(page).items():
            results |= await store_contracts(client, keys, own, revise, replaces_damaged=replaces, dry_run=self.dry_run)
        for problem in refused.values():
            self.report(problem)
        self.result.bad_rows += len(refused)
        self.result.supply_points += len(page) - len(refused)
        self.result.loaded += sum(len(versions) for point, versions in page.items() if point not in refused)
        await self._count({point: revised for point, revised in results.items() if revised.edit})

    async def _count(self, edited: dict[str, RevisedContracts]) -> None:
        result = self.result
        for _, _, edit in edited.values():
            result.added += len(edit.added)
            result.changed += len(edit.changed)
            result.dropped += len(edit.dropped)
            result.fields.update(name for fields in edit.changed.values() for name in fields)
        known = [point for point, revised in edited.items() if revised.before.current]
        for point, account in (await accounts_of(self.connection, known)).items():
            before, after, _ = edited[point]
            if account.entries and (months := periods_touched(account.entries, before.contracts, after.contracts)):
                result.billed_months.update(months)
                result.billed_example = result.billed_example or point


async def contracts_at(site: Site, point: str) -> list[Contract]:
    async with site.redis() as connection:
        return versions_in(point, await connection.client.hget(connection.keys_of(point).contracts, point)).contracts


async def all_contracts(site: Site) -> AsyncIterator[Contract]:
    async for page in stored_contracts(site):
        for point, stored in sorted(page.items()):
            for contract in versions_in(point, stored).contracts:
                yield contract


async def plans_in_use(site: Site, catalog: Catalog) -> set[str]:
    """The plans that any version names. Decoding millions of contracts would take minutes."""
    found: set[bytes] = set()
    async for page in stored_contracts(site, _PAGE_POINTS):
        found.update(name for stored in page.values() for name in _PLAN.findall(stored))
    names = set(map(json.loads, found))
    # One that was unknown at import may still go by its Japanese name.
    others = {plan_id for name in names - catalog.plans.keys() for plan_id in plans_called(name, catalog) or [name]}
    return others | (names & catalog.plans.keys())
