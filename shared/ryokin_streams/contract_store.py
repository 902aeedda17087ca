"""A partition's contracts: one record of versions for each supply point."""

from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Literal

import msgspec

from ryokin.errors import Unusable
from ryokin_streams.connection import Client
from ryokin_streams.groups import Group
from ryokin_streams.keys import Keys
from ryokin_streams.scripts import Script

_MAX_ATTEMPTS = 50
_store = Script("store_contracts")


class Version(msgspec.Struct, array_like=True, gc=False):
    """`stamp` is Redis's time, as in an entry id. A change that is handled late never undoes a newer one."""

    valid_from: str
    stamp: tuple[int, int]
    body: msgspec.Raw


class _Record(msgspec.Struct, array_like=True, gc=False):
    format: Literal[1]
    versions: list[Version]


_decode = msgspec.json.Decoder(_Record).decode


def versions_in(supply_point_id: str, stored: bytes | None) -> list[Version]:
    try:
        return _decode(stored).versions if stored else []
    except (ValueError, msgspec.DecodeError):
        mend = "upgrade ryokin, or load them again with `ryokin contracts import --replace`"
        raise Unusable(f"the contracts of {supply_point_id} are damaged or in a newer format; {mend}") from None


async def store_contracts(
    client: Client,
    keys: Keys,
    changes: Mapping[str, Sequence[Version]],
    *,
    replace: bool = False,
    acknowledge: tuple[Group, Sequence[bytes]] | None = None,
    rejections: Sequence[bytes] = (),
) -> None:
    """Merges versions by `valid_from`; with `replace`, a supply point's other versions go.

    If another worker has acknowledged one of the entries, nothing is stored and the rest stay pending.
    """
    points = list(changes)
    names, ids = ([acknowledge[0].name, acknowledge[0].consumer], acknowledge[1]) if acknowledge else ([], [])
    script_keys = [keys.contract_changes, keys.contract_rejections, keys.contracts, keys.held]
    for _ in range(_MAX_ATTEMPTS):
        stored = await client.hmget(keys.contracts, points) if points else []
        records: list[str | bytes] = []
        for point, record in zip(points, stored, strict=True):
            versions = sorted([*([] if replace else versions_in(point, record)), *changes[point]], key=_age)
            latest = {version.valid_from: version for version in versions}
            records += point, msgspec.json.encode(_Record(1, list(latest.values())))
        were = [record or b"" for record in stored]
        if await _store(client, script_keys, names, ids, points, were, records, rejections):
            return
    raise Unusable("the contracts keep changing under this command; run it again")


def _age(version: Version) -> tuple[str, tuple[int, int]]:
    return version.valid_from, version.stamp


async def scan_hash(client: Client, key: str, count: int = 500) -> AsyncIterator[dict[str, bytes]]:
    """A hash that goes by supply point, a page at a time."""
    cursor = None
    while cursor != 0:
        cursor, page = await client.hscan(key, cursor or 0, count=count)
        if page:
            yield {point.decode(): value for point, value in page.items()}
