"""Gives the archive the facts that stand in Redis, where the events that recorded them never reached it.

Each keeps its own time, so one from a Redis that is behind cannot undo a later fact.
"""

from ryokin.events.change import Actor
from ryokin.events.rejection import Rejection, void_note
from ryokin_audit.archive import Archive
from ryokin_audit.records import REJECTION, VOID_NOTE, Record
from ryokin_audit.watermarks import Watermarks
from ryokin_messages.message import Message
from ryokin_streams.entries import DATA
from ryokin_streams.keys import CATALOG_CHANGES, Keys, has_all_facts
from ryokin_streams.publisher import Publisher
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.catalogs import log_published_catalog
from ryokin_streams.stores.contracts import scan_hash, store_contracts
from ryokin_streams.stores.ledger import LedgerStore


async def log_what_stands(connection: Connection, archive: Archive, *, after_a_gap: bool = False) -> None:
    """Once for each archive, unless the streams still hold every event. Version 1 logged no contract or catalog."""
    client = connection.client
    actor = await connection.actor("ryokin audit", None)
    seen, logs_catalog = has_all_facts(archive.id), after_a_gap
    for keys in connection.partitions:
        state, unlogged, restored, was_seen = await client.hmget(keys.mark, ["state", "unlogged", "restored", seen])
        if state == b"whole" and (after_a_gap or not was_seen):
            if is_partial := after_a_gap or restored or await _was_trimmed(connection, CATALOG_CHANGES, *keys.outputs):
                await _log_ledger(connection, keys, archive, actor)
            if is_partial or unlogged == b"1":
                await _log_contracts(connection, keys, actor)
                logs_catalog = True
            await client.hset(keys.mark, mapping={seen: 1, "unlogged": 0})
    if logs_catalog:
        await log_published_catalog(client, actor)


async def _was_trimmed(connection: Connection, *streams: str) -> bool:
    client = connection.client
    infos = [await client.xinfo_stream(stream) for stream in streams if await client.exists(stream)]
    return any(info["entries-added"] > info["length"] for info in infos)


async def _log_contracts(connection: Connection, keys: Keys, actor: Actor) -> None:
    async for page in scan_hash(connection.client, keys.contracts):
        await store_contracts(
            connection.client, keys, list(page), lambda _, stored: (stored, actor), is_news=lambda *_: True
        )


async def _log_ledger(connection: Connection, keys: Keys, archive: Archive, actor: Actor) -> None:
    """All but the bills, which come from invoicing. Consumers have had the rejections, so those go by no stream."""
    store = LedgerStore(connection, keys)
    publisher = Publisher(connection)
    async for accounts in store.all_accounts():
        records = []
        for point, account in accounts.items():
            for held in account.held:
                rejection = Rejection.of(held.why, held.source, held.read.ids)
                records.append(Record(REJECTION, keys.rejections, held.source_id, rejection.to_json().decode()))
            for entry in (entry for entry in account.entries if not entry.billed):
                if read := (await store.stored_reads([(point, entry.start)]))[0]:
                    records.append(Record(VOID_NOTE, keys.void_notes, entry.source_id, void_note(read).decode()))
            if account.rulings or account.history:
                history = account.history.periods() if account.history else ()
                change = actor.logs("snapshot", point, Message("log.rulings"), rulings=account.rulings, history=history)
                await publisher.add_entry(keys.changes, DATA, change)
        if records:
            reach = archive.append(records).reach
            await Watermarks(connection.client, archive.id).raise_to("trimmed", reach)
    await publisher.flush()
