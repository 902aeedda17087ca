"""High voltage: maximum demand (最大需要電力), contract power (契約電力) and the power factor (力率)."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, Self

from ryokin.errors import Invalid
from ryokin.model.bill import Factor
from ryokin.model.contract import Contract
from ryokin.model.half_hours import HalfHours
from ryokin.model.period_entries import DEMAND_MONTHS
from ryokin.model.read import Read
from ryokin.months import shift
from ryokin.provenance.workings import Workings
from ryokin.rates.rates import Rates
from ryokin.rounding import HALF_UP_1, ONE
from ryokin_messages.message import Message, Words

_PERCENT = Decimal(100)


class Demand(NamedTuple):
    """`power_kw` is set if the highest of twelve `months` decides it. The power factor gives `multiple`."""

    max_kw: int
    multiple: Decimal
    factors: tuple[Factor, ...]
    power_kw: int | None = None
    months: Sequence[tuple[str, int]] = ()

    def with_contract_power(self, month: str, earlier_kw: Mapping[str, int], contract: Contract) -> Self:
        history = [(m, int(HALF_UP_1(kw))) for m, kw in (contract.demand_history or {}).items()]
        months = sorted(item for item in (*history, *earlier_kw.items()) if within_window(item[0], month))
        return self._replace(power_kw=max((self.max_kw, *(kw for _, kw in months))), months=months)

    def explain(self, read: Read, rates: Rates, why: Workings) -> None:
        rule = rates.rules["contract_power"]
        working: Words = "max_demand_kw"
        if read.max_demand_kw is None:
            working = Message("working.twice_the_peak") if read.half_hours else Message("working.no_use")
        why.note(Message("step.max_demand"), self.max_kw, working, rule, HALF_UP_1)
        if self.factors:
            arithmetic = f"({rates.rules['power_factor'].values['base_percent']} − {read.power_factor}) / 100"
            why.note(Message("step.power_factor_multiple"), self.multiple, arithmetic, rates.rules["power_factor"])
        if self.power_kw is not None:
            demands = [self.max_kw, *(f"{month}: {kw}" for month, kw in self.months)]
            highest = Message("working.highest_demand", demands=demands)
            why.note(Message("step.contract_power"), self.power_kw, highest, rule)


def demand_of(read: Read, rates: Rates, *, used: bool) -> Demand:
    max_kw = max_demand_kw(read, used=used)
    if not used:
        return Demand(max_kw, ONE, ())
    if read.power_factor is None:
        raise Invalid({"power_factor": Message("read.power_factor.missing")})
    percent = rates.rules["power_factor"].values["base_percent"] - read.power_factor
    return Demand(max_kw, percent / 100, (Factor("power_factor", percent, _PERCENT),))


def max_demand_kw(read: Read, *, used: bool) -> int:
    if read.max_demand_kw is not None:
        return int(HALF_UP_1(read.max_demand_kw))
    if series := read.half_hours:
        return peak_kw(series)
    if used:
        raise Invalid({"max_demand_kw": Message("read.max_demand.missing")})
    return 0


def peak_kw(series: HalfHours, slots: slice = slice(None)) -> int:
    return int(HALF_UP_1(2 * series.peak(slots)[1]))


def within_window(month: str, billing_month: str) -> bool:
    """Whether the demand of `month` bears on the contract power of `billing_month`."""
    return shift(billing_month, 1 - DEMAND_MONTHS) <= month <= billing_month
