"""The number of partitions: what the archive remembers, and changing it in a Redis that has billed nothing."""

import json
from dataclasses import replace

from sqlalchemy import select

from ryokin.events.change import Actor
from ryokin.layers.load import load_catalog
from ryokin.ledger.account import Account
from ryokin.ledger.contract_versions import Versions, merged
from ryokin.ledger.revisions import Policy
from ryokin_audit.archive import Archive
from ryokin_audit.records import BILL, LAYOUT, records
from ryokin_streams.entries import entries_of
from ryokin_streams.keys import LAYOUT as LAYOUT_KEY
from ryokin_streams.keys import MAX_PARTITIONS, Keys, partition_of
from ryokin_streams.server.connection import Connection
from ryokin_streams.server.layout import Layout
from ryokin_streams.stores.contracts import scan_hash, store_contracts, versions_in
from ryokin_streams.stores.ledger import LedgerStore, account_fields, read_field

_BILLS_SAMPLED = 1000


def partitions_remembered(archive: Archive) -> int | None:
    """Version 1 recorded none, so there it is the smallest number that puts the last bills on their streams."""
    if layouts := list(archive.bodies(LAYOUT)):
        return int(json.loads(layouts[-1])["partitions"])
    query = select(records.c.supply_point_id, records.c.stream).where(records.c.kind == BILL)
    newest = list(archive.stream(query.order_by(records.c.position.desc()).limit(_BILLS_SAMPLED)))
    for count in range(1, MAX_PARTITIONS + 1) if newest else ():
        if all(Keys(partition_of(point, count)).bills == stream for point, stream in newest):
            return count
    return None


async def repartition(connection: Connection, count: int) -> Connection:
    """Moves what arrived since the loss. Every partition is left restoring. It is safe to repeat after a kill."""
    client = connection.client
    await client.hsetnx(LAYOUT_KEY, "moving_from", connection.layout.partitions)
    were = range(int(await client.hget(LAYOUT_KEY, "moving_from")))
    moved = replace(connection, layout=Layout(count, connection.layout.id))
    for partition in range(max(count, len(were))):
        await client.hset(Keys(partition).mark, mapping={"layout": moved.layout.token, "state": "restoring"})
    await client.hset(LAYOUT_KEY, "partitions", count)
    for keys in map(Keys, were):
        await _move_contracts(moved, keys)
        await _move_accounts(moved, keys)
        await client.hdel(keys.mark, "ledger", "contracts")  # either may now be empty
        if keys.partition >= count:
            await _move_streams(moved, keys, Keys(keys.partition % count))
    await client.hdel(LAYOUT_KEY, "moving_from")
    return moved


async def _move_contracts(connection: Connection, old: Keys) -> None:
    client = connection.client
    actor = await connection.actor("", None)
    page = dict[str, bytes]()

    def revise(point: str, has: Versions) -> tuple[Versions, Actor]:
        return merged(has, versions_in(point, page[point])), actor

    async for page in scan_hash(client, old.contracts):
        for keys, points in connection.by_partition(page).items():
            if keys.partition != old.partition:
                await store_contracts(client, keys, points, revise, is_news=lambda *_: False)
                await client.hdel(old.contracts, *points)


async def _move_accounts(connection: Connection, old: Keys) -> None:
    """With no bills, they hold only held reads and voids."""
    async for accounts in LedgerStore(connection, old).all_accounts():
        for point, account in accounts.items():
            if (keys := connection.keys_of(point)).partition != old.partition:
                await _move_account(connection, point, account, old, keys)


async def _move_account(connection: Connection, point: str, account: Account, old: Keys, new: Keys) -> None:
    client = connection.client
    store = LedgerStore(connection, new, "restoring")
    snapshot = await store.open([point], Policy(load_catalog()))
    book = snapshot.books[point]
    names = [read_field(point, entry.start) for entry in account.entries]
    added = len(account.held) - len(book.account.held)
    book.account = account
    starts = [entry.start for entry in account.entries]
    reads = await LedgerStore(connection, old).stored_reads([(point, start) for start in starts])
    book.written.update(zip(starts, reads, strict=True))
    snapshot.outcomes.counts.update(held=added, carried=added)
    await store.commit(snapshot)
    pipeline = client.pipeline(transaction=True)
    pipeline.hdel(old.ledger, *account_fields([point])).zrem(old.held, point)
    pipeline.hdel(old.ledger_reads, point, *names).hdel(old.kept_reads, point, *names)
    pipeline.hincrby(old.counts, "held", -len(account.held))
    pipeline.hincrby(old.counts, "carried", -len(account.held))
    await pipeline.execute()


async def _move_streams(connection: Connection, old: Keys, new: Keys) -> None:
    """A worker sends a read on from there if it belongs elsewhere."""
    client = connection.client
    for source, target in zip((*old.inputs, *old.outputs), (*new.inputs, *new.outputs), strict=True):
        async for page in entries_of(client, source):
            for entry in page:
                await client.execute_command("XADD", target, "*", *entry.pairs)
        await client.delete(source)
    await client.delete(old.counts, old.mark)
