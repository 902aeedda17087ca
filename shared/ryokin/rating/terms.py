"""Which contract terms a period is billed on, and in which month."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

import msgspec
from msgspec.structs import replace

from ryokin.catalog.catalog import Catalog
from ryokin.catalog.plans import ElectricityPlan, GasPlan, Plan
from ryokin.errors import Invalid, Reason, Rejected, shortened, suggestion
from ryokin.model.contract import Contract, stored_contract
from ryokin.model.period import DAY, Period
from ryokin.model.read import Read
from ryokin.months import month_of, shift
from ryokin.names import normalised, searchable
from ryokin.rating.moves import with_moves
from ryokin.regions import is_gas
from ryokin_messages.message import Message


def versions_covering(versions: Sequence[Contract], read: Read, period: Period) -> list[Contract]:
    """Of one supply point's versions, sorted by `valid_from`, those in force on the period's days."""
    first_day, last_day = period.first_day, period.last_day
    if first_day == last_day == read.read_date and read.supply_ends:
        # A one-day closing period for gas is the leaver's, though the next customer starts that day.
        earlier = [version for version in versions if version.valid_from < first_day]
        if earlier and any(v.valid_from == first_day and v.customer_id != earlier[-1].customer_id for v in versions):
            first_day = read.previous_read_date
    if versions and versions[-1].valid_from <= first_day and versions[-1].valid_to is None:
        return [versions[-1]]
    covering: list[Contract] = []
    for version in versions:
        if version.valid_from <= first_day:
            covering = [version]
        elif version.valid_from <= last_day:
            covering.append(version)
    uncovered = first_day
    for version in covering:
        if version.valid_from > uncovered or (version.valid_to and version.valid_to < first_day):
            break
        if version.customer_id != covering[0].customer_id and version.valid_from < read.read_date:
            raise Rejected("unknown_contract", Message("contract.customer_changes", valid_from=version.valid_from))
        uncovered = version.valid_to + DAY if version.valid_to else read.read_date + DAY
    if uncovered <= last_day:
        problem = Message("contract.not_covered", supply_point_id=read.supply_point_id, day=uncovered)
        raise Rejected("unknown_contract", problem)
    return covering


def plan_of(contract: Contract, catalog: Catalog) -> Plan:
    """The contract's plan. A contract that does not suit it holds the read until one of them is mended."""
    plan = catalog.plan(contract.plan)
    if misfit := misfit_of(contract, plan):
        field, problem = misfit
        reason: Reason = "unknown_plan" if field == "plan" else "unknown_contract"
        raise Rejected(reason, Message("contract.misfit", valid_from=contract.valid_from, field=field, problem=problem))
    return plan


def misfit_of(contract: Contract, plan: Plan) -> tuple[str, Message] | None:
    """The field in which a contract does not suit its plan, and why."""
    if (plan.supply == "gas") != is_gas(contract.supply_point_id):
        return ("plan", Message("contract.other_supply", plan=contract.plan))
    if contract.supply_region not in plan.regions:
        regions, region = list(plan.regions), contract.supply_region
        return "plan", Message("contract.plan_not_in_region", plan=contract.plan, regions=regions, supply_region=region)
    if contract.options and (unknown := [name for name in contract.options if name not in plan.options]):
        mend = suggestion(unknown[0], plan.options) if plan.options else Message("contract.no_options")
        option = shortened(unknown[0])
        return "options", Message("contract.unknown_option", plan=contract.plan, unknown=option, mend=mend)
    if plan.supply == "gas" or (sizes := plan.size) is None:
        return None
    size = getattr(contract, sizes.unit)
    if size is None and not sizes.optional:
        return sizes.unit, Message("contract.size.missing", plan=contract.plan, offer=sizes.offer)
    if size is not None and not sizes.offers(size):
        return sizes.unit, Message("contract.size_not_offered", plan=contract.plan, size=size, offer=sizes.offer)
    return None


def admit(contract: Contract, catalog: Catalog) -> Contract:
    """A contract as it is stored: its plan named by id, and checked against it.

    An unknown plan passes, since its prices may be on their way. Its reads are held until then.
    """
    contract = with_ids(contract, catalog)
    plan = catalog.plans.get(contract.plan)
    if plan is None and (named := _plans_named(contract, catalog)):
        raise Invalid({"plan": Message("contract.plan_ambiguous", named=list(named))})
    if plan and (misfit := misfit_of(contract, plan)):
        raise Invalid(dict([misfit]))
    return contract


def with_ids(contract: Contract, catalog: Catalog) -> Contract:
    """Its plan and options may have been given by their Japanese names."""
    if contract.plan not in catalog.plans and len(named := _plans_named(contract, catalog)) == 1:
        contract = replace(contract, plan=named[0])
    plan = catalog.plans.get(contract.plan) if contract.options else None
    if plan and not plan.options.issuperset(contract.options):
        return replace(contract, options=tuple(dict.fromkeys(_option_ids(contract.options, plan))))
    return contract


def _option_ids(words: Sequence[str], plan: ElectricityPlan | GasPlan) -> Iterator[str]:
    """A label with a space or a ・ in it has come as several words. A word that names nothing stays as it is."""
    labels = {(searchable(own.label), name) for prices in plan.prices for name, own in prices.options.items()}
    by_label = {label: name for label, name in labels if sum(label == other for other, _ in labels) == 1}
    while words:
        count = next((n for n in range(len(words), 1, -1) if searchable("".join(words[:n])) in by_label), 1)
        joined, words = "".join(words[:count]), words[count:]
        yield joined if joined in plan.options else by_label.get(searchable(joined), joined)


def plans_called(name: str, catalog: Catalog) -> list[str]:
    names = {key: (key, plan.name, *plan.other_names) for key, plan in catalog.plans.items()}
    return [key for key in names if normalised(name) in map(normalised, names[key])]


def _plans_named(contract: Contract, catalog: Catalog) -> list[str]:
    """Plans in different regions may share a name."""
    named = plans_called(contract.plan, catalog)
    return [key for key in named if contract.supply_region in catalog.plans[key].regions] or named[:1]


def size_of(contract: Contract, plan: ElectricityPlan) -> Decimal | int | None:
    return getattr(contract, plan.size.unit) if plan.size else None


def billing_month_of(read: Read, period: Period, agreed_demand: bool) -> tuple[str, Message]:
    """M月分, and the rule that gave it."""
    if read.billing_month:
        return read.billing_month, Message("working.month_given")
    if agreed_demand:
        return month_of(period.last_day), Message("working.month_of_last_day")
    if read.cycle_end:
        return month_of(read.cycle_end), Message("working.month_of_cycle_end")
    if read.supply_ends and not read.supply_starts:
        return shift(month_of(read.previous_read_date), 1), Message("working.month_after_previous")
    return month_of(read.read_date), Message("working.month_of_read_date")


def expected_billing_month(read: Read, versions: Sequence[Contract], catalog: Catalog) -> str:
    """For a read that has no bill, and may have no contract either."""
    with suppress(Rejected):
        read, _ = with_moves(read, versions)
    started = [version for version in versions if version.valid_from < read.read_date]
    plan = catalog.plans.get(started[-1].plan) if started else None
    agreed_demand = isinstance(plan, ElectricityPlan) and plan.has_demand and started[-1].kw is not None
    return billing_month_of(read, read.period, agreed_demand)[0]


def stored_versions(bodies: Iterable[bytes | msgspec.Raw], catalog: Catalog) -> list[Contract]:
    """A plan that was unknown at import may still go by its Japanese name."""
    return [with_ids(stored_contract(body), catalog) for body in bodies]
