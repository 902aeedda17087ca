"""A partition's contracts: one record of versions for each supply point."""

from collections.abc import AsyncIterator, Callable, Sequence
from typing import Literal, NamedTuple

import msgspec

from ryokin.errors import Unusable
from ryokin.events.change import Actor
from ryokin.ledger.contract_edits import Edit, edit_between
from ryokin.ledger.contract_versions import NEVER, Stamp, Version, Versions
from ryokin_messages.message import Message
from ryokin_streams.consuming.groups import Group
from ryokin_streams.keys import Keys
from ryokin_streams.scripts import Script
from ryokin_streams.server.client import Client

_MAX_ATTEMPTS = 50
_store = Script("store_contracts")


class _Record(msgspec.Struct, array_like=True, gc=False):
    """Formats 1 and 2 have no `replaced_at`."""

    format: Literal[1, 2, 3]
    versions: list[Version]
    replaced_at: Stamp = NEVER


class RevisedContracts(NamedTuple):
    before: Versions
    after: Versions
    edit: Edit


# Gives a supply point's versions from those that it has, and who is changing them.
Revise = Callable[[str, Versions], tuple[Versions, Actor]]
_decode = msgspec.json.Decoder(_Record).decode
_encode = msgspec.json.Encoder().encode


def versions_in(supply_point_id: str, stored: bytes | None) -> Versions:
    try:
        record = _decode(stored) if stored else _Record(3, [])
    except (ValueError, msgspec.DecodeError):
        raise Unusable(Message("redis.contracts_damaged", supply_point_id=supply_point_id)) from None
    return Versions(record.versions, record.replaced_at)


async def store_contracts(
    client: Client,
    keys: Keys,
    points: Sequence[str],
    revise: Revise,
    *,
    replaces_damaged: bool = False,
    dry_run: bool = False,
    is_news: Callable[[str, RevisedContracts], bool] = lambda _, revised: bool(revised.edit),
    acknowledge: tuple[Group, Sequence[bytes]] | None = None,
    rejections: Sequence[bytes] = (),
) -> dict[str, RevisedContracts]:
    """Stores the versions, and in the same step logs those that are news to the archive.

    If another worker has acknowledged one of the entries, nothing is stored and the rest stay pending.
    """
    names, ids = ([acknowledge[0].name, acknowledge[0].consumer], acknowledge[1]) if acknowledge else ([], [])
    streams = keys.contract_changes, keys.contract_rejections, keys.changes
    script_keys = [*streams, keys.contracts, keys.held, keys.ledger, keys.mark]
    for _ in range(_MAX_ATTEMPTS):
        stored = await client.hmget(keys.contracts, points) if points else []
        results = {}
        records = list[str | bytes]()
        logged = []
        for point, record in zip(points, stored, strict=True):
            before = _versions_or_none(point, record) if replaces_damaged else versions_in(point, record)
            after, actor = revise(point, before)
            results[point] = RevisedContracts(before, after, edit_between(before.bodies, after.bodies))
            if after.current:
                records += point, _encode(_Record(3, after.current, after.replaced_at))
                if is_news(point, results[point]):
                    logged.append(logged_change(point, results[point], actor))
        if dry_run or await _store.by_name(
            client,
            script_keys,
            consumer=names,
            ids=ids,
            points=points,
            contracts_were=[record or b"" for record in stored],
            records=records,
            logged=logged,
            rejections=rejections,
        ):
            return results
    raise Unusable(Message("redis.contracts_keep_changing"))


def logged_change(point: str, revised: RevisedContracts, actor: Actor) -> bytes:
    """With all the versions as they now stand, for a restore."""
    edit = revised.edit
    summary = edit.summary if edit else Message("log.versions_as_they_stand")
    about = {"versions": revised.after.current, "changed": edit.changed, "dropped": edit.dropped}
    return actor.logs("contract", point, summary, **about, replaced_at=revised.after.replaced_at)


def _versions_or_none(point: str, record: bytes | None) -> Versions:
    try:
        return versions_in(point, record)
    except Unusable:
        return Versions()


async def scan_hash(
    client: Client, key: str, count: int = 500, match: str | None = None
) -> AsyncIterator[dict[str, bytes]]:
    """A hash that goes by supply point, a page at a time."""
    cursor = None
    while cursor != 0:
        cursor, page = await client.hscan(key, cursor or 0, match, count)
        if page:
            yield {point.decode(): value for point, value in page.items()}
