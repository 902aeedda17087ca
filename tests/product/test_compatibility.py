"""What each version wrote and promised. Add to `tests/formats`; never change what is there."""

import json
import shutil
import sqlite3
from contextlib import closing

import jsonschema
import pytest

from ryokin import Bill, Rejection, load_catalog
from ryokin.ledger.codec.accounts import decode_account
from ryokin_streams.asyncapi import documents
from testbed.interface import surface
from testbed.rating import ROOT, layer
from testbed.samples import BILL_ID, ISSUER, contract, february_total, point, read

FORMATS = ROOT / "tests" / "formats"
V1, V2, V3 = FORMATS / "v1", FORMATS / "v2", FORMATS / "v3"
INCOMING = ("meter-read-completed", "contract-changed")
_WORDING = {"title", "description", "$schema"}


def incompatibilities(old, new, incoming, place=""):
    """Fields may be added, though not as required input. Any other change to a schema counts as a break."""
    if not isinstance(old, dict) or not isinstance(new, dict):
        return [] if old == new else [place]
    found = []
    for key in (old.keys() | new.keys()) - _WORDING:
        was, now = old.get(key), new.get(key)
        if key in ("properties", "$defs"):
            found += [
                p
                for name in was or ()
                for p in incompatibilities(was[name], (now or {}).get(name), incoming, f"{place}.{name}")
            ]
        elif key == "required":
            fewer, more = (now, was) if incoming else (was, now)
            found += [f"{place}.{name} required" for name in set(fewer or ()) - set(more or ())]
        else:
            found += incompatibilities(was, now, incoming, f"{place} {key}")
    return found


def test_the_published_schemas_are_the_models():
    published = {path.name: json.loads(path.read_text("utf-8")) for path in (ROOT / "docs" / "schemas").iterdir()}
    assert published == documents(), "run make schemas"


