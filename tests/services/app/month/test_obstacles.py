"""Money that looks wrong stands in the way of a close, until it is mended or a person accepts it."""

import pytest

from testbed.rating import layer
from testbed.samples import BILL_ID, GAS_POINT, HV_POINT, POINT, contract, february_total, point, read

FACTORY = contract(supply_point_id=HV_POINT, plan="hv-seasonal", valid_from="2023-04-01")
FACTORY_READ = read(supply_point_id=HV_POINT, usage="9000", max_demand_kw=90, power_factor=100)
READINGS = "supply_point_id,previous_read_date,read_date,previous_reading,reading,multiplier\n"


def bill(site, *reads):
    site.publish(reads)
    site.catch_up()


def obstacles(site, kind, month="2026-02"):
    site.catch_up()
    records = site.json("invoicing", "close", "--month", month, status=None)
    assert (kind in records[-1]["in_the_way"]) == (kind != "accepted" and any(r.get("kind") == kind for r in records))
    return [record["text"] for record in records if record.get("kind") == kind]


def accept(site, kind, *more, **options):
    arguments = ("--month", "2026-02", "--kind", kind, "--reason", "Looked into", "--by", "desk")
    return site.run("invoicing", "accept", *arguments, *more, **options)


def publish_readings(site, *flags, february, march=None, multiplier=1):
    rows = [f"{POINT},2026-01-09,2026-02-09,{february},{multiplier}"]
    rows += [f"{POINT},2026-02-09,2026-03-10,{march},{multiplier}"] if march else []
    (site.folder / "reads.csv").write_text(READINGS + "\n".join(rows))
    said = site.run("reads", "publish", "reads.csv", *flags).stderr
    site.catch_up()
    return said


@pytest.mark.parametrize(("multiplier", "kwh"), [(1, 100), (2, 200)])
def test_readings_that_overlap_are_warned_of_and_are_in_the_way_of_both_months(site, multiplier, kwh):
    site.import_contracts([contract()])
    publish_readings(site, february="1000,1260", march="1260,1500", multiplier=multiplier)
    said = publish_readings(site, "--correct", february="1000,1360", multiplier=multiplier)
    assert f"Warning: {POINT}: a period now closes at 1360 on 2026-02-09" in said
    assert f"{kwh} kWh are billed twice" in said
    for month in ("2026-02", "2026-03"):
        assert [text.split(":")[0] for text in obstacles(site, "billed-twice", month)] == [
            f"{kwh} kWh are billed twice"
        ]


def test_a_file_that_corrects_both_periods_leaves_no_step(site):
    site.import_contracts([contract()])
    publish_readings(site, february="1000,1260", march="1260,1500")
    assert "Warning" not in publish_readings(site, "--correct", february="1000,1360", march="1360,1500")
    site.run("invoicing", "close", "--month", "2026-02")


def test_a_new_meter_that_starts_lower_bills_nothing_twice(site):
    site.import_contracts([contract()])
    publish_readings(site, february="1000,1260", march="0,240")
    assert obstacles(site, "billed-twice") == []


def test_credit_that_no_longer_fits_is_named(site):
    site.import_contracts([contract(direct_debit=False)])
    bill(site, read())
    site.run("adjust", BILL_ID, "--label", "お詫び", "--yen", "-6000", "--reason", "An outage")
    bill(site, read(usage="100", revision=2))
    assert obstacles(site, "unused-credit") == [
        f"{BILL_ID}: ¥{6000 - february_total(100) - 55:,} of credit no longer fits"
    ]
    assert "¥2,892" in obstacles(site, "unused-credit")[0]


def test_an_old_customers_unknown_demand_is_warned_of_and_in_the_way_until_it_is_given(site):
    site.settings["allow_placeholders"] = "true"
    site.import_contracts([FACTORY])
    site.publish([FACTORY_READ])
    assert "billed though demand_history doubts them" in site.run("serve", "--once").stderr
    assert obstacles(site, "demand-history") == [
        f"{HV_POINT}-20260109: 90 kW leaves out the demand of 2025-03 to 2026-01"
    ]
    site.import_contracts([FACTORY | {"demand_history": {"2025-08": 200}}])
    assert (obstacles(site, "demand-history"), len(obstacles(site, "outdated"))) == ([], 1)


def test_the_check_holds_such_a_read_until_the_contract_gives_the_demand(site):
    site.settings["allow_placeholders"] = "true"
    site.run("catalog", "publish", "--catalog", layer(site.folder / "on", "checks: {demand_history: true}"))
    site.import_contracts([FACTORY])
    bill(site, FACTORY_READ)
    assert [held["check"] for held in site.json("reads", "held", status=1)] == ["demand_history"]
    site.import_contracts([FACTORY | {"demand_history": {"2025-08": 200}}])
    site.catch_up()
    assert [b["contract_power_kw"] for b in site.bills()] == [200]


def test_an_accepted_obstacle_is_a_note_until_its_figures_change(site):
    site.import_contracts([contract()])
    bill(site, read())
    site.import_contracts([contract(amperes=40)])
    assert "Accepted 1 obstacle" in accept(site, "outdated", POINT).stdout
    assert "Accepted 0 obstacles" in accept(site, "outdated", POINT).stdout
    assert obstacles(site, "accepted") == [f"outdated, {BILL_ID}: +321 yen; accepted by desk (Looked into)"]
    assert site.json("invoicing", "close", "--month", "2026-02")[-1]["total_yen"] == 7110
    assert [(r["by"], r["reason"]) for r in site.json("audit", "log", "--kind", "acceptance")] == [
        ("desk", "Looked into")
    ]
    site.import_contracts([contract(amperes=50)])
    assert obstacles(site, "outdated") == [f"{BILL_ID}: +642 yen"]


