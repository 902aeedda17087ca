"""Rates stored usage again under other prices, or on other plans."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from ryokin.catalog.catalog import Catalog
from ryokin.charges.charge import Prices
from ryokin.errors import Rejected
from ryokin.events.read import read_in
from ryokin.model.bill import Adjustment, Cause, Inputs
from ryokin.model.contract import Contract
from ryokin.model.history import PastPeriod, demand_by_month
from ryokin.model.read import Read
from ryokin.months import day_in
from ryokin.rating.first_revision import ENGINE_VERSION
from ryokin.rating.moves import with_moves
from ryokin.rating.rate import rate
from ryokin_messages.message import Message

# What stays each period's own when another month's prices are tried on it.
_OWN_KEYS = ("first", "last", "periods_from", "periods_to", "fuel", "capped", "raw_material")
_ALWAYS = {"first": "2000-01", "last": None, "periods_from": None, "periods_to": None}
STAYS = ""


class OtherTerms(NamedTuple):
    """Those on a plan in `moves` go to the plan that it gives. Anyone may go to one of `on_sale`, if it is cheaper."""

    catalog: Catalog
    moves: Mapping[str, str]
    on_sale: Sequence[str] = ()
    allow_placeholders: bool = False
    published: Catalog | None = None


class RatedBill(msgspec.Struct, gc=False):
    """The fields of a `Bill` that say what it was rated from. Decoding just these takes a third of the time."""

    cause: Cause
    supply_point_id: str
    customer_id: str
    billing_month: str
    total_yen: int
    placeholders: tuple[str, ...]
    catalog_hash: str
    engine_version: str
    inputs: Inputs


rated_bill = msgspec.json.Decoder(RatedBill).decode


class Usage(NamedTuple):
    """All that a period was rated from, and what it came to."""

    read: Read
    contracts: Sequence[Contract]
    earlier_demand_kw: Mapping[str, int]
    billing_month: str
    total_yen: int | None
    adjustments: Sequence[Adjustment] = ()
    placeholders: Sequence[str] = ()

    @classmethod
    def of(cls, bill: RatedBill) -> "Usage":
        inputs = bill.inputs
        rated_from = read_in(bill), inputs.contracts, inputs.earlier_demand_kw
        return cls(*rated_from, bill.billing_month, bill.total_yen, inputs.adjustments, bill.placeholders)


class Tried(msgspec.Struct, array_like=True, gc=False):
    """A bill's total under each choice, which is a plan or `STAYS`; or else the reason that it has none.

    An earlier system may have charged otherwise than the published catalog does, and may not have said what.
    """

    supply_point_id: str
    customer_id: str
    billing_month: str
    plan: str
    billed_yen: int | None
    totals: dict[str, int]
    reasons: dict[str, Message]
    published_yen: int | None = None

    @property
    def before_yen(self) -> int | None:
        return self.published_yen if self.billed_yen is None else self.billed_yen

    @property
    def history_gap_yen(self) -> int:
        return 0 if self.published_yen is None or self.billed_yen is None else self.published_yen - self.billed_yen


class Simulated(NamedTuple):
    """One customer at one supply point. It has either `after_yen` or a `reason`.

    `history_gap_yen` is the part of the change that the published catalog would have brought as well.
    """

    supply_point_id: str
    customer_id: str
    plan: str
    before_yen: int
    after_plan: str | None = None
    after_yen: int | None = None
    reason: Message | None = None
    history_gap_yen: int = 0


def with_prices_of(catalog: Catalog, month: str) -> Catalog:
    """Each plan has that month's prices in every month. One that has none then cannot be rated."""
    plans: dict[str, Any] = {}
    for plan_id, plan in catalog.plans.items():
        entries: Sequence[Prices] = plan.prices
        sheet = next((entry for entry in entries if entry.applies(month, day_in(month))), None)
        kept = [{key: getattr(entry, key) for key in _OWN_KEYS if hasattr(entry, key)} for entry in entries]
        prices = [sheet.model_copy(update=own) for own in (*kept, _ALWAYS)] if sheet else []
        plans[plan_id] = plan.model_copy(update={"prices": prices})
    return Catalog.of(catalog.document.model_copy(update={"plans": plans}), catalog.stored_beside)


def try_out(usage: Usage, terms: OtherTerms) -> Tried:
    last, catalog = usage.contracts[-1], terms.catalog
    choices = {STAYS: terms.moves}
    choices |= {plan: dict.fromkeys(catalog.plans, plan) for plan in terms.on_sale if _is_on_offer(last, catalog, plan)}
    tried = Tried(last.supply_point_id, last.customer_id, usage.billing_month, last.plan, usage.total_yen, {}, {})
    for choice, moves in choices.items():
        total = _total(usage, terms, moves)
        if isinstance(total, int):
            tried.totals[choice] = total
        else:
            tried.reasons[choice] = total
    return tried


