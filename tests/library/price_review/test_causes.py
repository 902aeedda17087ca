"""Each case changes one thing, and that cause must have the whole difference but for the rounding.

In February 2026 a kWh of the second tier costs 25.67 + 0.77 − 4.50 + 3.98 = 25.92.
"""

from decimal import Decimal

import pytest

from ryokin import load_catalog
from ryokin.events.contract import checked_contract
from ryokin.events.read import checked_read
from ryokin.price_review.causes import causes_between, coarser
from ryokin.rating.rate import rate
from testbed.rating import layer, shapes_layer
from testbed.samples import GAS_POINT, HV_POINT, contract, read

JANUARY = {"previous_read_date": "2025-12-09", "read_date": "2026-01-09"}
PLANT = """plans: {plant: {name: 工場, supply: high_voltage, regions: [chubu], size: {unit: kw, optional: true},
  prices: [{from: 2025-01, standing: official, source: a test, basic: 1500, tiers: [{price: 20}], fuel: none}]}}"""


def bill(terms=(), catalog=None, **fields):
    versions = [checked_contract(version) for version in terms or [contract()]]
    return rate(checked_read(read(**fields)), versions, {}, catalog or load_catalog())


def causes(earlier, later, catalog=None):
    catalog = catalog or load_catalog()
    found = causes_between(earlier, catalog, later, catalog)
    assert sum(found.values()) == sum(own.total_yen for own in later) - sum(own.total_yen for own in earlier)
    assert abs(found.pop("rounding")) < 2 * max(len(earlier), len(later))
    return {cause: yen for cause, yen in found.items() if yen}


def test_more_usage_a_day_and_new_rates_are_told_apart():
    assert causes([bill(**JANUARY, usage="212")], [bill()]) == {
        "daily_usage": 48 * Decimal("30.44"),
        "fuel_adjustment": 260 * Decimal("-0.02"),
        "special_measure": 260 * Decimal("-4.50"),
    }


def test_more_days_at_the_same_usage_a_day():
    short, long = bill(previous_read_date="2026-01-12", usage="280"), bill(previous_read_date="2026-01-06", usage="340")
    assert causes([short], [long]) == {"days": 20 * Decimal("25.92") + 40 * Decimal("28.87")}


def test_the_same_usage_moved_from_night_to_day():
    terms = [contract(plan="smart-life", amperes=None, kva=10)]
    night, day = ({"day": kwh, "home": 84, "night": 400 - kwh} for kwh in (100, 300))
    bills = [[bill(terms, usage=None, usage_by_band=bands)] for bands in (night, day)]
    assert causes(*bills) == {"time_bands": 200 * (Decimal("38.80") - Decimal("16.52"))}


def test_demand_and_the_power_factor(tmp_path):
    catalog, terms = (
        load_catalog(layer(tmp_path, PLANT)),
        [contract(supply_point_id=HV_POINT, plan="plant", amperes=None)],
    )
    before, after = (
        bill(terms, catalog, supply_point_id=HV_POINT, usage="30000", max_demand_kw=kw, power_factor=factor)
        for kw, factor in ((100, 100), (160, 85))
    )
    assert causes([before], [after], catalog) == {"size": 60 * 1500 * 85 // 100, "power_factor": 160 * 1500 * 15 // 100}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"amperes": 40}, {"size": Decimal("321.14")}),
        ({"direct_debit": False}, {"plan": 55}),
        ({"amperes": 40, "plan": "otoku", "direct_debit": False}, {"size": Decimal("321.14"), "plan": 55 - 153}),
    ],
)
def test_a_change_of_contract(change, expected):
    assert causes([bill()], [bill([contract(**change)])]) == expected


def test_two_bills_of_one_month_are_taken_together():
    halves = [
        bill(previous_read_date="2026-01-09", read_date="2026-01-24", usage="126", billing_month="2026-02"),
        bill([contract(direct_debit=False)], previous_read_date="2026-01-24", usage="134"),
    ]
    found = causes(halves, [bill([contract(direct_debit=False)])])
    assert (list(found), round(found["plan"])) == (["plan"], 55)
    assert coarser(found)["prices"] == found["plan"]


def test_gas_and_a_market_price_have_only_their_usage(tmp_path):
    gas = [contract(supply_point_id=GAS_POINT, plan="katene-gas-2", amperes=None, direct_debit=False)]
    assert list(causes(*([bill(gas, supply_point_id=GAS_POINT, usage=m3)] for m3 in ("70", "75")))) == ["daily_usage"]
    catalog, market = load_catalog(shapes_layer(tmp_path)), [contract(plan="market")]
    bills = ([bill(market, catalog, usage=None, half_hours=[kwh] * 1488)] for kwh in ("0.25", "0.5"))
    assert list(causes(*bills, catalog)) == ["daily_usage"]