def test_accepting_many_lists_them_and_asks(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in (1, 2, 3))
    bill(site, read())
    asked = accept(site, "no-bill", status=1)
    assert (point(2) in asked.stdout, "Nothing was changed" in asked.stderr) == (True, True)
    assert len(obstacles(site, "no-bill")) == 2
    accept(site, "no-bill", typed="y\n")
    site.run("invoicing", "close", "--month", "2026-02")
    assert len(obstacles(site, "no-bill", "2026-03")) == 3


def test_an_accepted_placeholder_is_not_counted_again_from_the_totals(site):
    site.settings["allow_placeholders"] = "true"
    site.import_contracts([contract(plan="late-night-a", amperes=None)])
    bill(site, read(usage=None))
    assert obstacles(site, "placeholder") == ["late-night-a"]
    accept(site, "placeholder", POINT)
    site.run("invoicing", "close", "--month", "2026-02")


def test_only_what_is_there_and_can_be_judged_is_accepted(site):
    site.import_contracts([contract()])
    bill(site, read())
    assert "has no obstacle of that kind" in accept(site, "no-bill", POINT, status=1).stderr
    assert "see `ryokin reads held --month 2026-02`" in accept(site, "held", POINT, status=2).stderr
    assert "did you mean no-bill?" in accept(site, "nobill", POINT, status=2).stderr


@pytest.mark.parametrize(("february", "march"), [((9900, 260), (160, 400)), ((9700, 60), (9960, 200))])
def test_readings_that_overlap_across_a_rollover_are_in_the_way(site, february, march):
    site.import_contracts([contract()])
    in_march = {"previous_read_date": "2026-02-09", "read_date": "2026-03-10"}
    for (opening, closing), dates in ((february, {}), (march, in_march)):
        bill(site, read(usage=None, previous_reading=opening, reading=closing, register_digits=4, **dates))
    assert [text.split(":")[0] for text in obstacles(site, "billed-twice")] == ["100 kWh are billed twice"]


def test_credit_that_was_accepted_as_unused_is_in_the_way_when_it_fits_again(site):
    """The operator may have given it on another bill."""
    site.import_contracts([contract()])
    bill(site, read())
    site.run("adjust", BILL_ID, "--label", "お詫び", "--yen", "-6000", "--reason", "Outage")
    bill(site, read(usage="100", revision=2))
    accept(site, "unused-credit", POINT)
    bill(site, read(revision=3))
    assert ["fits again" in text for text in obstacles(site, "unused-credit")] == [True]
    accept(site, "unused-credit", POINT)
    assert obstacles(site, "unused-credit") == []


SET_DISCOUNT = """plans: {juryo-dento-b: {prices: [{from: 2026-01, follows: 2026-02, standing: official, source: test,
  options: {set: {label: セット割, discount: 110, requires: gas}}}]}}"""


def test_a_set_discount_that_outlives_the_gas_contract_is_in_the_way(site):
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", SET_DISCOUNT))
    gas = contract(supply_point_id=GAS_POINT, plan="katene-gas-2", amperes=None, direct_debit=False)
    site.import_contracts([contract(options=["set"]), gas | {"valid_to": "2026-01-09"}])
    bill(site, read())
    assert site.bills()[0]["total_yen"] == 7110 - 110
    assert obstacles(site, "required-supply") == []
    site.import_contracts([gas | {"valid_to": "2026-01-08"}])
    assert obstacles(site, "required-supply") == [
        f"{BILL_ID}: has セット割, but the customer had no gas contract in the period"
    ]
    accept(site, "required-supply", POINT)
    assert obstacles(site, "required-supply") == []


def test_an_exchange_that_came_as_two_reads_is_in_the_way_until_they_are_one(site):
    site.import_contracts([contract()])
    old, new = {"previous_reading": "1000", "reading": "1100"}, {"previous_reading": "0", "reading": "160"}
    later = {"usage": None, "previous_read_date": "2026-01-20", **new}
    bill(site, read("old", usage=None, read_date="2026-01-20", billing_month="2026-02", **old), read("new", **later))
    assert "2026-01-20" in obstacles(site, "split-period")[0]
    bill(
        site, read("void", **later, voided=True, revision=2), read("both", usage=None, registers=[old, new], revision=2)
    )
    assert site.json("invoicing", "close", "--month", "2026-02")[-1]["total_yen"] == february_total(260)


@pytest.mark.parametrize(("meter_id", "count"), [("NEW", 1), ("OLD", 0)])
def test_the_meters_numbers_show_an_exchange_between_reads_that_give_only_usage(site, meter_id, count):
    site.import_contracts([contract()])
    first = read("a", read_date="2026-01-20", billing_month="2026-02", usage="100", meter_id="OLD")
    bill(site, first, read("b", previous_read_date="2026-01-20", usage="160", meter_id=meter_id))
    assert len(obstacles(site, "split-period")) == count
