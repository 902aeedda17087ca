"""Why a bill differs from another, and how its lines multiply out."""

import re
from decimal import Decimal
from fractions import Fraction
from math import prod

from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from ryokin import load_catalog
from ryokin.months import shift
from ryokin.price_review.differences import why_it_differs
from ryokin_invoicing.line_factors import factors_shown
from testbed.rating import bill_for
from testbed.samples import GAS_POINT, HV_POINT, contract, read

NO_SIZE = {"amperes": None, "direct_debit": False}
KINDS = {
    "tiers": (contract(), {}),
    "discount": (contract(plan="otoku", amperes=40), {}),
    "gas": (contract(supply_point_id=GAS_POINT, plan="katene-gas-2", **NO_SIZE), {"supply_point_id": GAS_POINT}),
    "demand": (
        contract(supply_point_id=HV_POINT, plan="hv-seasonal", kw=100, **NO_SIZE),
        {"supply_point_id": HV_POINT, "max_demand_kw": "80", "power_factor": "97"},
    ),
}


def bill_of(month, usage, kind="tiers", *, last_day=None, **terms):
    version, fields = KINDS[kind]
    if kind == "demand":  # whose indices are built in for few months
        month, last_day = "2026-02", None
    days = {"previous_read_date": f"{shift(month, -1)}-09", "read_date": f"{month}-09"}
    if last_day:
        days |= {"read_date": f"{shift(month, -1)}-{last_day}", "supply_ends": True}
    return bill_for(read(usage=str(usage), **days, **fields), version | terms).plain()


def causes_of(earlier, later):
    return why_it_differs(earlier, load_catalog(), later, load_catalog())


def test_february_against_january():
    assert causes_of(bill_of("2026-01", 212), bill_of("2026-02", 260, amperes=40)) == {
        "usage": 48 * Decimal("30.44"),  # 25.67 + 0.79 + 3.98
        "prices": Decimal("321.14"),
        "fuel_adjustment": 260 * Decimal("-0.02"),
        "special_measure": 260 * Decimal("-4.50"),
        "levy": 0,
        "adjustments": 0,
        "rounding": Decimal("-0.06"),
    }


bills = st.tuples(st.sampled_from(["2026-01", "2026-02", "2026-03"]), st.integers(0, 900))


# 従量電灯B as published: each month's fuel adjustment and special measure, and the levy.
FUEL = {"2026-01": Decimal("0.79"), "2026-02": Decimal("0.77")}
MEASURE = {"2026-01": 0, "2026-02": Decimal("-4.50")}
LEVY = Decimal("3.98")
homes = st.tuples(st.sampled_from(list(FUEL)), st.integers(0, 900), st.sampled_from([30, 40, 60]))


def at_the_plans_prices(kwh, amperes):
    basic = Decimal("321.14") * amperes / (10 if kwh else 20)
    tiers = [(min(kwh, 120), "21.20"), (min(kwh, 300) - 120, "25.67"), (kwh - 300, "28.62")]
    return basic + sum(max(width, 0) * Decimal(price) for width, price in tiers) - 55


def cut_off(month, kwh, amperes):
    return -((at_the_plans_prices(kwh, amperes) + kwh * (FUEL[month] + MEASURE[month])) % 1) - kwh * LEVY % 1


@given(homes, homes)
def test_each_cause_is_what_the_published_prices_give(was, now):
    (month_was, kwh_was, amperes_was), (month, kwh, amperes) = was, now
    more_used = at_the_plans_prices(kwh, amperes_was) - at_the_plans_prices(kwh_was, amperes_was)
    assert causes_of(bill_of(month_was, kwh_was, amperes=amperes_was), bill_of(month, kwh, amperes=amperes)) == {
        "usage": more_used + (kwh - kwh_was) * (FUEL[month_was] + MEASURE[month_was] + LEVY),
        "prices": at_the_plans_prices(kwh, amperes) - at_the_plans_prices(kwh, amperes_was),
        "fuel_adjustment": kwh * (FUEL[month] - FUEL[month_was]),
        "special_measure": kwh * (MEASURE[month] - MEASURE[month_was]),
        "levy": 0,
        "adjustments": 0,
        "rounding": cut_off(*now) - cut_off(*was),
    }


@given(st.sampled_from(list(KINDS)), bills, st.integers(0, 900))
def test_in_one_month_another_usage_is_the_only_cause_besides_rounding(kind, one, usage):
    causes = causes_of(bill_of(*one, kind), bill_of(one[0], usage, kind))
    assert {cause for cause, yen in causes.items() if yen} <= {"usage", "rounding"}


@given(st.sampled_from(list(KINDS)), bills, st.none() | st.integers(12, 28), st.booleans())
def test_every_line_multiplies_out_even_where_version_1_recorded_no_factors(kind, one, last_day, as_version_1):
    bill = bill_of(*one, kind, last_day=last_day)
    for line in bill.lines:
        shown = factors_shown(replace(line, factors=()) if as_version_1 else line, bill)
        shares = [re.fullmatch(r"([0-9.]+)/([0-9.]+)（(日割|力率|不使用)）", factor) for factor in shown]
        product = Fraction(line.quantity * line.unit_price) * prod(Fraction(s[1]) / Fraction(s[2]) for s in shares)
        assert abs(product - Fraction(line.amount)) < Fraction(1, 100)
