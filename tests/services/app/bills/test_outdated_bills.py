"""The close and `rebill` give one answer. The bill is 従量電灯B, 30 A, 260 kWh in February 2026: ¥7,165."""

import pytest

from ryokin.months import shift
from testbed.rating import layer
from testbed.samples import BILL_ID, HV_POINT, POINT, contract, read

WAIVE = ("rebill", "--refunds-only", "--apply", "--reason", "Our own slip")


def terms(**fields):
    return [contract(direct_debit=False, **fields)]


def bill(site, *reads):
    site.publish(reads)
    site.catch_up()


def outdated(site, month="2026-02"):
    site.catch_up()
    records = site.json("invoicing", "close", "--month", month, status=None)
    return [record["text"] for record in records if record.get("kind") == "outdated"]


def rebill_yen(site, month="2026-02"):
    return [row["delta_yen"] for row in site.json("rebill", "--month", month, status=None) if "delta_yen" in row]


def publish_indices(site, rows):
    folder = layer(site.folder / "layer")
    (folder / "indices.csv").write_text(f"series,period,value,standing,source\n{rows}\n")
    site.run("catalog", "publish", "--yes", "--catalog", folder)


@pytest.fixture
def waived(site):
    """The rise of ¥321 from 30 A to 40 A."""
    site.import_contracts(terms())
    bill(site, read())
    site.import_contracts(terms(amperes=40))
    site.run(*WAIVE)
    return site


def test_a_correction_ends_a_waiver_and_the_log_says_so(waived):
    site = waived
    bill(site, read(usage="100", revision=2))
    assert (outdated(site), rebill_yen(site)) == ([], [])
    assert "321 yen of its waiver taken back" in site.run("audit", "log", "--kind", "rebill").stdout
    site.import_contracts(terms(amperes=50))
    assert (outdated(site), rebill_yen(site)) == ([f"{BILL_ID}: +321 yen"], [321])


def test_a_waiver_settles_only_the_rise_that_it_was_given_for(waived):
    site = waived
    site.import_contracts(terms())
    assert (outdated(site), rebill_yen(site)) == ([], [])
    publish_indices(site, "fuel_unit.chubu,2026-02,1.77,assumed,a test")
    assert (outdated(site), rebill_yen(site)) == ([f"{BILL_ID}: +260 yen; 321 yen were waived before"], [260])


def test_an_adjustment_leaves_a_waiver_standing(waived):
    waived.catch_up()
    assert (
        waived.json("adjust", BILL_ID, "--label", "割引", "--yen", "-100", "--reason", "Late")[0]["delta_yen"] == -100
    )
    assert (outdated(waived), rebill_yen(waived)) == ([], [321])


def test_another_months_demand_does_not_undo_a_waiver(site):
    def month(name, kw, **more):
        dates = {"previous_read_date": f"{shift(name, -1)}-01", "read_date": f"{name}-01"}
        return read(supply_point_id=HV_POINT, usage="10000", max_demand_kw=kw, power_factor=95, **dates, **more)

    site.settings["allow_placeholders"] = "true"
    site.import_contracts([contract(supply_point_id=HV_POINT, plan="hv-seasonal", valid_from="2026-04-01")])
    publish_indices(site, "fuel_unit.hv,2026-05,1,assumed,a test\nfuel_unit.hv,2026-06,1,assumed,a test")
    bill(site, month("2026-05", 100), month("2026-06", 90))
    publish_indices(site, "fuel_unit.hv,2026-05,1,assumed,a test\nfuel_unit.hv,2026-06,3,assumed,a test")
    assert site.json(*WAIVE)[-1]["waived_yen"] == 20_000
    bill(site, month("2026-05", 99, revision=2))
    june = site.bills()[-1]
    # 1 kW × 1,716.26 × 0.90, between two totals that are each cut to the yen.
    assert (june["billing_month"], june["cause"], june["delta_yen"]) == ("2026-06", "demand", -1545)
    assert (june["lines"][-1]["label"], june["lines"][-1]["amount"]) == ("差額の請求免除", "-20000")
    assert (outdated(site, "2026-06"), rebill_yen(site, "2026-06")) == ([], [20_000])
    site.run("audit", "replay")


@pytest.mark.parametrize(("real", "flags"), [("0.77", []), ("1.77", ["--refunds-only"])])
def test_a_real_figure_in_place_of_a_placeholder_clears_its_mark_though_no_yen_changes(site, real, flags):
    site.settings["allow_placeholders"] = "true"
    site.import_contracts(terms())
    publish_indices(site, "fuel_unit.chubu,2026-02,0.77,placeholder,a test")
    bill(site, read())
    publish_indices(site, f"fuel_unit.chubu,2026-02,{real},assumed,a test")
    assert "its placeholders now have real figures" in outdated(site)[0]
    site.run("rebill", "--apply", "--reason", "The real figure", *flags)
    site.catch_up()
    assert [(b["total_yen"], bool(b["placeholders"])) for b in site.bills()] == [(7165, True), (7165, False)]
    assert site.json("invoicing", "close", "--month", "2026-02")[-1]["ready"]


def test_the_close_sees_a_bill_that_a_late_move_out_will_bring_into_its_month(site):
    site.import_contracts(terms())
    bill(site, read(read_date="2026-01-28", usage="100"))
    site.import_contracts(terms(valid_to="2026-01-27"))
    for month in ("2026-01", "2026-02"):
        (text,) = outdated(site, month)
        assert "as it moves from 2026-01 to 2026-02" in text
    assert (outdated(site, "2026-03"), rebill_yen(site, "2026-03")) == ([], [])
    (revision,) = site.json("rebill", "--month", "2026-02", "--apply", "--reason", "Moved out")
    assert (revision["supply_point_id"], revision["billing_month"]) == (POINT, "2026-02")
    assert text.startswith(f"{BILL_ID}: {revision['delta_yen']:+,} yen")
