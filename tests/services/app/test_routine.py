"""The monthly routine, and rebilling."""

import signal

from testbed.rating import layer
from testbed.samples import contract, february_total, point, read
from testbed.servers import eventually

CYCLE = ["--previous-read-date", "2026/2/9", "--read-date", "2026/3/10"]


def billed(site, contracts, reads):
    site.import_contracts(contracts)
    site.publish(reads)
    site.serve("--allow-placeholders")
    site.drain()


def test_unmetered_reads_twice_bill_nothing_twice(site):
    late = contract(plan="late-night-a", district="9")
    variations = [{}, {"valid_from": "2026-02-20"}, {"district": "8"}, {"valid_to": "2026-02-08"}, {"plan": "point"}]
    contracts = [late | {"supply_point_id": point(n)} | more for n, more in enumerate(variations)]
    billed(site, [*contracts, contracts[0] | {"valid_from": "2026-02-15", "customer_name": "見本"}], [])
    for _ in range(2):
        assert site.json("reads", "unmetered", "--district", "9", *CYCLE)[0]["published"] == 2
    site.drain()
    bills = {bill["supply_point_id"]: bill for bill in site.bills()}
    assert (len(site.bills()), site.rejections(), bills[point(0)]["special_measure_yen"]) == (2, [], "450.00")
    assert bills[point(1)]["total_yen"] == 1082  # the worked case of a move-in


def test_missing_lists_contracts_without_a_bill_and_gaps(site):
    ends = {3: {"valid_to": "2025-12-20"}, 4: {"valid_from": "2026-03-01"}}
    reads = [read(supply_point_id=point(n)) for n in (0, 2)]
    reads.append(read(supply_point_id=point(2), previous_read_date="2025-12-09", read_date="2026-01-05"))
    billed(site, [contract(supply_point_id=point(n), **ends.get(n, {})) for n in range(5)], reads)
    found = {
        (r["type"], r["supply_point_id"], r.get("from"))
        for r in site.json("reads", "missing", "--month", "2026-02", status=1)
    }
    assert found == {("no-bill", point(1), None), ("gap", point(2), "2026-01-05")}


def test_an_import_reports_every_bad_row_and_what_it_loaded(site):
    rows = [contract(), contract(supply_point_id="4E+20"), contract(supply_point_id=point(2), amperes=35)]
    done = site.import_contracts([*rows, contract(supply_point_id=point(3), plan="otok")], status=1)
    assert [words in done.stderr for words in ("row 2", "row 3", "did you mean otoku")] == [True] * 3
    assert "Loaded 2 contract versions of 2 supply points. Not loaded: 2 bad rows" in done.stdout


def test_rebill_revises_only_the_bills_that_differ_and_only_once(site):
    january = read(supply_point_id=point(2), previous_read_date="2025-12-09", read_date="2026-01-09")
    billed(site, [contract(supply_point_id=point(n)) for n in (1, 2)], [read(), january])
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", indices="fuel_unit.chubu,2026-02,1.77"))
    preview = site.json("rebill", status=1)
    assert ([row["delta_yen"] for row in preview], site.count()) == ([260], 2)
    assert site.json("rebill", "--month", "2026-01") == []
    assert "--reason" in site.run("rebill", "--apply", status=2).stderr
    assert site.json("rebill", "--apply", "--reason", "fuel price corrected") == preview
    assert site.json("rebill", "--apply", "--reason", "again") == []
    site.publish([read(), read(usage="100", revision=2)])
    site.drain()
    revisions = [(b["revision"], b["note"], b["total_yen"]) for b in site.bills()[2:]]
    assert revisions == [(2, "fuel price corrected", 7370), (3, None, february_total(100) + 100)]
    assert site.status()["unaccounted"] == 0


def test_rebill_follows_corrected_contracts_and_reports_what_it_cannot_rate(site):
    billed(site, [contract(supply_point_id=point(n)) for n in (1, 2)], [read(supply_point_id=point(n)) for n in (1, 2)])
    site.import_contracts([contract(customer_id="C2"), contract(supply_point_id=point(2), valid_to="2025-01-01")])
    found = site.json("rebill", "--apply", "--reason", "wrong customer", status=1)
    assert [(row.get("customer_id"), row.get("delta_yen"), row.get("reason")) for row in found] == [
        ("C1", -7110, None),
        ("C2", 7110, None),
        (None, None, "unknown_contract"),
    ]


def test_one_ctrl_c_stops_a_command(site):
    reads = site.write("reads.jsonl", (read(supply_point_id=point(n)) for n in range(100_000)))
    command = site.start("reads", "publish", reads)
    eventually(lambda: site.count("meter-read-completed"))
    command.send_signal(signal.SIGINT)
    assert (command.wait(), "Publishing the file again is harmless" in command.log()) == (130, True)


def test_a_redis_with_no_data_is_not_taken_for_a_clean_month(site):
    assert "has no ryokin data" in site.run("reads", "missing", "--month", "2026-02").stderr
