"""Contracts that come as events. They pass the same checks as a file's, into the same store."""

from collections import defaultdict

import structlog

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Rejected
from ryokin.events.change import Actor
from ryokin.events.contract import checked_contract
from ryokin.events.rejection import ContractRejection, Source
from ryokin.ledger.contract_versions import Version, Versions, merged
from ryokin.rating.terms import admit
from ryokin_billing.metrics import OUTCOMES
from ryokin_streams.consuming.groups import Group
from ryokin_streams.entries import Entry, id_parts
from ryokin_streams.keys import Keys
from ryokin_streams.server.connection import Connection
from ryokin_streams.stores.contracts import store_contracts

log = structlog.get_logger()


async def apply_contract_events(
    connection: Connection, keys: Keys, group: Group, entries: list[Entry], catalog: Catalog
) -> int:
    """Returns how many supply points belonged to other partitions."""
    arrived: defaultdict[str, list[Version]] = defaultdict(list)
    rejections = []
    for entry in entries:
        fields = {}
        try:
            fields = entry.fields()
            contract = admit(checked_contract(fields), catalog)
        except Rejected as error:
            rejections.append(ContractRejection.of(error, Source(entry.id.decode(), entry.original), fields))
        else:
            arrived[contract.supply_point_id].append(Version.of(contract, id_parts(entry.id)))
    now = await connection.actor("", None)

    def revise(point: str, stored: Versions) -> tuple[Versions, Actor]:
        sender = now._replace(by="entry {}-{}".format(*arrived[point][-1].stamp))
        return merged(stored, Versions(arrived[point])), sender

    # One on the wrong partition is stored on the right one first; storing it again changes nothing.
    by_partition = connection.by_partition(arrived)
    own = by_partition.pop(keys, [])
    for other, strays in by_partition.items():
        await store_contracts(connection.client, other, strays, revise)
    acknowledge = (group, [entry.id for entry in entries])
    turned_away = [r.to_json() for r in rejections]
    await store_contracts(connection.client, keys, own, revise, acknowledge=acknowledge, rejections=turned_away)
    log.info("contracts_changed", partition=keys.partition, versions=len(entries) - len(rejections))
    for rejection in rejections:
        OUTCOMES.labels("contract_rejected", "").inc()
        log.warning("contract_rejected", source_id=rejection.source_id, supply_point_id=rejection.supply_point_id)
    return len(arrived) - len(own)
