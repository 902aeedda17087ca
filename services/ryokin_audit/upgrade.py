"""Completes the accounts of an earlier release from the archive, once.

They do not say which reads were corrected, or which revision of a bill a waiver was for.
"""

from msgspec.structs import replace

from ryokin.layers.load import load_catalog
from ryokin.ledger.account import Account
from ryokin.ledger.revisions import Policy
from ryokin_audit.archive import Archive
from ryokin_audit.facts import facts_about
from ryokin_audit.folding import fold_into_ledger
from ryokin_messages.message import Message
from ryokin_streams.keys import Keys
from ryokin_streams.server.connection import Connection
from ryokin_streams.server.layout import UPGRADED
from ryokin_streams.stores.ledger import LedgerStore, Snapshot


async def upgraded_partitions(connection: Connection) -> list[Keys]:
    marks = {keys: await connection.client.hmget(keys.mark, ["state", UPGRADED]) for keys in connection.partitions}
    return [keys for keys, mark in marks.items() if mark == [b"whole", b"1"]]


async def complete_accounts(connection: Connection, keys: Keys, archive: Archive, history_months: int) -> None:
    """The archive must have caught up. It gets any waiver that it lacks, as after a rebuild by that release."""
    store, policy = LedgerStore(connection, keys), Policy(load_catalog(), history_months=history_months)
    actor = await connection.actor("ryokin audit", None)

    async def confirm_the_rest(snapshot: Snapshot) -> None:
        for book in snapshot.books.values():
            if waivers := [replace(waiver, at_ms=1) for waiver in book.account.unconfirmed_waivers()]:
                book.rule(waivers, actor, "snapshot", Message("log.rulings"))

    async for page in store.all_accounts():
        if points := [point for point, account in page.items() if _lacks_something(account)]:
            facts = {point: own.ledger for point, own in facts_about(archive, points).items()}
            await fold_into_ledger(store, facts, policy)
            await store.change(points, policy, confirm_the_rest)
    await connection.client.hdel(keys.mark, UPGRADED)


def _lacks_something(account: Account) -> bool:
    was_corrected = (entry.read_revision > 1 and not entry.earlier_reads for entry in account.entries)
    return bool(account.unconfirmed_waivers()) or any(was_corrected)
