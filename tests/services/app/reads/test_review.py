"""An operator's work on held, rejected, corrected and estimated reads."""

import getpass
import json

import jsonschema
import pytest

from testbed.rating import ROOT, layer
from testbed.samples import GAS_POINT, POINT, contract, february_total, point, read
from testbed.servers import eventually, free_port
from testbed.site import fetch

PERIOD = ["--previous-read-date", "2026/1/9"]
MARCH = {"previous_read_date": "2026-02-09", "read_date": "2026-03-10"}
NOVEMBER = {"previous_read_date": "2026-10-09", "read_date": "2026-11-09"}


def bill(site, *reads):
    site.publish(reads)
    return site.run("serve", "--once").stderr


def readings(previous, reading, **more):
    return read(usage=None, previous_reading=previous, reading=reading, **more)


@pytest.fixture
def site(site):
    site.import_contracts(contract(supply_point_id=point(n)) for n in range(1, 6))
    return site


def test_a_mended_read_is_billed_and_the_bad_one_stays_a_duplicate_after_a_restore(site):
    bad = readings("1000", "9260")
    bill(site, bad)
    mend = ("reads", "mend", POINT, *PERIOD, "--reason", "a misread dial", "--set")
    assert "changes nothing" in site.run(*mend, "reading=9260", status=2).stderr
    assert "did you mean reading" in site.run(*mend, "readng=1", status=2).stderr.replace("'", "")
    assert site.json(*mend, "reading=1260")[0]["total_yen"] == 7110
    site.catch_up()
    site.client.flushall()
    site.run("audit", "restore")
    assert "0 billed, 1 duplicate, 0 held, 0 rejected" in bill(site, bad)


def test_a_release_bills_the_read_is_shown_to_auditors_and_fits_version_1s_schemas(site):
    said = bill(site, read(usage="9999"), read(usage="9999"), read("bad", usage="-1"), read(supply_point_id=point(2)))
    assert said.splitlines()[-2:] == [
        "1 billed, 1 duplicate, 1 held, 1 rejected.",
        "Next: `ryokin reads held` and `ryokin reads rejected`.",
    ]
    (held,) = site.json("reads", "held", status=1)
    assert (held["check"], held["figures"]["limit"], held["billing_month"]) == ("capacity", "2232", "2026-02")
    assert "9,999 kWh is more than the 2,232 kWh" in site.run("reads", "held", status=1).stdout
    (billed,) = site.json("reads", "release", POINT, *PERIOD, "--reason", "the breaker was bypassed")
    assert (billed["total_yen"], site.status()["unaccounted"], site.json("reads", "held")) == (
        february_total(9999),
        0,
        [],
    )
    assert "no read of" in site.run("reads", "release", POINT, *PERIOD, "--reason", "again", status=2).stderr
    site.run("audit", "serve", "--once")
    shown = site.run("audit", "show", f"{POINT}-20260109").stdout
    assert f"Released from capacity by {getpass.getuser()}" in shown
    assert (shown.count("the breaker was bypassed"), site.json("audit", "replay")[0]["different"]) == (2, 0)
    for stream in ("bill-calculated", "meter-read-rejected"):
        schema = json.loads((ROOT / f"tests/formats/v1/schemas/{stream}.json").read_text("utf-8"))
        for event in site.events(stream):
            jsonschema.validate(event, schema)


def test_many_are_released_only_after_a_yes(site):
    bill(site, *(read(supply_point_id=point(n), usage="9999") for n in (1, 2)), read(usage="9999", **MARCH))
    command = ["reads", "release", "--check", "capacity", "--month", "2026-02", "--reason", "checked on site"]
    assert (point(2) in site.run(*command, status=1).stdout, site.count()) == (True, 0)
    site.run(*command, typed="y\n")
    assert (site.count(), [row["billing_month"] for row in site.json("reads", "held", status=1)]) == (2, ["2026-03"])


def test_releases_mends_withdrawals_and_history_survive_a_restore(site):
    checks = "checks: {continuity: true, high_usage: {times: 4, above: 300}}"
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", checks))
    doubted = [read(supply_point_id=point(n), usage="9999", **NOVEMBER) for n in (2, 3, 4)]
    bill(
        site,
        readings(1000, 1100),
        read(supply_point_id=point(5), usage="100"),
        *doubted,
        doubted[2] | {"usage": "9998", "revision": 2},
    )
    november = ["--previous-read-date", "2026-10-09", "--reason", "looked into"]
    assert site.json("reads", "release", point(2), *november, status=1)[0]["reason"] == "missing_index"
    site.run("reads", "withdraw", point(3), *november)
    site.run("audit", "serve", "--once")
    site.client.flushall()
    assert site.json("audit", "restore")[0]["held_reads"] == 2
    site.import_contracts(contract(supply_point_id=point(n)) for n in range(1, 6))
    site.run("catalog", "publish", "--catalog", layer(site.folder / "layer", checks, "fuel_unit.chubu,2026-11,1"))
    bill(site, doubted[1], readings(1000, 1200, **MARCH), read(supply_point_id=point(5), usage="999", **MARCH))
    assert [(b["supply_point_id"], b["release"]["reason"]) for b in site.bills()] == [(point(2), "looked into")]
    held = {row["supply_point_id"]: row["check"] for row in site.json("reads", "held", status=1)}
    assert held == {point(1): "continuity", point(4): "capacity", point(5): "high_usage"}