@pytest.mark.parametrize("path", sorted(FORMATS.glob("*/schemas/*")), ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_the_schemas_are_compatible_with_each_version(path):
    assert incompatibilities(json.loads(path.read_text("utf-8")), documents()[path.name], path.stem in INCOMING) == []


@pytest.mark.parametrize(
    ("change", "breaks"),
    [
        (lambda schema: schema["properties"].pop("usage"), [".usage"]),
        (lambda schema: schema["properties"]["revision"].update(type="string"), [".revision type"]),
        (lambda schema: schema["required"].append("usage"), [".usage required"]),
        (lambda schema: schema["properties"].update(added={"type": "string"}), []),
    ],
)
def test_the_check_tells_a_break_from_an_addition(change, breaks):
    old, new = (documents()["meter-read-completed.json"] for _ in range(2))
    change(new)
    assert incompatibilities(old, new, incoming=True) == breaks


@pytest.mark.parametrize("version", [V1, V2, V3], ids=lambda path: path.name)
def test_every_command_flag_setting_and_function_is_still_there(version):
    assert set((version / "surface.txt").read_text().splitlines()) - set(surface()) == set()


def redis_state(version=V1):
    return [json.loads(line) for line in (version / "redis.jsonl").read_text("utf-8").splitlines()]


def test_version_1_events_open_and_fit_todays_schemas():
    models, seen = {"bill-calculated": Bill, "meter-read-rejected": Rejection}, set()
    for command, key, *rest in redis_state():
        stream = key.rpartition(":")[2]
        if command == "XADD" and f"{stream}.json" in documents():
            jsonschema.validate(json.loads(rest[-1]), documents()[f"{stream}.json"])
            assert stream not in models or models[stream].model_validate_json(rest[-1]).type == stream
            seen.add(stream)
    assert len(seen) == 5


def test_version_1_redis_state_is_billed_on(site):
    for command in redis_state():
        site.client.execute_command(*command)
    before = site.count()
    site.import_contracts([contract(supply_point_id=point(4))])
    site.publish([read(), read(supply_point_id=point(5)), read(usage="100", revision=2)])
    site.run("serve", "--once")
    found = {(bill["supply_point_id"], bill["revision"], bill["delta_yen"]) for bill in site.bills()[before:]}
    assert found == {(point(4), 1, 7110), (point(1), 2, february_total(100) - 7110)}
    assert (site.status()["unaccounted"], site.json("rebill", "--allow-placeholders")) == (0, [])


def load_stores(site, version=V1):
    (site.folder / "data").mkdir()
    for name in ("archive", "invoicing"):
        with closing(sqlite3.connect(site.store(name))) as database:
            database.executescript((version / f"{name}.sql").read_text("utf-8"))


def test_on_upgrade_the_stores_keep_their_groups_and_the_contracts_enter_the_archive(site):
    load_stores(site)
    for command in redis_state():
        site.client.execute_command(*command)
    groups = site.groups()
    site.run("contracts", "export", "--out", "before.csv")
    site.catch_up()
    assert (site.groups(), site.json("reconcile")[-1]["differences"]) == (groups, 0)
    site.client.flushall()
    site.run("audit", "restore")
    site.run("contracts", "export", "--out", "after.csv")
    before, after = (sorted((site.folder / f"{name}.csv").read_bytes().splitlines()) for name in ("before", "after"))
    assert (after, len(after) > 5) == (before, True)


def test_version_1_stores_verify_replay_restore_and_print(site):
    load_stores(site)
    site.run("audit", "verify", "--head", (V1 / "head.txt").read_text().strip())
    assert site.json("audit", "replay")[0] == {"type": "summary", "checked": 10, "different": 0}
    assert site.json("audit", "restore")[0]["held_reads"] == 1
    assert "10 postings" in site.run("invoicing", "export", "--month", "2026-02").stdout


def test_a_version_1_invoicing_store_is_totalled_and_gives_its_statements(site):
    load_stores(site)
    with closing(sqlite3.connect(site.store("invoicing"))) as database:
        query = "SELECT sum(delta_yen), count(DISTINCT bill_id) FROM postings WHERE billing_month = '2026-02'"
        yen, bills = database.execute(query).fetchone()
    assert site.json("invoicing", "close", "--month", "2026-02", status=1)[-1]["total_yen"] == yen
    (written,) = site.json("invoicing", "statements", "--month", "2026-02", "--out", "out", **ISSUER)
    # One bill was cancelled before any statement of it had been written.
    assert written["statements"] == len(list((site.folder / "out").iterdir())) == bills - 1


def test_a_version_1_layer_loads(tmp_path):
    catalog = load_catalog(shutil.copytree(V1 / "layer", tmp_path / "layer"))
    assert (catalog.plans["example-gas"].supply, catalog.indices["fuel_unit.chubu", "2026-11"].value * 10) == (
        "gas",
        21,
    )


def test_checks_and_conflicts_find_their_history_in_a_version_1_ledger(site):
    for command in redis_state():
        site.client.execute_command(*command)
    site.run(
        "catalog", "publish", "--catalog", layer(site.folder / "on", "checks: {high_usage: {times: 4, above: 300}}")
    )
    march = read(previous_read_date="2026-02-09", read_date="2026-03-10", usage="1000")
    site.publish([march, read(supply_point_id=point(2), usage="101", revision=2)])
    site.run("serve", "--once")
    assert [(row.get("check"), row["reason"]) for row in site.rejections()[2:]] == [
        ("high_usage", "invalid_read"),
        (None, "conflict"),
    ]
    assert site.client.hget("ryokin:layout", "format") == b"3"


@pytest.mark.parametrize("restored", [False, True])
def test_a_version_2_site_opens_whole_and_is_billed_on(site, restored):
    load_stores(site, V2)
    site.settings["allow_placeholders"] = "true"
    site.run("audit", "verify", "--head", (V2 / "head.txt").read_text().strip())
    assert site.json("audit", "replay")[0] == {"type": "summary", "checked": 12, "different": 0}
    if restored:
        site.run("audit", "restore")
    for command in () if restored else redis_state(V2):
        site.client.execute_command(*command)
    assert ([held["supply_point_id"] for held in site.json("reads", "held", status=1)], site.json("rebill")) == (
        [point(7)],
        [],
    )
    withdrawn, adjusted = (
        read(supply_point_id=point(5), usage="9999"),
        read(supply_point_id=point(2), usage="100", revision=3),
    )
    site.publish([read(), withdrawn, adjusted])
    assert "1 billed, 2 duplicate, 1 held" in site.run("serve", "--once").stderr
    site.catch_up()
    (changed,) = (r for r in site.json("invoicing", "close", "--month", "2026-02", status=1) if r["type"] == "changed")
    # 4% of 963.42 for two days is 77 yen.
    assert (changed["before_yen"], changed["after_yen"]) == (7110 - 77, february_total(100) - 77)
    assert site.json("reconcile")[-1]["differences"] == 0
    site.run("invoicing", "statement", BILL_ID, "--out", "statement.html")
    assert "見本県見本市1-1" in (site.folder / "statement.html").read_text("utf-8")


def test_a_version_2_site_is_upgraded_only_by_a_command_that_writes(site):
    for command in redis_state(V2):
        site.client.execute_command(*command)
    site.run("status")
    assert site.client.hget("ryokin:layout", "format") == b"2"
    site.run("serve", "--once")
    assert site.client.hget("ryokin:layout", "format") == b"3"


def test_a_version_2_layer_loads(tmp_path):
    assert "market" in load_catalog(shutil.copytree(V2 / "layer", tmp_path / "layer")).plans


def test_a_version_2_account_in_two_values_opens_without_the_periods_that_it_has_dropped():
    """It was billed from 200 kWh up, one more each month, with twelve months of history."""
    stored = json.loads((V2 / "long-account.json").read_text())
    periods = decode_account("", tuple(map(str.encode, stored))).entries
    assert [period.usage for period in periods] == list(range(203, 216))


@pytest.mark.parametrize("restored", [False, True])
def test_a_version_3_site_opens_whole_and_is_invoiced_on(site, restored):
    """Five customers have their invoices. The bill of the last has been voided since, and the factory's is not sent."""
    load_stores(site, V3)
    site.settings |= ISSUER | {"allow_placeholders": "true"}
    site.run("audit", "verify", "--head", (V3 / "head.txt").read_text().strip())
    assert site.json("audit", "replay")[0] == {"type": "summary", "checked": 9, "different": 0}
    if restored:
        site.run("audit", "restore")
    for command in () if restored else redis_state(V3):
        site.client.execute_command(*(word.encode(errors="surrogateescape") for word in command))
    assert [held["supply_point_id"] for held in site.json("reads", "held", status=1)] == [point(7)]
    assert [row["invoice_number"] for row in site.json("history", "show", point(1))] == ["0007"]
    withdrawn, adjusted = read(supply_point_id=point(5), usage="9999"), read(supply_point_id=point(2), usage="100")
    site.publish([withdrawn, adjusted | {"revision": 2}])
    site.catch_up()
    assert site.json("reconcile")[-1]["differences"] == 0
    issued = site.json("invoicing", "issue", "--month", "2026-02", "--out", "out", status=1)
    yen = {row["customer_id"]: row["amount_yen"] for row in issued if row["type"] == "invoice-issued"}
    assert yen == {"C2": february_total(100) - 7110, "C6": -7110}


def test_a_version_3_layer_loads(tmp_path):
    assert "set" in load_catalog(shutil.copytree(V3 / "layer", tmp_path / "layer")).plans["juryo-dento-b"].options
