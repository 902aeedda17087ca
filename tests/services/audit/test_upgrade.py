"""Sites that the last release has worked on. It is taken from the repository's history."""

import json
import subprocess
import sys

import pytest

from testbed.rating import ROOT, layer
from testbed.runbook import follow
from testbed.samples import HV_POINT, POINT, contract, read
from testbed.site import clean_environment

VERSION_2 = "5abd579"
CLOSE = ("invoicing", "close", "--month", "2026-02")
WAIVE = ("rebill", "--refunds-only", "--apply", "--reason", "Our slip")
# One process runs several commands, as each start of the old release takes a second.
RUN_EACH = """
import json, sys
from ryokin_cli.main import app
for command in json.loads(sys.argv[1]):
    assert not app(command, standalone_mode=False), command
"""
CATCH_UP = [("serve", "--once"), ("audit", "serve", "--once"), ("invoicing", "serve", "--once")]


@pytest.fixture(scope="module")
def old_source(tmp_path_factory):
    packed = subprocess.run(["git", "archive", VERSION_2, "shared", "services"], cwd=ROOT, capture_output=True)
    if packed.returncode:
        pytest.skip("needs the repository's history")
    subprocess.run(["tar", "-x"], cwd=(folder := tmp_path_factory.mktemp("release")), input=packed.stdout, check=True)
    return folder


@pytest.fixture
def with_the_old_release(site, old_source):
    def run(*commands):
        environment = clean_environment(**site.settings, allow_placeholders="true")
        environment["PYTHONPATH"] = f"{old_source}/shared:{old_source}/services"
        arguments = [sys.executable, "-c", RUN_EACH, json.dumps(commands, default=str)]
        done = subprocess.run(arguments, cwd=site.folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return run


def given(site, name, *command, records):
    site.write(f"{name}.jsonl", records)
    return [(*command, f"{name}.jsonl"), *CATCH_UP]


def test_a_file_from_before_a_correction_and_an_upgrade_changes_nothing(site, with_the_old_release):
    with_the_old_release(
        *given(site, "terms", "contracts", "import", records=[contract(direct_debit=False)]),
        *given(site, "wrong", "reads", "publish", records=[read(usage="360")]),
        *given(site, "right", "reads", "publish", "--correct", records=[read()]),
    )
    site.catch_up()
    assert site.json("reads", "publish", "wrong.jsonl", "--correct")[-1]["sent_before"] == 1
    site.catch_up()
    assert site.posted() == {POINT: 7165}


def test_a_waiver_that_a_correction_had_ended_is_not_given_again(site, with_the_old_release):
    def prices(name, june):
        indices = f"fuel_unit.hv,2026-05,1\nfuel_unit.hv,2026-06,{june}"
        return "catalog", "publish", "--yes", "--catalog", layer(site.folder / name, indices=indices)

    def month(start, end, kw, **fields):
        dates = {"previous_read_date": f"2026-{start}-01", "read_date": f"2026-{end}-01"}
        return read(supply_point_id=HV_POINT, usage=10_000, max_demand_kw=kw, power_factor=95, **dates, **fields)

    terms = contract(supply_point_id=HV_POINT, plan="hv-seasonal", valid_from="2026-04-01")
    with_the_old_release(
        prices("first", 1),
        *given(site, "terms", "contracts", "import", records=[terms]),
        *given(site, "reads", "reads", "publish", records=[month("04", "05", 100), month("05", "06", 90)]),
        prices("dearer", 3),
        WAIVE,
        *given(site, "june", "reads", "publish", records=[month("05", "06", 91, revision=2)]),
    )
    site.run(*prices("dearer still", 5))
    site.publish([month("04", "05", 99, revision=2)])
    for service in (("serve",), ("audit", "serve"), ("serve",)):  # the worker is started too early
        site.run(*service, "--once", allow_placeholders="true")
    june = site.bills()[-1]
    assert (june["cause"], [line for line in june["lines"] if line["code"] == "adjustment"]) == ("demand", [])


def test_a_waiver_that_only_the_old_ledger_has_reaches_the_archive(site, with_the_old_release):
    with_the_old_release(
        *given(site, "terms", "contracts", "import", records=[contract()]),
        *given(site, "reads", "reads", "publish", records=[read()]),
        *given(site, "larger", "contracts", "import", records=[contract(amperes=40)]),
        WAIVE,
        *CATCH_UP,
        ("audit", "trim", "--keep-hours", "0"),
    )
    site.delete_store("archive")
    with_the_old_release(CATCH_UP[1], ("invoicing", "resend", "--missing"), CATCH_UP[1])
    site.catch_up()
    site.client.flushall()
    follow(site, "Redis or a partition is lost")
    site.run(*CLOSE)
