"""What a change to a supply point's contract versions amounts to."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import msgspec

from ryokin.errors import Invalid
from ryokin.events.contract import checked_contract
from ryokin.model.contract import Contract, stored_contract
from ryokin.model.period import DAY
from ryokin.model.period_entries import PeriodEntry
from ryokin.rating.moves import in_force
from ryokin.values import to_day
from ryokin_messages.message import Message

_DECIDE_NO_AMOUNT = {"customer_name", "customer_name_kana", "district", "valid_from", "valid_to"}


class Edit(msgspec.Struct, gc=False):
    """Versions by `valid_from`. `changed` gives each field's value before and after."""

    added: list[str] = []
    changed: dict[str, dict[str, tuple[Any, Any]]] = {}
    dropped: list[str] = []

    def __bool__(self) -> bool:
        return bool(self.added or self.changed or self.dropped)

    @property
    def summary(self) -> Message:
        changed = [Message("log.version_changed", day=day, fields=list(fields)) for day, fields in self.changed.items()]
        parts = [
            *(Message("log.version_added", day=day) for day in self.added),
            *changed,
            *(Message("log.version_dropped", day=day) for day in self.dropped),
        ]
        return Message("log.versions", changes=parts)


def edit_between(before: Mapping[str, bytes], after: Mapping[str, bytes]) -> Edit:
    edit = Edit(dropped=[day for day in before if day not in after])
    for day, body in after.items():
        if day not in before:
            edit.added.append(day)
        elif body != before[day]:
            old, new = stored_contract(before[day]), stored_contract(body)
            if fields := {
                name: (was, getattr(new, name)) for name, was in old.fields().items() if was != getattr(new, name)
            }:
                edit.changed[day] = fields
    return edit


def periods_touched(entries: Iterable[PeriodEntry], before: Sequence[Contract], after: Sequence[Contract]) -> list[str]:
    """The billing months of the billed periods that the two would bill on other terms."""
    turns = {day for v in (*before, *after) for day in (v.valid_from, v.valid_to and v.valid_to + DAY) if day}
    months = []
    for entry in entries:
        first, last, _ = entry.period
        days = [first, *(day for day in turns if first < day <= last)]
        differs = any(_terms_on(before, day) != _terms_on(after, day) for day in days)
        # Who has the next day tells whether the period ends supply.
        moves = _terms_on(before, last + DAY).get("customer_id") != _terms_on(after, last + DAY).get("customer_id")
        if entry.live and entry.billed and (differs or moves):
            months.append(entry.billed.billing_month)
    return months


def _terms_on(versions: Sequence[Contract], day: date) -> dict[str, Any]:
    version = in_force(versions, day)
    return {name: value for name, value in version.fields().items() if name not in _DECIDE_NO_AMOUNT} if version else {}


def amended(versions: Sequence[Contract], fields: Mapping[str, Any]) -> Contract:
    """The version from that `valid_from` with these fields changed, or a new one like the one then in force."""
    if not versions:
        raise Invalid({"supply_point_id": Message("contract.none_to_amend")})
    if fields.get("valid_from") is None:
        if len(versions) > 1:
            days = [version.valid_from for version in versions]
            raise Invalid({"valid_from": Message("contract.valid_from.missing", days=list(days))})
        fields = {**fields, "valid_from": versions[0].valid_from}
    day = to_day(fields["valid_from"])
    if (base := in_force(versions, day)) is None:
        raise Invalid({"valid_from": Message("contract.none_in_force", day=day)})
    if months := fields.get("demand_months"):
        history = {month: kw for month, kw in ((base.demand_history or {}) | months).items() if kw is not None}
        fields = {**fields, "demand_history": history}
    starts = {"supply_starts": base.supply_starts and base.valid_from == day}
    contract = checked_contract(base.fields() | starts | dict(fields))
    if contract.customer_id != base.customer_id and base.valid_from != day:
        raise Invalid({"customer_id": Message("contract.new_customer")})
    return contract
