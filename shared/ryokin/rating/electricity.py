"""An electricity bill, for low, high and extra-high voltage."""

from collections.abc import Mapping, Sequence

from ryokin.catalog.catalog import Catalog
from ryokin.charges.charge import Part, add_lines
from ryokin.charges.demand import Demand, demand_of, within_window
from ryokin.charges.excess_demand import ExcessDemand
from ryokin.charges.lines import sum_of
from ryokin.charges.total import close
from ryokin.model.bill import Bill, Line
from ryokin.model.contract import Contract
from ryokin.provenance.workings import Workings
from ryokin.rating.first_revision import first_revision
from ryokin.rating.parts import dates_of, explain_part, explain_period
from ryokin.rating.tariff import Tariff
from ryokin.rounding import ZERO


def rate_electricity(
    parts: Sequence[Part],
    tariffs: Sequence[Tariff],
    versions: Sequence[Contract],
    earlier_demand_kw: Mapping[str, int],
    catalog: Catalog,
    why: Workings | None,
) -> Bill:
    last = parts[-1]
    tariff = tariffs[-1]
    is_whole = len(parts) == 1
    scope, contract = last.scope, last.contract
    usage_kwh = last.usage if is_whole else sum((part.usage for part in parts), ZERO)
    if not usage_kwh:
        _note_no_use(parts)
    demand = _note_demand(parts, earlier_demand_kw) if scope.has_demand or not is_whole else None
    if why:
        explain_period(last, why)
    lines = _lines_of(last, tariff, why) if is_whole else _dated_lines(parts, tariffs, why)
    add_lines(lines, (ExcessDemand(), *tariff.of_the_bill) if demand else tariff.of_the_bill, parts, scope, why)
    levy: list[Line] = []
    add_lines(levy, (tariff.levy,), parts, scope, why)
    total = close(lines, levy, scope.rates, why)
    if contract.options or contract.levy_relief_percent:
        add_lines(lines, tariff.after_the_cuts, last, scope, why)
        total = sum_of(lines)
    by_demand = demand is not None and demand.power_kw is not None
    return first_revision(
        last,
        versions,
        lines,
        total,
        usage=None if scope.supply == "unmetered" else usage_kwh,
        tax_percent=tariff.tax_percent,
        placeholders=tariff.placeholders if is_whole else tuple(sorted({p for t in tariffs for p in t.placeholders})),
        catalog=catalog,
        demand=demand,
        earlier_demand_kw=_within_the_window(earlier_demand_kw, scope.month) if by_demand else None,
    )


def _within_the_window(demand_kw: Mapping[str, int], billing_month: str) -> dict[str, int]:
    return {month: kw for month, kw in sorted(demand_kw.items()) if within_window(month, billing_month)}


def _lines_of(part: Part, tariff: Tariff, why: Workings | None) -> list[Line]:
    if why:
        explain_part(part, why)
    lines: list[Line] = []
    add_lines(lines, tariff.of_a_part, part, part.scope, why)
    return lines


def _dated_lines(parts: Sequence[Part], tariffs: Sequence[Tariff], why: Workings | None) -> list[Line]:
    lines = []
    for part, tariff in zip(parts, tariffs, strict=True):
        for line in _lines_of(part, tariff, why):
            line.label += dates_of(part)
            lines.append(line)
    return lines


def _note_no_use(parts: Sequence[Part]) -> None:
    for part in parts:
        part.used = part.scope.supply == "unmetered"


def _note_demand(parts: Sequence[Part], earlier_kw: Mapping[str, int]) -> Demand | None:
    if not (own := [part for part in parts if part.scope.has_demand]):
        return None
    demand = demand_of(own[-1].read, own[-1].scope.rates, used=own[-1].used)
    if by_demand := [part.contract for part in own if part.contract.kw is None]:
        demand = demand.with_contract_power(own[-1].scope.month, earlier_kw, by_demand[-1])
    for part in own:
        part.demand = demand
    return demand
