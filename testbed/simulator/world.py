"""The simulated retailer: three supply points, their reading days, and plans simple enough to work out by hand."""

from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

from testbed.samples import GAS_POINT, HV_POINT, POINT

POINTS = {"home": POINT, "gas": GAS_POINT, "plant": HV_POINT}
MONTHS = [f"{2024 + (3 + n) // 12}-{(3 + n) % 12 + 1:02}" for n in range(24)]
# The 9th of each month, and two days that end a period in the month in which it began. A move-out changes its month.
READING_DAYS = sorted([*(f"{month}-09" for month in MONTHS[:-1]), "2024-06-28", "2025-02-27"])
TOO_MUCH = 999_999  # more than any of the three can draw
YEN_A_10_AMPERES, YEN_A_KW, LEVY_YEN = 300, 1000, 3
FIRST_PRICE = 20


class Read(NamedTuple):
    """A void has no usage."""

    start: str
    end: str
    revision: int
    usage: int | None
    kw: int | None = None

    @property
    def content(self):
        return self.start, self.end, self.usage, self.kw

    def overlaps(self, other):
        return self.start < other.end and other.start < self.end


class Price(NamedTuple):
    """A month's yen for each kWh or m³."""

    yen: int
    placeholder: bool = False


def later(day, days):
    return str(date.fromisoformat(day) + timedelta(days))


def read_event(point, read):
    event = {"event_id": "r", "supply_point_id": POINTS[point], "revision": read.revision}
    event |= {"previous_read_date": read.start, "read_date": read.end}
    if read.usage is None:
        return event | {"voided": True}
    return event | {"usage": read.usage} | ({"max_demand_kw": read.kw, "power_factor": 85} if read.kw else {})


def contract_event(point, valid_from, customer, amperes):
    event = {"supply_point_id": POINTS[point], "customer_id": customer, "plan": point, "valid_from": valid_from}
    event["customer_name"] = f"Customer {customer}"
    return event | ({"amperes": amperes} if point == "home" else {})


def catalog_sections(prices):
    """`prices` has a `Price` for each billing month that has one."""

    def entries(terms_at):
        runs = [(price, list(months)) for price, months in groupby(MONTHS, prices.get) if price]
        return [
            {"from": months[0], "to": months[-1], "source": "invented", **terms_at(price.yen)}
            | {"standing": "placeholder" if price.placeholder else "assumed"}
            for price, months in runs
        ]

    def electricity(basic):
        return entries(lambda yen: {"basic": basic, "tiers": [{"price": yen}], "fuel": "none"})

    def gas(yen):
        season = {"label": "通年", "months": list(range(1, 13)), "tables": [{"name": "A", "basic": 0, "price": yen}]}
        return {"raw_material": "flat", "seasons": [season]}

    source = {"standing": "assumed", "source": "invented"}
    plans = {
        "home": {"supply": "low_voltage", "size": {"unit": "amperes"}, "prices": electricity(YEN_A_10_AMPERES)},
        "gas": {"supply": "gas", "can_draw": {"value": 10}, "prices": entries(gas)},
        "plant": {"supply": "high_voltage", "size": {"unit": "kw", "optional": True}, "prices": electricity(YEN_A_KW)},
    }
    return {
        "plans": {name: plan | {"name": name, "regions": ["chubu"]} for name, plan in plans.items()},
        "gas_formulas": {
            "flat": source
            | {"published": "gas_change", "window": {"from": 5, "to": 3}, "weights": {"lng": 1}, "base": 1, "unit": 1}
        },
        "indices": [source | {"series": "gas_change", "period": m, "value": 0, "layer": 0} for m in MONTHS],
        "special_measures": [source | {"from": "2024-01", "none": True}],
        "renewable_levy": [source | {"from": "2024-01", "price": LEVY_YEN}],
        "consumption_tax": [source | {"from": "2024-01", "percent": 10}],
    }
