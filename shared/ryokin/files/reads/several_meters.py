"""How rows that each give one meter belong together: side by side, or one after the other in an exchange."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import msgspec

from ryokin.errors import Invalid
from ryokin.model.period import are_parts_of_one_period
from ryokin.model.read import READ_FIELDS, USAGE_FORMS, Read
from ryokin.rounding import EXACT, ZERO
from ryokin_messages.message import Message

_OF_ONE_METER = frozenset({"event_id", "meter_id", *(name for names in USAGE_FORMS.values() for name in names)})


class MeterDays(NamedTuple):
    """The days of one meter's row. One that `stands_alone` is a move or a void."""

    start: date
    end: date
    meter_id: str | None
    revision: str
    billing_month: str | None
    customer_id: str | None
    stands_alone: bool


def whole_periods(rows: Sequence[MeterDays]) -> dict[MeterDays, tuple[date, date]]:
    """The period of each of a supply point's rows. Where one meter ends and another begins, both are of one period."""
    ends = {(row.end, row.meter_id, row.revision) for row in rows}
    starts = {(row.start, row.meter_id, row.revision) for row in rows}
    chains: list[list[MeterDays]] = []
    for row in sorted(dict.fromkeys(rows), key=lambda row: row.start):
        is_new = (row.start, row.meter_id, row.revision) not in ends
        removed = (chain for chain in chains if (chain[-1].end, chain[-1].meter_id, chain[-1].revision) not in starts)
        if is_new and (chain := next((chain for chain in removed if _goes_on(chain, row)), None)):
            chain.append(row)
        else:
            chains.append([row])
    periods = {row: (chain[0].start, chain[-1].end) for chain in chains for row in chain}
    # Another meter may have been read on the day of the exchange too.
    for first, *_, last in (chain for chain in chains if len(chain) > 1):
        inside = (row for row in rows if first.start <= row.start and row.end <= last.end)
        periods |= {row: (first.start, last.end) for row in inside if row.revision == first.revision}
    return periods


def _goes_on(chain: Sequence[MeterDays], row: MeterDays) -> bool:
    last = chain[-1]
    return (
        (last.end, last.revision) == (row.start, row.revision)
        and not (last.stands_alone or row.stands_alone)
        and len({last.billing_month, row.billing_month} - {None}) < 2
        and len({last.customer_id, row.customer_id} - {None}) < 2
        and are_parts_of_one_period(chain[0].start, row.start, row.end)
    )


def as_one_read(reads: Sequence[Read], *, one_after_another: bool) -> dict[str, Any]:
    """The fields of the read that the rows of one period's meters make together."""
    fields = _shared_fields(reads, one_after_another)
    return fields | _usage_of_all(reads, is_void=bool(fields.get("voided")))


def _shared_fields(reads: Sequence[Read], one_after_another: bool) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for read in reads:
        for name, value in (read.given() | read.unknown_fields()).items():
            if name in _OF_ONE_METER:
                continue
            agrees = fields.setdefault(name, value) == value
            if name == "estimated":
                fields[name] |= value
            elif name == "max_demand_kw" and one_after_another:
                fields[name] = max(fields[name], value)
            elif not agrees and name in READ_FIELDS:
                raise Invalid({name: Message("row.meters_differ")})
    if len({read.voided for read in reads}) > 1:
        raise Invalid({"voided": Message("row.partly_voided")})
    return fields


def _usage_of_all(reads: Sequence[Read], *, is_void: bool) -> dict[str, Any]:
    forms = {"registers" if read.meters else read.usage_form for read in reads}
    if forms == {"registers"}:
        return {"registers": [msgspec.to_builtins(meter) for read in reads for meter in read.meters]}
    if forms == {"usage_by_band"}:
        bands: dict[str, Any] = {}
        for band, usage in (item for read in reads for item in (read.usage_by_band or {}).items()):
            bands[band] = EXACT.add(bands.get(band, ZERO), usage)
        return {"usage_by_band": bands}
    if forms <= {"registers", "usage"}:
        return {"usage": sum((read.total(read.usage_form or "") for read in reads), ZERO)}
    if is_void:
        return {}
    raise Invalid({"meter_id": Message("row.meters_in_other_forms")})