def try_out_bill(bill: RatedBill, terms: OtherTerms) -> Tried:
    """Rating is a pure function, so a bill whose prices and plans the terms leave alone keeps its total."""
    has_its_prices = bill.catalog_hash == terms.catalog.hash and bill.engine_version == ENGINE_VERSION
    contracts = bill.inputs.contracts
    if not has_its_prices or terms.on_sale or any(version.plan in terms.moves for version in contracts):
        return try_out(Usage.of(bill), terms)
    about = bill.supply_point_id, contracts[-1].customer_id, bill.billing_month, contracts[-1].plan
    return Tried(*about, bill.total_yen, {STAYS: bill.total_yen}, {})


def try_out_history(usage: Usage, terms: OtherTerms) -> Tried:
    published = _total(usage, terms._replace(catalog=terms.published or terms.catalog), {})
    return replace(try_out(usage, terms), published_yen=published if isinstance(published, int) else None)


def usage_in_history(
    past: PastPeriod, read: Read, versions: Sequence[Contract], others: Sequence[PastPeriod]
) -> Usage | None:
    """On the customer's contracts of the time, of which the first reaches back as far as need be. None with none."""
    own = [version for version in versions if version.customer_id == past.customer_id]
    if not own:
        return None
    own[0] = replace(own[0], valid_from=min(own[0].valid_from, past.start))
    read = replace(with_moves(read, versions)[0], billing_month=past.billing_month)
    in_time = [version for version in own if version.valid_from < past.end]
    demand_kw = demand_by_month(others, past.customer_id, past.start)
    return Usage(read, in_time, demand_kw, past.billing_month, past.total_yen)


def _is_on_offer(contract: Contract, catalog: Catalog, plan_id: str) -> bool:
    plan = catalog.plan(plan_id)
    return _is_of_its_supply(contract, catalog, plan_id) and contract.supply_region in plan.regions


def _is_of_its_supply(contract: Contract, catalog: Catalog, plan_id: str) -> bool:
    own = catalog.plans.get(contract.plan)
    return own is None or own.supply == catalog.plan(plan_id).supply


def _total(usage: Usage, terms: OtherTerms, moves: Mapping[str, str]) -> int | Message:
    catalog = terms.catalog
    try:
        versions = [_moved(version, moves.get(version.plan), catalog) for version in usage.contracts]
        if not _is_of_its_supply(usage.contracts[-1], catalog, versions[-1].plan):
            return Message("simulation.other_supply", plan=versions[-1].plan)
        again = rate(usage.read, versions, usage.earlier_demand_kw, catalog, adjustments=usage.adjustments)
    except Rejected as error:
        return error.detail
    if (stand_ins := set(again.placeholders) - set(usage.placeholders)) and not terms.allow_placeholders:
        return Message("catalog.placeholders", placeholders=sorted(stand_ins))
    return again.total_yen


def _moved(version: Contract, plan_id: str | None, catalog: Catalog) -> Contract:
    """It keeps those of its options that the other plan has."""
    if plan_id is None or plan_id == version.plan:
        return version
    options = tuple(name for name in version.options if name in catalog.plan(plan_id).options)
    return replace(version, plan=plan_id, options=options)


def best_of(tried: Sequence[Tried], terms: OtherTerms) -> Simulated:
    """From all of one customer's bills at a supply point. A choice counts only if every one of them can be rated."""
    last, before_yen, gap_yen = tried[-1], 0, 0
    totals = dict.fromkeys(last.totals, 0)
    for own in tried:
        before_yen += own.before_yen or 0
        gap_yen += own.history_gap_yen
        totals = {choice: yen + own.totals[choice] for choice, yen in totals.items() if choice in own.totals}
    about = last.supply_point_id, last.customer_id, last.plan, before_yen
    if not totals:
        return Simulated(*about, reason=next(own.reasons[STAYS] for own in tried if STAYS in own.reasons))
    if unknown := [own.billing_month for own in tried if own.before_yen is None]:
        return Simulated(*about, reason=Message("simulation.no_amount_before", month=unknown[0]))
    best = min(totals, key=totals.__getitem__)
    return Simulated(*about, best or terms.moves.get(last.plan, last.plan), totals[best], history_gap_yen=gap_yen)
