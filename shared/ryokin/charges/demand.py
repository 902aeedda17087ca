"""High voltage: maximum demand (最大需要電力), contract power (契約電力) and the power factor (力率)."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, Self

from ryokin.errors import Invalid
from ryokin.model.bill import Factor
from ryokin.model.contract import Contract
from ryokin.model.half_hours import HalfHours
from ryokin.model.history import DEMAND_MONTHS
from ryokin.model.read import Read
from ryokin.months import shift
from ryokin.provenance.workings import Workings
from ryokin.rates.rates import Rates
from ryokin.rounding import HALF_UP_1, ONE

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
        working = (
            "max_demand_kw"
            if read.max_demand_kw is not None
            else "twice the largest half hour"
            if read.half_hours
            else "no use"
        )
        why.note("maximum demand (最大需要電力), kW", self.max_kw, working, rule, HALF_UP_1)
        if self.factors:
            working = f"({rates.rules['power_factor'].values['base_percent']} − {read.power_factor}) / 100"
            why.note("power factor multiple (力率割引・割増)", self.multiple, working, rates.rules["power_factor"])
        if self.power_kw is not None:
            working = ", ".join(
                [f"the highest of this period's {self.max_kw}", *(f"{m}: {kw}" for m, kw in self.months)]
            )
            why.note("contract power (契約電力), kW", self.power_kw, working, rule)


def demand_of(read: Read, rates: Rates, *, used: bool) -> Demand:
    max_kw = max_demand_kw(read, used=used)
    if not used:
        return Demand(max_kw, ONE, ())
    if read.power_factor is None:
        raise Invalid({"power_factor": "is missing, and high voltage needs it; give a whole percent, like 95"})
    percent = rates.rules["power_factor"].values["base_percent"] - read.power_factor
    return Demand(max_kw, percent / 100, (Factor("power_factor", percent, _PERCENT),))


def max_demand_kw(read: Read, *, used: bool) -> int:
    if read.max_demand_kw is not None:
        return int(HALF_UP_1(read.max_demand_kw))
    if series := read.half_hours:
        return peak_kw(series)
    if used:
        raise Invalid({"max_demand_kw": "is missing, and high voltage needs it; give it, or half_hours"})
    return 0


def peak_kw(series: HalfHours, slots: slice = slice(None)) -> int:
    return int(HALF_UP_1(2 * series.peak(slots)[1]))


def within_window(month: str, billing_month: str) -> bool:
    """Whether the demand of `month` bears on the contract power of `billing_month`."""
    return shift(billing_month, 1 - DEMAND_MONTHS) <= month <= billing_month
