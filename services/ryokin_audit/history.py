"""Everything that the archive holds about a supply point or a bill."""

from collections.abc import Iterator
from datetime import date

from pydantic import BaseModel
from sqlalchemy import select

from ryokin.errors import Rejected, Unusable
from ryokin.events.change import Change
from ryokin.model.bill import Bill, stored_bill
from ryokin.provenance.workings import Step
from ryokin.rating.rate import steps_of
from ryokin_audit.archive import Archive
from ryokin_audit.records import BILL, CHANGE, MODELS, NOT_A_BILL, records
from ryokin_messages.message import Language, Message


def history(
    archive: Archive, supply_point_id: str, bill_id: str | None, language: Language
) -> Iterator[tuple[Bill | BaseModel, list[Step]]]:
    """Events in the order archived, each bill with its explanation."""
    query = select(*records.c["position", "kind", "body"]).where(records.c.supply_point_id == supply_point_id)
    if bill_id:
        query = query.where((records.c.name == bill_id) | (records.c.kind == CHANGE))
    for position, kind, body in archive.stream(query.order_by(records.c.position)):
        try:
            event = stored_bill(body) if kind == BILL else MODELS[kind].model_validate_json(body)
            catalog = archive.catalog(event.catalog_hash) if isinstance(event, Bill) else None
            steps = steps_of(event, catalog, language) if catalog and isinstance(event, Bill) else []
        except (KeyError, ValueError, Rejected):
            raise Unusable(Message("archive.record_damaged", position=position)) from None
        if not bill_id or not isinstance(event, Change) or _is_about(event, bill_id):
            yield event, steps


def _is_about(change: Change, bill_id: str) -> bool:
    start = str(change.details.get("previous_read_date")).replace("-", "")
    return bill_id in (change.details.get("bill_id"), f"{change.supply_point_id}-{start}")


def changes_logged(
    archive: Archive, *, supply_point_id: str | None, kind: str | None, first: date | None, last: date | None
) -> Iterator[Change]:
    """In order of time. The days are Japan's, and both count."""
    column = records.c
    # Given both conditions, SQLite would take the index of all changes.
    narrowed = column.supply_point_id == supply_point_id if supply_point_id else NOT_A_BILL
    query = select(column.body).where(column.kind == CHANGE, narrowed)
    if kind:
        query = query.where(column.body.contains(f'"kind":"{kind}"', autoescape=True))
    for body in archive.scalars(query.order_by(column.entry_id, column.position)):
        change = Change.model_validate_json(body)
        if kind in (None, change.kind) and str(first or date.min) <= change.at[:10] <= str(last or date.max):
            yield change
