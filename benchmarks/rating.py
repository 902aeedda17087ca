"""Rating against NREL PySAM's Utilityrate5, whose call for a year is counted as 12 bills."""

import random
from collections.abc import Callable
from itertools import cycle
from statistics import median
from timeit import timeit
from typing import Any

from PySAM import Utilityrate5

from benchmarks.harness import report
from ryokin import load_catalog
from ryokin.events.contract import checked_contract
from ryokin.events.read import checked_read
from ryokin.rating.rate import rate
from testbed.samples import contract, read

_ROUNDS = 7
_NO_LIMIT = 1e38
_TIERS = [[1, 1, 120, 0, 21.20, 0], [1, 2, 300, 0, 25.67, 0], [1, 3, _NO_LIMIT, 0, 28.62, 0]]
_BANDS = [[1, 1, _NO_LIMIT, 0, 16.52, 0], [2, 1, _NO_LIMIT, 0, 28.61, 0], [3, 1, _NO_LIMIT, 0, 38.80, 0]]


def pysam(prices: list[list[float]], weekday: list[int], weekend: list[int], steps_an_hour: int) -> Callable[[], Any]:
    model, steps = Utilityrate5.new(), 8760 * steps_an_hour
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0] * steps, "degradation": [0]})
    model.Load.load = [random.uniform(0.2, 0.9) for _ in range(steps)]
    schedules = {"ur_ec_sched_weekday": [weekday] * 12, "ur_ec_sched_weekend": [weekend] * 12}
    model.ElectricityRates.assign(
        {"en_electricity_rates": 1, "ur_monthly_fixed_charge": 963.42, "ur_ec_tou_mat": prices, **schedules}
    )
    model.execute(0)
    assert model.Outputs.utility_bill_wo_sys_year1 > 12 * 963.42
    return lambda: model.execute(0)


def ours(terms: dict[str, Any], reads: list[dict[str, Any]]) -> Callable[[], Any]:
    """As for PySAM, the inputs are in memory. Each call gives a whole bill's lines and total."""
    catalog, versions, parsed = load_catalog(), [checked_contract(terms)], cycle(map(checked_read, reads))
    return lambda: rate(next(parsed), versions, {}, catalog)


def compare(work: str, our_call: Callable[[], Any], their_call: Callable[[], Any], target: float) -> None:
    rounds = [(3000 / timeit(our_call, number=3000), 12 * 100 / timeit(their_call, number=100)) for _ in range(_ROUNDS)]
    report(work, median(r[0] for r in rounds), "PySAM", median(r[1] for r in rounds), target)


def main() -> None:
    random.seed(1)
    three_tiers = ours(contract(), [read(usage=str(usage)) for usage in range(301, 701)])
    compare("Rating a three-tier bill", three_tiers, pysam(_TIERS, [1] * 24, [1] * 24, 1), 6)
    series = [
        read(usage=None, half_hours=[f"{random.uniform(0.1, 0.45):.2f}" for _ in range(31 * 48)]) for _ in range(20)
    ]
    weekday, weekend = [1] * 8 + [2] * 2 + [3] * 7 + [2] * 5 + [1] * 2, [1] * 8 + [2] * 14 + [1] * 2
    half_hours = ours(contract(plan="smart-life", kva=10), series)
    compare("Rating a month of half hours", half_hours, pysam(_BANDS, weekday, weekend, 2), 6)


if __name__ == "__main__":
    main()
