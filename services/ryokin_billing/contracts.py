"""Contracts come in by file or by event, through the same checks and into the same store."""

from collections import defaultdict
from itertools import islice

import msgspec
import structlog

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Rejected
from ryokin.events.contract import parse_contract
from ryokin.events.rejection import ContractRejection, Source
from ryokin.files.contracts import ContractFile
from ryokin.files.rows import Progress
from ryokin.rating.terms import admit
from ryokin_billing.metrics import OUTCOMES
from ryokin_streams.connection import Connection
from ryokin_streams.contract_store import Version, store_contracts
from ryokin_streams.entries import Entry, id_parts
from ryokin_streams.groups import Group
from ryokin_streams.keys import Keys

_PAGE_POINTS = 2000
log = structlog.get_logger()

Changes = defaultdict[Keys, defaultdict[str, list[Version]]]


def _no_changes() -> Changes:
    return defaultdict(lambda: defaultdict(list))


async def import_contracts(
    connection: Connection, file: ContractFile, replace: bool, progress: Progress | None = None
) -> int:
    """Stores each sound supply point's versions together, and returns how many points there were."""
    points, done, versions_done, versions_in_all = file.sound_points(), 0, 0, file.count_versions(sound=True)
    while page := list(islice(points, _PAGE_POINTS)):
        stamp = (await connection.now_ms(), 0)
        changes = _no_changes()
        for point, versions in page:
            changes[connection.keys_of(point)][point] = [Version(d, stamp, msgspec.Raw(v)) for d, v in versions.items()]
        for keys, own in changes.items():
            await store_contracts(connection.client, keys, own, replace=replace)
        done += len(page)
        versions_done += sum(len(versions) for _, versions in page)
        if progress:
            progress(versions_done, versions_in_all)
    return done


async def apply_contract_events(
    connection: Connection, keys: Keys, group: Group, entries: list[Entry], catalog: Catalog
) -> None:
    changes, rejections = _no_changes(), []
    for entry in entries:
        fields = {}
        try:
            fields = entry.fields()
            contract = admit(parse_contract(fields), catalog)
        except Rejected as error:
            rejections.append(ContractRejection.of(error, Source(entry.id.decode(), entry.original), fields))
        else:
            version = Version(contract.valid_from.isoformat(), id_parts(entry.id), msgspec.Raw(contract.to_json()))
            changes[connection.keys_of(contract.supply_point_id)][contract.supply_point_id].append(version)
    # One on the wrong partition is stored on the right one first; storing it again changes nothing.
    own = changes.pop(keys, defaultdict(list))
    for other, strays in changes.items():
        await store_contracts(connection.client, other, strays)
    acknowledge = group, [entry.id for entry in entries]
    await store_contracts(
        connection.client, keys, own, acknowledge=acknowledge, rejections=[r.to_json() for r in rejections]
    )
    log.info("contracts_changed", partition=keys.partition, versions=len(entries) - len(rejections))
    for rejection in rejections:
        OUTCOMES.labels("contract_rejected", "").inc()
        log.warning("contract_rejected", source_id=rejection.source_id, supply_point_id=rejection.supply_point_id)
