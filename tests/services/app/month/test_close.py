import pytest

from testbed.samples import BILL_ID, GAS_POINT, contract, february_total, point, read

CLOSE = ("invoicing", "close", "--month", "2026-02")


def bill(site, *reads):
    site.publish(reads)
    site.catch_up()


def of_type(records, kind):
    return [record for record in records if record["type"] == kind]


@pytest.fixture
def site(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in (1, 2))
    return site


def test_a_whole_month_is_totalled_from_each_bills_latest_revision(site, invoicing_url):
    site.settings["invoicing_url"] = invoicing_url
    site.import_contracts([contract(supply_point_id=GAS_POINT, plan="katene-gas-2", amperes=None, direct_debit=False)])
    march = read(previous_read_date="2026-02-09", read_date="2026-03-10")
    gas = read(supply_point_id=GAS_POINT, usage="70")
    bill(site, read(usage="999"), read(revision=2), read(supply_point_id=point(2), usage="300"), gas, march)
    records = site.json(*CLOSE)
    assert of_type(records, "plan")[0] == {
        "type": "plan",
        "plan": "juryo-dento-b",
        "bills": 2,
        "kwh": "560",
        "m3": "0",
        "total_yen": 7110 + 8148,
        "tax_yen": 646 + 740,
        "levy_yen": 1034 + 1194,
        "special_measure_yen": "2520.00",
        "with_placeholders": 0,
    }
    summary = records[-1]
    assert (summary["ready"], summary["total_yen"], summary["tax_yen"]) == (True, 15258 + 10422, 1386 + 947)
    assert "2026-02 can be sent: 3 bills, ¥25,680." in site.run(*CLOSE).stdout


def test_each_thing_in_the_way_is_listed(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in (3, 4))
    site.import_contracts([contract(supply_point_id=point(5), plan="late-night-a", amperes=None)])
    site.settings["allow_placeholders"] = "true"
    bill(
        site,
        read(estimated=True),
        read(supply_point_id=point(2), usage="9999"),
        read(supply_point_id=point(3), usage="-1"),
        read(supply_point_id=point(5), usage=None),
    )
    records = site.json(*CLOSE, status=1)
    assert records[-1]["in_the_way"] == {"held": 1, "rejected": 1, "no-bill": 3, "estimate": 1, "placeholder": 1}
    assert {r["supply_point_id"] for r in records if r.get("kind") == "no-bill"} == {point(2), point(3), point(4)}
    march = site.run("invoicing", "close", "--month", "2026-03", status=1).stdout
    assert "Note: reads of earlier months that are still held, 1" in march
    assert "In the way: held reads, 1 (ryokin reads held --month 2026-02)" in site.run(*CLOSE, status=1).stdout


def test_a_month_is_not_ready_while_a_store_lacks_a_bill(site):
    bill(site, read(), read(supply_point_id=point(2)))
    site.publish([read(usage="100", revision=2)])
    assert site.json(*CLOSE, status=1)[-1]["in_the_way"] == {"waiting": 1}
    site.catch_up(services=("serve", "audit serve"))
    assert site.json(*CLOSE, status=1)[-1]["in_the_way"] == {"on-its-way": 1}
    site.client.xgroup_setid(site.key("bill-calculated"), "invoicing", "$")
    assert site.json(*CLOSE, status=1)[-1]["in_the_way"] == {"difference": 1}
    site.run("audit", "resend", "--month", "2026-02")
    site.catch_up()
    site.run(*CLOSE)
    site.delete_store("archive")
    assert site.json(*CLOSE, status=1)[-1]["in_the_way"] == {"store-away": 1}
    site.run(*CLOSE, "--without", "archive")


def test_a_month_with_no_bill_is_not_ready(site):
    bill(site, read())
    assert site.json("invoicing", "close", "--month", "2020-02", status=1)[-1]["in_the_way"] == {"no-bills": 1}


def test_the_next_close_shows_what_has_changed(site, invoicing_url):
    site.settings["invoicing_url"] = invoicing_url
    bill(site, read(), read(supply_point_id=point(2)))
    site.run(*CLOSE, "--by", "the clerk")
    bill(site, read(usage="100", revision=2), read(supply_point_id=point(2), revision=2, voided=True))
    records = site.json(*CLOSE, status=1)
    assert [(r["bill_id"], r["before_yen"], r["after_yen"]) for r in of_type(records, "changed")] == [
        (BILL_ID, 7110, february_total(100)),
        (f"{point(2)}-20260109", 7110, None),
    ]
    assert of_type(records, "since")[0]["difference_yen"] == february_total(100) - 2 * 7110
    assert (records[-1]["close"], records[-1]["bills"]) == (2, 1)
    assert "0 bills changed, by +0 yen" in site.run(*CLOSE, status=1).stdout


def test_a_bill_that_a_late_contract_would_change_is_in_the_way_until_it_is_rebilled_or_waived(site):
    bill(site, read(), read(supply_point_id=point(2)))
    site.run("audit", "trim")
    site.import_contracts([contract(amperes=40), contract(supply_point_id=point(2), valid_to="2026-01-24")])
    site.catch_up()
    rise, ended = sorted(record["text"] for record in site.json(*CLOSE, status=1) if record.get("kind") == "outdated")
    assert (rise, "no contract" in ended) == (f"{BILL_ID}: +321 yen", True)
    site.import_contracts([contract(supply_point_id=point(2))])
    site.run("rebill", "--refunds-only", "--apply", "--reason", "our own slip")
    site.catch_up()
    assert site.json(*CLOSE)[-1]["total_yen"] == 2 * 7110