def test_a_check_that_is_off_warns_in_the_log_a_metric_and_the_summary(site):
    assert "1 billed though billing_month doubts them" in bill(site, read(read_date="2026-01-25"))
    port = free_port()
    worker = site.serve("--http-port", port)
    site.publish([read(supply_point_id=point(2), read_date="2026-01-25"), read(supply_point_id=point(3), usage="9999")])
    lines = {
        'ryokin_doubts_total{check="billing_month",outcome="billed"} 1.0',
        'ryokin_doubts_total{check="capacity",outcome="held"} 1.0',
    }
    eventually(lambda: lines <= set(fetch(port, "/metrics")[1].splitlines()))
    assert "billed_in_doubt" in worker.log()


@pytest.mark.parametrize("archived", [False, True])
def test_rejections_are_listed_until_they_are_mended_or_given_up(site, archived):
    wrong_date = read("date", supply_point_id=point(3), previous_read_date="2026-13-09")
    bill(
        site,
        read(),
        read("late", usage="-1"),
        read("other", usage="1"),
        read("mended", supply_point_id=point(2), usage="-1"),
        wrong_date,
    )
    junk = site.client.xadd(site.key("meter-read-completed"), {"__data__": "{"}).decode()
    bill(site, read(supply_point_id=point(2)), read(supply_point_id=point(3)))
    if archived:
        site.run("audit", "serve", "--once")
        site.run("audit", "trim", "--keep-hours", "0")
    listed = [(row["event_id"], row["reason"]) for row in site.json("reads", "rejected", status=1)]
    assert listed == [("late", "invalid_read"), ("other", "conflict"), (None, "invalid_read")]
    bill(site, read(usage="1", revision=2))
    site.run("reads", "withdraw", "--rejected", junk, "--reason", "a test message")
    assert site.json("reads", "rejected") == []


def test_a_rejection_that_was_given_up_needs_no_sound_account(site):
    bill(site, read(), read("other", usage="1"))
    (conflict,) = site.json("reads", "rejected", status=1)
    site.run("reads", "withdraw", "--rejected", conflict["source_id"], "--reason", "the first read is right")
    site.client.hset(site.key("ledger"), POINT, b"damaged")
    assert site.json("reads", "rejected") == []


def publish(site, rows, *flags, status=0):
    found = site.json("reads", "publish", site.write("reads.jsonl", rows), *flags, status=status)
    site.run("serve", "--once")
    return [(row["supply_point_id"], row["fate"]) for row in found if row["type"] == "difference"]


def test_a_corrected_file_goes_in_once(site):
    rows = [read(supply_point_id=point(n)) for n in (1, 2)]
    publish(site, rows)
    for usage in ("100", "300"):
        rows[1]["usage"] = usage
        fate = "conflict" if usage == "100" else "superseded"
        assert publish(site, rows, status=int(fate == "conflict")) == [(point(2), fate)]
        assert (
            publish(site, rows, "--correct", "--dry-run")
            == publish(site, rows, "--correct")
            == [(point(2), "corrected")]
        )
        assert publish(site, rows, "--correct") == publish(site, rows) == []
    assert [bill["total_yen"] for bill in site.bills()] == [7110, 7110, february_total(100), february_total(300)]
    assert site.json("reads", "rejected") == []


def test_correcting_never_undoes_a_void_or_a_later_revision_in_the_same_file(site):
    history = [read(), read(usage="100", revision=2), read(supply_point_id=point(2)), read(supply_point_id=point(3))]
    publish(site, history)
    bill(site, read(supply_point_id=point(2), voided=True, revision=2))
    before, twice = site.count(), read(supply_point_id=point(3), usage="1")
    assert publish(site, [*history, twice], "--correct", status=1) == [(point(2), "voided"), (point(3), "ambiguous")]
    assert site.count() == before


def test_a_correction_that_leaves_a_step_is_billed_and_listed(site):
    bill(site, readings(1000, 1260), readings(1260, 1500, **MARCH), readings(1000, 1250, revision=2))
    steps = [row for row in site.json("reads", "missing", "--month", "2026-03", status=1) if row["type"] == "step"]
    assert [(row["on"], row["closing_reading"], row["previous_reading"]) for row in steps] == [
        ("2026-02-09", "1250", "1260")
    ]


