"""Folds the archive's facts back into Redis: the ledger, the contracts and the catalogs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ryokin.errors import Unusable
from ryokin.events.change import Actor
from ryokin.layers.load import load_catalog
from ryokin.ledger.contract_versions import merged
from ryokin.ledger.revisions import Policy
from ryokin.progress import report_progress
from ryokin.spool import pages_of
from ryokin_audit.archive import Archive
from ryokin_audit.facts import (
    PointFacts,
    catalog_hashes_in,
    catalogs_never_archived,
    facts_about,
    last_publication,
    supply_points_in,
)
from ryokin_audit.folding import fold_into_ledger
from ryokin_audit.partitions import partitions_remembered, repartition
from ryokin_audit.service import layout_record
from ryokin_audit.verify import Verification
from ryokin_audit.watermarks import Watermarks
from ryokin_messages.message import Message
from ryokin_streams.consuming.groups import Group
from ryokin_streams.entries import DATA
from ryokin_streams.keys import BILLING_GROUP, LAYOUT, Keys, has_all_facts
from ryokin_streams.server.connection import Connection
from ryokin_streams.server.layout import LOST, RESTORED, RESTORING, agree_on_layout
from ryokin_streams.status import lost_partitions
from ryokin_streams.stores.catalogs import (
    NO_CATALOG,
    log_published_catalog,
    publish_catalog,
    published_catalog,
    standing_publication,
    store_catalog,
)
from ryokin_streams.stores.contracts import store_contracts
from ryokin_streams.stores.ledger import LedgerStore, has_an_account

_PAGE_POINTS = 200


@dataclass
class Restored:
    supply_points: int = 0
    periods: int = 0
    held_reads: int = 0
    contracts: int = 0
    partitions: list[int] = field(default_factory=list)
    catalog_hash: str | None = None
    catalogs_lost: list[str] = field(default_factory=list)


@dataclass
class Plan:
    """`stopped` partitions are rebuilt while no worker uses them. `running` ones are only brought forward."""

    connection: Connection
    stopped: Sequence[Keys]
    running: Sequence[Keys]


async def prepare(connection: Connection, archive: Archive, wanted: int | None, *, merge: bool) -> Plan:
    """Checks the archive, settles the number of partitions, and keeps workers off those to be rebuilt."""
    client = connection.client
    flagged, unfinished = await client.hmget(LAYOUT, [LOST, RESTORING])
    is_only_behind = merge and connection.layout.id and not flagged
    is_empty = not is_only_behind and (unfinished or not await _has_bills(connection))
    lost = await lost_partitions(connection)
    if not (is_empty or lost or merge or flagged) and await published_catalog(client):
        raise Unusable(Message("restore.has_a_ledger", endpoint=connection.endpoint))
    if problem := next(Verification(archive).chain_problems(), None):
        raise Unusable(Message("restore.not_verified", problem=problem))
    count = wanted or partitions_remembered(archive) or connection.layout.partitions
    if is_empty and (unfinished or not lost or count != connection.layout.partitions):
        connection = await _stop_every_worker(connection, count)
        lost = list(range(count))
    else:
        connection = replace(connection, layout=await agree_on_layout(client, wanted, "change"))
    stopped = [keys for keys in connection.partitions if keys.partition in lost]
    for keys in stopped:
        await _begin(connection, keys)
    others = [keys for keys in connection.partitions if keys not in stopped]
    return Plan(connection, stopped, running=others if merge or is_empty else [])


async def _stop_every_worker(connection: Connection, count: int) -> Connection:
    """Gives Redis `count` partitions, though a worker that started after the loss has set it up with others."""
    client = connection.client
    await client.hset(LAYOUT, RESTORING, 1)
    is_set_up = connection.layout.id or await client.hexists(LAYOUT, "partitions")
    connection = replace(connection, layout=await agree_on_layout(client, None if is_set_up else count, "set up"))
    if count != connection.layout.partitions or await client.hexists(LAYOUT, "moving_from"):
        return await repartition(connection, count)
    return connection


async def _has_bills(connection: Connection) -> bool:
    """Reads and voids that a worker has taken since the loss are no obstacle, and are kept."""
    return await has_an_account(connection, lambda account: any(entry.billed for entry in account.entries))


async def _begin(connection: Connection, keys: Keys) -> None:
    client = connection.client
    await client.hset(keys.mark, mapping={"layout": connection.layout.token, "state": "restoring"})
    await client.hdel(keys.mark, "ledger", "contracts")
    await Group(client, keys.reads, BILLING_GROUP).create(keys.counts)
    if not await client.exists(keys.ledger) and (held := int(await client.hget(keys.counts, "held") or 0)):
        pipeline = client.pipeline(transaction=True)
        await pipeline.hincrby(keys.counts, "carried", -held).hset(keys.counts, "held", 0).delete(keys.held).execute()


async def restore(plan: Plan, archive: Archive, history_months: int, actor: Actor) -> Restored:
    """If it is interrupted, run it again."""
    connection, client = plan.connection, plan.connection.client
    stores = {keys: LedgerStore(connection, keys, "restoring") for keys in plan.stopped}
    stores |= {keys: LedgerStore(connection, keys) for keys in plan.running}
    restored = Restored(partitions=sorted(keys.partition for keys in stores))
    policy = Policy(load_catalog(), history_months=history_months)
    points = (point for point in supply_points_in(archive) if connection.keys_of(point) in stores)
    for page in pages_of(points, _PAGE_POINTS * min(len(stores), 5)):
        facts = facts_about(archive, page)
        for keys, own in connection.by_partition(facts).items():
            await _write(stores[keys], {point: facts[point] for point in own}, policy, actor, restored)
        report_progress(restored.supply_points)
    restored.catalog_hash = await _restore_catalogs(connection, archive, actor)
    restored.catalogs_lost = catalogs_never_archived(archive)
    partitions, count = restored.partitions, connection.layout.partitions
    summary = Message("log.restored", partitions=partitions or [Message("value.none")], count=count)
    await client.xadd(connection.partitions[0].changes, {DATA: actor.logs("restore", None, summary, **vars(restored))})
    archive.append([layout_record(connection)])
    # The streams that these records came from are gone, as if they had been trimmed.
    await Watermarks(client, archive.id).raise_to("trimmed", archive.head())
    for keys in connection.partitions:
        await LedgerStore(connection, keys).make_held_due()
    for keys in stores:
        # Its streams do not hold what has been restored, so any other archive needs a snapshot.
        await client.hset(keys.mark, mapping={"restored": 1, has_all_facts(archive.id): 1})
    for keys in plan.stopped:
        hashes = {"ledger": keys.ledger, "contracts": keys.contracts}
        had = {name: 1 for name, key in hashes.items() if await client.exists(key)}
        await client.hset(keys.mark, mapping={"state": "whole", **had})
    await client.hset(LAYOUT, RESTORED, 1)
    await client.hdel(LAYOUT, LOST, RESTORING)
    return restored


async def _restore_catalogs(connection: Connection, archive: Archive, actor: Actor) -> str | None:
    """Every one, for the bills that name it. Returns the hash of the one that it publishes, if that is a change."""
    client = connection.client
    for content_hash in catalog_hashes_in(archive):
        if catalog := archive.catalog(content_hash):
            await store_catalog(client, catalog)
    standing = await standing_publication(client)
    last = last_publication(archive)
    if last is None or (catalog := archive.catalog(last.catalog_hash)) is None:
        await publish_catalog(client, load_catalog(), actor, "built-in")
    elif standing is None or standing.rank() < last.rank():
        replaces = standing.catalog_hash if standing else NO_CATALOG
        changed = await publish_catalog(client, catalog, actor, last.how, replaces=replaces, at_ms=last.at_ms)
        return catalog.hash if changed else None
    elif standing.catalog_hash != last.catalog_hash:
        await log_published_catalog(client, actor)
    return None


async def _write(
    store: LedgerStore, facts: dict[str, PointFacts], policy: Policy, actor: Actor, restored: Restored
) -> None:
    with_contracts = [point for point, own in facts.items() if own.contracts.current]
    await store_contracts(
        store.client,
        store.keys,
        with_contracts,
        lambda point, has: (merged(facts[point].contracts, has), actor),
        replaces_damaged=True,
        # A row that was loaded again while Redis was behind changed nothing there, and so was not logged.
        is_news=lambda point, revised: revised.after.bodies != facts[point].contracts.bodies,
    )

    accounts = await fold_into_ledger(store, {point: own.ledger for point, own in facts.items()}, policy)
    restored.contracts += len(with_contracts)
    restored.supply_points += sum(bool(account.entries or account.held or account.history) for account in accounts)
    restored.periods += sum(len(list(account.entries)) for account in accounts)
    restored.held_reads += sum(len(account.held) for account in accounts)
