"""A partition's contracts: one record of versions for each supply point."""

from collections.abc import AsyncIterator, Callable, Sequence
from typing import Literal, NamedTuple

import msgspec

from ryokin.errors import Unusable
from ryokin.events.change import Actor
from ryokin.events.contract import Contract
from ryokin.ledger.contract_edits import Edit, edit_between
from ryokin_streams.consuming.groups import Group
from ryokin_streams.keys import Keys
from ryokin_streams.scripts import Script
from ryokin_streams.server.client import Client

_MAX_ATTEMPTS = 50
_store = Script("store_contracts")


class Version(msgspec.Struct, array_like=True, gc=False):
    """`stamp` is Redis's time, as in an entry id. A change that is handled late never undoes a newer one."""

    valid_from: str
    stamp: tuple[int, int]
    body: msgspec.Raw


class _Record(msgspec.Struct, array_like=True, gc=False):
    """Format 2 may have fields that version 1 would drop, and has been logged for the archive."""

    format: Literal[1, 2]
    versions: list[Version]


class Revised(NamedTuple):
    before: list[Version]
    after: list[Version]
    edit: Edit


# Gives a supply point's versions from those that it has, and who is changing them.
Revise = Callable[[str, list[Version]], tuple[list[Version], Actor]]
_decode, _encode = msgspec.json.Decoder(_Record).decode, msgspec.json.Encoder().encode


def versions_in(supply_point_id: str, stored: bytes | None) -> list[Version]:
    try:
        return _decode(stored).versions if stored else []
    except (ValueError, msgspec.DecodeError):
        mend = "upgrade ryokin, or load them again with `ryokin contracts import --replace`"
        raise Unusable(f"the contracts of {supply_point_id} are damaged or in a newer format; {mend}") from None


def contracts_of(versions: Sequence[Version]) -> list[Contract]:
    return [Contract.model_validate_json(bytes(version.body)) for version in versions]


def version_of(contract: Contract, stamp: tuple[int, int]) -> Version:
    return Version(contract.valid_from.isoformat(), stamp, msgspec.Raw(contract.to_json()))


def merged(*versions: Version) -> list[Version]:
    """The newest for each `valid_from`, in order."""
    in_order = sorted(versions, key=lambda version: (version.valid_from, version.stamp))
    return list({version.valid_from: version for version in in_order}.values())


async def store_contracts(
    client: Client,
    keys: Keys,
    points: Sequence[str],
    revise: Revise,
    *,
    replaces_damaged: bool = False,
    dry_run: bool = False,
    log: Literal["changes", "all", "nothing"] = "changes",
    acknowledge: tuple[Group, Sequence[bytes]] | None = None,
    rejections: Sequence[bytes] = (),
) -> dict[str, Revised]:
    """Stores and logs the changes in one step.

    If another worker has acknowledged one of the entries, nothing is stored and the rest stay pending.
    """
    names, ids = ([acknowledge[0].name, acknowledge[0].consumer], acknowledge[1]) if acknowledge else ([], [])
    script_keys = [
        keys.contract_changes,
        keys.contract_rejections,
        keys.changes,
        keys.contracts,
        keys.held,
        keys.ledger,
        keys.mark,
    ]
    for _ in range(_MAX_ATTEMPTS):
        stored = await client.hmget(keys.contracts, points) if points else []
        results, records, logged = {}, list[str | bytes](), []
        for point, record in zip(points, stored, strict=True):
            before = _versions_or_none(point, record) if replaces_damaged else versions_in(point, record)
            after, actor = revise(point, before)
            results[point] = Revised(before, after, edit_between(_bodies(before), _bodies(after)))
            if after:
                records += point, _encode(_Record(2, after))
            is_unlogged = log == "all" or (record and not record.startswith(b"[2,"))
            if log != "nothing" and (results[point].edit or (after and is_unlogged)):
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
    raise Unusable("the contracts keep changing under this command; run it again")


def logged_change(point: str, revised: Revised, actor: Actor) -> bytes:
    """With all the versions as they now stand, for a restore."""
    edit = revised.edit
    summary = edit.summary if edit else "the versions as they stand"
    about = {"versions": revised.after, "changed": edit.changed, "dropped": edit.dropped}
    return actor.logs("contract", point, summary, **about)


def _versions_or_none(point: str, record: bytes | None) -> list[Version]:
    try:
        return versions_in(point, record)
    except Unusable:
        return []


def _bodies(versions: Sequence[Version]) -> dict[str, bytes]:
    return {version.valid_from: bytes(version.body) for version in versions}


async def scan_hash(
    client: Client, key: str, count: int = 500, match: str | None = None
) -> AsyncIterator[dict[str, bytes]]:
    """A hash that goes by supply point, a page at a time."""
    cursor = None
    while cursor != 0:
        cursor, page = await client.hscan(key, cursor or 0, match, count)
        if page:
            yield {point.decode(): value for point, value in page.items()}
