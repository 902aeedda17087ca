"""Price entries that change one thing. 30 A and 260 kWh in February 2026 is ¥7,110."""

import pytest

from ryokin import Unusable, load_catalog
from testbed.rating import bill_for, layer
from testbed.samples import contract, read

ENTRY = "{standing: official, source: ours, %s}"
JANUARY = {"previous_read_date": "2025-12-09", "read_date": "2026-01-09", "usage": "212"}  # ¥6,824


def catalog_with(folder, *entries, plan="juryo-dento-b"):
    return load_catalog(
        layer(folder, f"plans: {{{plan}: {{prices: [{', '.join(ENTRY % entry for entry in entries)}]}}}}")
    )


def test_an_entry_takes_all_but_what_it_changes_from_the_one_that_it_follows(tmp_path):
    catalog = catalog_with(
        tmp_path,
        "from: 2026-01, follows: 2025-12, basic: 421.14, options: {paper: {label: 紙, fee: 110}}",
        "from: 2026-02, follows: 2026-01, options: {slip: {label: 払込票, fee: 220}}",
    )
    assert bill_for(read(**JANUARY), contract(), catalog=catalog).total_yen == 6824 + 3 * 100
    assert bill_for(read(), contract(options=["paper", "slip"]), catalog=catalog).total_yen == 7110 + 300 + 110 + 220


def test_following_a_placeholder_gives_a_placeholder(tmp_path):
    catalog = catalog_with(tmp_path, "from: 2026-02, follows: 2026-01, basic: 300", plan="late-night-b")
    entry = catalog.plans["late-night-b"].prices[0]
    assert (entry.basic.value, entry.standing, entry.source[:6]) == (300, "placeholder", "ours; ")


@pytest.mark.parametrize("month", ["2001-01", "2026-1", "[]"])
def test_a_month_with_no_entry_is_refused_by_its_place(tmp_path, month):
    with pytest.raises(Unusable, match=r"prices\[0\]\.follows: .* no entry"):
        catalog_with(tmp_path, f"from: 2026-02, follows: {month}, basic: 300")
