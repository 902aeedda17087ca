import pytest

from ryokin import Catalog, Unusable, load_catalog
from testbed.rating import ROOT, amounts, bill_for, layer
from testbed.samples import GAS_POINT, contract, read

ENTRY = """\
      - from: {first}
        standing: official
        source: test
        basic: 300.10
        tiers: [{tiers}]
        fuel: {fuel}
        capped: false
"""


def prices(first="2026-02", tiers="{price: 20}", fuel="chubu"):
    return ENTRY.format(first=first, tiers=tiers, fuel=fuel)


def plan(*entries):
    return "plans:\n  point:\n    prices:\n" + "".join(entries)


@pytest.mark.parametrize(
    ("yaml", "words"),
    [
        (plan(prices() + "        basic: 1\n"), ["line 7, plans.point.prices[0].basic", "duplicate key", "line 11"]),
        (plan(prices(), prices("2026-05")), ["line 11, plans.point.prices[1]", "overlaps", "line 4"]),
        (plan(prices(tiers="{up_to: 300, price: 1}, {up_to: 120, price: 2}, {price: 3}")), ["line 8", "ascending"]),
        (plan(prices(tiers="{up_to: 300, price: 1}")), ["line 8", "no limit"]),
        (plan(prices(tiers="{price: abc}")), ["line 8, plans.point.prices[0].tiers[0].price", "not a number"]),
        (plan(prices(fuel="chuubu")), ["line 9", "did you mean chubu"]),
        (plan(prices().replace("        standing: official\n", "")), ["line 4", "standing: is missing"]),
        (plan(prices() + "        discont: 5\n"), ["line 11", "discont"]),
        ("plans: [", ["line 1", "not valid YAML"]),
        ("format: 3", ["line 1, format"]),
        ("a: &a [*a]", ["too deep"]),
        (
            "market_coefficients:\n- {month: 2027-04, high_voltage: 0.5, extra_high_voltage: 0.494, "
            "standing: official, source: test}",
            ["line 2", "above the ceiling 0.493"],
        ),
    ],
)
def test_a_bad_layer_is_refused_with_its_file_and_place(tmp_path, yaml, words):
    with pytest.raises(Unusable) as caught:
        load_catalog(layer(tmp_path, yaml))
    assert [word for word in ["layer.yaml", *words] if word not in str(caught.value)] == [], caught.value


def test_one_plan_in_two_files_is_refused(tmp_path):
    (layer(tmp_path, plan(prices())) / "more.yml").write_text(plan(prices()))
    with pytest.raises(Unusable, match=r"more\.yml.*duplicate key, also in .*layer\.yaml"):
        load_catalog(tmp_path)


def test_every_bad_index_row_is_reported(tmp_path):
    rows = "lng,2026-02,1\nlng,2026/2,2\nlgn,2026-02,1\ncoal,2026-02,\ncoal,2026-13,1\nlpg,2026-02,-1"
    with pytest.raises(Unusable) as caught:
        load_catalog(layer(tmp_path, indices=rows))
    expected = ["row 3, column period: duplicate", "row 4, column series", "row 5, column value", "row 6", "row 7"]
    assert all(words in line for words, line in zip(expected, str(caught.value).splitlines(), strict=True))


def test_a_misnamed_index_file_is_not_passed_over(tmp_path):
    (tmp_path / "indexes.csv").write_text("series,period,value\n")
    with pytest.raises(Unusable, match="would not be read"):
        load_catalog(tmp_path)


def test_a_layers_prices_hold_for_their_months_only(tmp_path):
    catalog, terms = load_catalog(layer(tmp_path, plan(prices()))), contract(plan="point")
    january = read(previous_read_date="2025-12-09", read_date="2026-01-09")
    assert [amounts(bill_for(r, terms, catalog=catalog), "basic") for r in (january, read())] == [["963.42"], ["900.3"]]


def test_the_hash_goes_by_content_alone(tmp_path):
    one, other = layer(tmp_path / "a", plan(prices())), layer(tmp_path / "b", "# note\n" + plan(prices()))
    changed = layer(tmp_path / "c", plan(prices(tiers="{price: 20.01}")))
    assert load_catalog(one).hash == load_catalog(other).hash != load_catalog(changed).hash
    assert load_catalog(layer(tmp_path / "empty")).hash == load_catalog().hash == Catalog(load_catalog().stored).hash


@pytest.mark.parametrize(("lng", "total_yen"), [("90000", 1056 + 4269), ("200000", 1056 + 6017)])
def test_another_retailers_gas_plan_needs_yaml_only(tmp_path, lng, total_yen):
    # 90,000 × 0.9479 + 100,000 × 0.0546 → 90,770; change 33,500; 130.46 + 29.8485 − 18 → 142.30.
    # At 200,000 the cap of 156,200 binds: change 98,900; 130.46 + 88.1199 − 18 → 200.57.
    yaml = (ROOT / "examples" / "other-gas-retailer" / "plan.yaml").read_text("utf-8")
    catalog = load_catalog(layer(tmp_path, yaml, f"lng,2025-09/2025-11,{lng}\nlpg,2025-09/2025-11,100000"))
    terms = contract(supply_point_id=GAS_POINT, plan="example-gas", region="tokyo")
    assert bill_for(read(supply_point_id=GAS_POINT, usage="30"), terms, catalog=catalog).total_yen == total_yen
