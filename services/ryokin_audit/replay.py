"""Recalculates archived bills, with the archive alone."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace
from sqlalchemy import select

from ryokin.catalog.catalog import Catalog
from ryokin.errors import Rejected
from ryokin.events.read import read_in
from ryokin.layers.load import with_layer
from ryokin.ledger.cancellation import cancellation
from ryokin.model.bill import Bill, Line, stored_bill
from ryokin.model.period_entries import Billed
from ryokin.rating.rate import rate_again
from ryokin.selection import Selection
from ryokin_audit.archive import Archive, bills_in
from ryokin_audit.records import records
from ryokin_audit.settings import AuditSettings
from ryokin_audit.stretches import in_stretches
from ryokin_messages.message import Message

# A later engine may word its lines otherwise. What counts is that it arrives at the same amounts.
_NOT_COMPARED = {"lines", "inputs"}


class Replayed(NamedTuple):
    """`total_yen` is the recalculated total; None if the bill could not be recalculated."""

    position: int
    bill: Bill | None
    total_yen: int | None
    differences: list[dict[str, Any]]


class Stretch(NamedTuple):
    """A stretch of the archive: how many bills were checked, and those that differ."""

    checked: int
    different: list[Replayed]


def replay(settings: AuditSettings, selection: Selection, what_if: Path | None, workers: int) -> Iterator[Stretch]:
    """Every revision, in order; or, under the layer `what_if` laid over each bill's own catalog, the latest ones."""
    return in_stretches(settings, selection, lambda archive: _Replayer(archive, selection, what_if).replay, workers)


class _Replayer:
    def __init__(self, archive: Archive, selection: Selection, what_if: Path | None) -> None:
        self._archive, self._what_if = archive, what_if
        self._chosen = bills_in(selection, latest_only=what_if is not None)
        self._catalog_for = lru_cache(maxsize=32)(self._catalog)

    def _catalog(self, content_hash: str) -> Catalog:
        if (catalog := self._archive.catalog(content_hash)) is None:
            raise Rejected("missing_rate", Message("replay.lacks_catalog", content_hash=content_hash))
        return with_layer(catalog, self._what_if) if self._what_if else catalog

    def replay(self, positions: tuple[int, int]) -> Stretch:
        query = select(records.c.position, records.c.body).where(self._chosen, records.c.position.between(*positions))
        results = [self._check(*row) for row in self._archive.stream(query.order_by(records.c.position))]
        return Stretch(len(results), list(filter(None, results)))

    def _check(self, position: int, text: str) -> Replayed | None:
        bill, body = None, text.encode()
        try:
            bill = stored_bill(body)
            replayed = _recalculate(bill, self._catalog_for(bill.catalog_hash))
        except (Rejected, ValueError) as error:
            problem = error.detail.at(error.reason) if isinstance(error, Rejected) else Message("replay.not_a_bill")
            difference = {"what": Message("replay.recalculation"), "archived": None, "replayed": problem}
            return Replayed(position, bill, None, [difference])
        ignored = _NOT_COMPARED | ({"placeholders", "plan_name", "delta_yen"} if self._what_if else set())
        if replayed != bill and (differences := _differences(bill, replayed, ignored)):
            return Replayed(position, bill, replayed.total_yen, differences)
        return None


def _recalculate(bill: Bill, catalog: Catalog) -> Bill:
    if bill.cancelled:
        again = cancellation(Billed.of(bill), bill.period, read_in(bill), catalog)
    else:
        again = rate_again(bill, catalog)
    # Version 1 left out some of the placeholders that a bill rested on.
    if bill.engine_version == "1" and set(bill.placeholders) < set(again.placeholders):
        again = replace(again, placeholders=bill.placeholders)
    again = replace(again, catalog_hash=bill.catalog_hash, engine_version=bill.engine_version)
    return again.as_revision(bill.revision, bill.total_yen - bill.delta_yen, bill.cause, bill.note, bill.release)


def _differences(archived: Bill, replayed: Bill, ignored: set[str]) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for code in dict.fromkeys(line.code for line in (*archived.lines, *replayed.lines)):
        for was, now in zip_longest(*([line for line in b.lines if line.code == code] for b in (archived, replayed))):
            if not was or not now or _figures(was) != _figures(now):
                what = Message("replay.line", code=code, label=(was or now).label)
                found.append({"what": what, "archived": _shown(was), "replayed": _shown(now)})
    for name in Bill.__struct_fields__:
        if name not in ignored and getattr(archived, name) != getattr(replayed, name):
            found.append({"what": name, "archived": getattr(archived, name), "replayed": getattr(replayed, name)})
    return found


def _figures(line: Line) -> tuple[object, ...]:
    return line.quantity, line.unit_price, line.amount, line.month


def _shown(line: Line | None) -> Message | None:
    if line is None:
        return None
    return Message("replay.amount", amount=line.amount, quantity=line.quantity, unit_price=line.unit_price)
