"""Unbilled revenue (未検針売上): a supply point's share, by days, of the period that holds a date."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from msgspec.structs import replace

from ryokin.catalog.catalog import Catalog
from ryokin.charges.total import tax_percent
from ryokin.errors import Rejected
from ryokin.events.read import checked_read, stored_read
from ryokin.ledger.account import Account
from ryokin.ledger.book import Book
from ryokin.model.bill import Bill
from ryokin.model.contract import Contract, spans_of
from ryokin.model.history import KnownPeriod
from ryokin.model.period import DAY, SLOTS_A_DAY
from ryokin.model.period_entries import Billed, PeriodEntry
from ryokin.model.read import Read
from ryokin.months import day_in, days_in, month_of, shift
from ryokin.provenance.workings import Workings
from ryokin.rating.moves import in_force
from ryokin.rounding import ZERO, included_tax_yen

Basis = Literal["bill", "estimate", "last-bill", "none"]
_MILLIONTH = Decimal("0.000001")


class Accrued(NamedTuple):
    """The usage and the yen leave out the `unknown_days`. With the basis `none`, that is all of them."""

    supply_point_id: str
    supply: str
    region: str
    days: int
    basis: Basis
    usage: int | None = None
    total_yen: int | None = None
    tax_yen: int | None = None
    unknown_days: int = 0
    has_placeholders: bool = False


class _Whole(NamedTuple):
    """The period that the unbilled days are a share of."""

    basis: Basis
    days: int
    usage: int | None
    total_yen: int
    billing_month: str
    has_placeholders: bool = False


def last_billed_by(account: Account, as_of: date) -> KnownPeriod | None:
    return next((period for period in account.timeline.latest_first() if period.period.last_day <= as_of), None)


def accrue(book: Book, as_of: date, *, uses_bills: bool = True) -> Accrued | None:
    """None if no day is unbilled. The book must have the last bill's read.

    Unless it `uses_bills`, it estimates even where the real bill has come.
    """
    last = last_billed_by(book.account, as_of)
    real = next((own for own in book.account.timeline if own.period.first_day <= as_of < own.period.last_day), None)
    if last:
        first_day = last.period.last_day + DAY
    elif real:
        first_day = real.period.first_day
    else:
        first_day = date.min
    shares = list[tuple[int, _Whole]]()
    unknown_days = 0
    last_day = as_of
    if real and uses_bills and (whole := _as_billed("bill", real)):
        shares.append(((as_of - real.period.first_day).days + 1, whole))
        last_day = real.period.first_day - DAY
    supplied = _supplied_days(book.contracts, first_day, last_day)
    for days, version in supplied:
        is_theirs = last and last.standing_bill and last.standing_bill.customer_id == version.customer_id
        if last and is_theirs and (whole := _estimate(book, last, version) or _last_bill(book, last)):
            shares.insert(0, (days, whole))
        else:
            unknown_days += days
    if isinstance(real, PeriodEntry) and real.billed:
        supply, region = str(real.billed.supply), real.billed.region
    elif version_then := (supplied[-1][1] if supplied else in_force(book.contracts, as_of)):
        plan = book.policy.catalog.plans.get(version_then.plan)
        supply = plan.supply if plan else ""
        region = version_then.supply_region
    else:
        return None
    nothing_known = Accrued(book.point, supply, region, unknown_days, "none", unknown_days=unknown_days)
    if shares:
        return _with_shares(nothing_known, shares, book.policy.catalog)
    return nothing_known if unknown_days else None


def _with_shares(accrued: Accrued, shares: Sequence[tuple[int, _Whole]], catalog: Catalog) -> Accrued:
    """There are several around a move or a change of terms. The first, which is the least sure, gives the basis."""
    first = shares[0][1]
    total_yen = sum(whole.total_yen * days // whole.days for days, whole in shares)
    usages = [int(_scaled(whole.usage, days, whole.days)) for days, whole in shares if whole.usage is not None]
    return accrued._replace(
        days=accrued.days + sum(days for days, _ in shares),
        basis=first.basis,
        usage=sum(usages) if usages else None,
        total_yen=total_yen,
        tax_yen=included_tax_yen(total_yen, tax_percent(catalog, first.billing_month, Workings())),
        has_placeholders=any(whole.has_placeholders for _, whole in shares),
    )


def _last_bill(book: Book, last: KnownPeriod) -> _Whole | None:
    """Without its adjustments, which will not come again."""
    if isinstance(last, PeriodEntry) and book.account.adjustments_at(last.start):
        with suppress(Rejected):
            return _of_bill("last-bill", book.draft().price(stored_read(book.reads[last.start]), adjustments=()).bill)
    return _as_billed("last-bill", last)


def _supplied_days(versions: Sequence[Contract], first_day: date, last_day: date) -> list[tuple[int, Contract]]:
    """How many of these days each version was in force."""
    spans, after = spans_of(versions), last_day + DAY
    counts = [((min(end, after) - max(start, first_day)).days, version) for start, end, version in spans]
    return [(count, version) for count, version in counts if count > 0]


def _as_billed(basis: Basis, period: KnownPeriod) -> _Whole | None:
    """None for history that does not say what was charged."""
    if (billed := period.standing_bill) is None or billed.total_yen is None:
        return None
    has_placeholders = isinstance(billed, Billed) and bool(billed.has_placeholders)
    return _Whole(basis, period.period.days, period.usage, billed.total_yen, billed.billing_month, has_placeholders)


def _of_bill(basis: Basis, bill: Bill) -> _Whole:
    usage = None if bill.usage is None else int(bill.usage)
    return _Whole(basis, bill.period.days, usage, bill.total_yen, bill.billing_month, bool(bill.placeholders))


def _scaled(amount: Decimal | int, days: int, of_days: int) -> Decimal:
    """To the nearest whole, with a half going up."""
    return Decimal((2 * amount * days + of_days) // (2 * of_days))


def _estimate(book: Book, last: KnownPeriod, version: Contract) -> _Whole | None:
    """One whole month from the last reading. None if it cannot be rated, as when its prices are not in yet."""
    month = shift(month_of(last.end), 1)
    end = day_in(month, min(last.end.day, days_in(month)))
    dates = {"event_id": "estimate", "supply_point_id": book.point, "previous_read_date": last.end, "read_date": end}
    draft = book.draft()
    draft.versions = [replace(version, valid_from=min(version.valid_from, last.start), valid_to=None)]
    with suppress(Rejected):
        usage = _usage_like(stored_read(book.reads[last.start]), last, (end - last.end).days)
        bill = draft.price(checked_read(dates | usage), adjustments=()).bill
        if book.policy.allow_placeholders or not bill.placeholders:
            return _of_bill("estimate", bill)
    return None


def _usage_like(read: Read, entry: KnownPeriod, days: int) -> dict[str, Any]:
    """The fields of a read that uses as much a day as this one did, and at the same times."""
    fields, had = {"max_demand_kw": read.max_demand_kw, "power_factor": read.power_factor}, entry.period.days
    usage: dict[str, Any] = {}
    if read.half_hours is not None:
        values = list(read.half_hours)
        a_day = [(sum(values[slot::SLOTS_A_DAY], ZERO) / had).quantize(_MILLIONTH) for slot in range(SLOTS_A_DAY)]
        usage["half_hours"] = a_day * days
        usage["max_demand_kw"] = entry.standing_bill and entry.standing_bill.max_demand_kw
    elif read.usage_by_band:
        usage["usage_by_band"] = {band: _scaled(kwh, days, had) for band, kwh in read.usage_by_band.items()}
    elif entry.usage is not None:
        usage["usage"] = _scaled(entry.usage, days, had)
    return {name: value for name, value in (fields | usage).items() if value is not None}