def test_a_true_up_spreads_the_true_usage_by_days_and_settles_the_estimate(site):
    site.import_contracts([contract(supply_point_id=GAS_POINT, plan="katene-gas-2")])
    settled = [readings(0, 200, estimated=True), readings(200, 450, **MARCH)]
    over = [readings(1000, 1500, estimated=True), readings(1500, 1480, **MARCH)]
    bill(
        site,
        *over,
        *(row | {"supply_point_id": point(2)} for row in settled),
        read(supply_point_id=GAS_POINT, usage="70", estimated=True),
    )
    assert {row["supply_point_id"] for row in site.json("reads", "estimates", status=1)} == {POINT, GAS_POINT}
    assert (
        "--usage"
        in site.run("reads", "true-up", GAS_POINT, "--read-date", "2026-03-10", "--reading", "9", status=2).stderr
    )
    for _ in range(2):
        site.run("reads", "true-up", POINT, "--read-date", "2026-03-10", "--reading", "1480")
    site.run("reads", "true-up", GAS_POINT, "--read-date", "2026-03-10", "--usage", "100")
    bill(site)
    # 31 of 60 days: 480 kWh gives 248, and 100 m³ gives 51.67.
    assert [(b["revision"], b["usage"]) for b in site.bills()[4:]] == [(2, "248"), (1, "232"), (2, "52"), (1, "48")]
    assert site.bills()[4]["delta_yen"] == february_total(248) - february_total(500)
    assert site.json("reads", "estimates") == site.json("reads", "rejected") == []


@pytest.mark.parametrize(
    ("terms", "arrived", "flags", "words"),
    [
        ([], [], ["--reading", "999"], "is below 1000"),
        ([], [], ["--usage", "90000"], "could not be billed"),
        (
            [],
            [read(usage=None, registers=[{"previous_reading": 1500, "reading": 1600}] * 2, **MARCH)],
            ["--reading", "1600"],
            "--usage",
        ),
        ([contract(valid_from="2026-02-09", customer_id="C2")], [], ["--reading", "1480"], "customer at"),
    ],
)
def test_a_true_up_that_would_be_wrong_publishes_nothing(site, terms, arrived, flags, words):
    site.import_contracts(terms)
    bill(site, readings(1000, 1500, estimated=True, register_digits=4), *arrived)
    assert words in site.run("reads", "true-up", POINT, "--read-date", "2026-03-10", *flags, status=2).stderr
    assert site.count("meter-read-completed") == 1 + len(arrived)


def test_a_correction_is_not_sent_if_it_is_an_old_estimate_or_lacks_a_meter(site):
    meters = [{"previous_reading": 0, "reading": 130, "meter_id": name} for name in "AB"]
    bill(site, read(revision=2), read(supply_point_id=point(2), usage=None, registers=meters))
    rows = [read(usage="500", estimated=True), read(supply_point_id=point(2), usage=None, **meters[0])]
    *found, summary = site.json("reads", "publish", site.write("r.jsonl", rows), "--correct", status=1)
    assert ([row["fate"] for row in found], summary["published"]) == (["estimate", "partial"], 0)


def test_a_corrected_file_can_be_sent_again_while_its_correction_is_held(site):
    bill(site, read())
    for _ in range(2):
        site.run("reads", "publish", site.write("r.jsonl", [read(usage="90000")]), "--correct")
        bill(site)
    assert [row["check"] for row in site.rejections()] == ["capacity"]


def test_two_rows_that_differ_for_one_new_period_are_named(site):
    path = site.write("r.jsonl", [read(usage="90000"), read(), read()])
    found, _ = site.json("reads", "publish", path, status=1)
    assert (found["fate"], found["source_id"]) == ("repeated", f"{path}, row 2")


def publish_usage(site, usage, *flags):
    (site.folder / "row.csv").write_text(
        f"supply_point_id,previous_read_date,read_date,usage\n{POINT},2026-01-09,2026-02-09,{usage}\n"
    )
    done = site.run("reads", "publish", "row.csv", *flags)
    site.catch_up()
    return done


@pytest.mark.parametrize("restored", [False, True])
def test_a_file_that_was_sent_before_undoes_no_later_correction_or_mend(site, restored):
    site.import_contracts([contract()])
    for usage in (260, 206, 2600):
        publish_usage(site, usage, "--correct")
    site.run("reads", "mend", POINT, "--previous-read-date", "2026-01-09", "--set", "usage=216", "--reason", "A slip")
    site.catch_up()
    if restored:
        site.client.flushall()
        site.run("audit", "restore")
    for usage in (260, 206, 2600):
        assert "to bring it back, give it revision 4" in publish_usage(site, usage, "--correct").stderr
    assert (site.posted(), site.status()["held"]) == ({POINT: february_total(216)}, 0)


def test_a_read_can_be_mended_back_to_what_it_was(site):
    site.import_contracts([contract()])
    publish_usage(site, 2600)
    for usage in (2500, 2600):
        mend = ("--previous-read-date", "2026-01-09", "--set", f"usage={usage}", "--reason", "Read again")
        site.run("reads", "mend", POINT, *mend, status=1)
    site.catch_up()
    site.client.flushall()
    site.run("audit", "restore")
    assert [held["figures"]["usage"] for held in site.json("reads", "held", status=1)] == ["2600"]
