"""The facts that the archive holds: about each supply point, and about the published catalog."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from sqlalchemy import select

from ryokin.errors import Rejected
from ryokin.events.change import Change
from ryokin.events.read import read_in
from ryokin.events.rejection import Rejection, VoidNote, stamp_of
from ryokin.ledger.archived_facts import Events, facts_of
from ryokin.ledger.contract_versions import Versions, merged
from ryokin.ledger.fold import Fact
from ryokin.model.bill import stored_bill
from ryokin_audit.archive import Archive
from ryokin_audit.records import BILL, CATALOG, CHANGE, NOT_A_BILL, REJECTION, VOID_NOTE, records
from ryokin_streams.entries import decode_event
from ryokin_streams.keys import CATALOG_CHANGES
from ryokin_streams.stores.catalogs import Publication

_column = records.c


class PointFacts(NamedTuple):
    ledger: list[Fact]
    contracts: Versions


def supply_points_in(archive: Archive) -> Iterator[str]:
    point = _column.supply_point_id
    return archive.scalars(select(point).where(point.is_not(None)).distinct())


def facts_about(archive: Archive, points: Collection[str]) -> dict[str, PointFacts]:
    query = (
        select(*_column["supply_point_id", "position", "kind", "entry_id", "body"])
        .where(_column.kind.in_((BILL, REJECTION, VOID_NOTE, CHANGE)), _column.supply_point_id.in_(points))
        .order_by(_column.supply_point_id)
    )
    found = {}
    for point, rows in groupby(archive.stream(query), itemgetter(0)):
        events = Events()
        for _, _, kind, entry_id, body in sorted(rows, key=lambda row: (stamp_of(row.entry_id), row.position)):
            _add(events, kind, entry_id, body)
        logged = [Versions.logged_in(change) for change, _ in events.changes if change.kind == "contract"]
        found[point] = PointFacts(list(facts_of(events, decode_event)), merged(*logged))
    return found


def _add(events: Events, kind: str, entry_id: str, body: str) -> None:
    if kind == BILL:
        with suppress(Rejected, ValueError):  # no worker wrote it, and replay reports it
            bill = stored_bill(body)
            read_in(bill)
            events.bills.append((bill, entry_id))
    elif kind == VOID_NOTE:
        events.voids.append((VoidNote.model_validate_json(body).read.plain(), entry_id))
    elif kind == CHANGE:
        events.changes.append((Change.model_validate_json(body), entry_id))
    else:
        events.rejections.append(Rejection.model_validate_json(body))


def catalog_hashes_in(archive: Archive) -> list[str]:
    return list(archive.scalars(select(_column.name).where(_column.kind == CATALOG, NOT_A_BILL)))


def catalogs_never_archived(archive: Archive) -> list[str]:
    """Of those that its bills name."""
    named = archive.scalars(select(_column.catalog_hash).where(_column.kind == BILL).distinct())
    return sorted(set(named) - set(catalog_hashes_in(archive)))


def last_publication(archive: Archive) -> Publication | None:
    """Version 1 logged none. There the newest bill tells, and outranks the built-in catalog of a later worker."""
    query = select(_column.body).where(_column.kind == CHANGE, NOT_A_BILL, _column.stream == CATALOG_CHANGES)
    logged = [Publication.logged_in(Change.model_validate_json(body)) for body in archive.scalars(query)]
    if all(publication.how == "built-in" for publication in logged):
        newest = select(_column.catalog_hash).where(_column.kind == BILL).order_by(_column.entry_id.desc()).limit(1)
        for content_hash in archive.scalars(newest):
            if content_hash not in [publication.catalog_hash for publication in logged]:
                logged.append(Publication(content_hash, "restored", 0))
    return max(logged, key=Publication.rank, default=None)
