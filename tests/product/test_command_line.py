import subprocess
import sys
from pathlib import Path

import pytest

from ryokin_cli.tree import command_tree
from testbed.interface import commands
from testbed.samples import contract, point, read
from testbed.servers import free_port


def test_the_demo_ends_with_a_verified_archive_a_clean_replay_and_a_statement(offline):
    shown = offline.run("demo", "--data-dir", "demo", redis_url="redis://127.0.0.1:1").stdout
    expected = ["Total ¥7,110", "hv-seasonal", "smart-life", "Rejected bad-1", "Verified", "23 bills: 0 with"]
    expected += ["W51220202602090000000.zip", "8,290"]  # 291 kWh at 40 A: 7,132.70 + 1,158
    expected += ["capacity: 2 reads, for review", "\nmended ", "Billed 10000000000000009-20260109"]
    expected += ["console --data-dir"]
    assert [words for words in expected if words not in shown] == []
    assert "適格請求書" in (offline.folder / Path(shown.splitlines()[-1])).read_text("utf-8")


def test_every_command_and_option_has_help():
    assert [name for name, command in commands() if not command.help or not all(p.help for p in command.params)] == []


def test_only_the_branch_that_is_asked_for_is_built_whatever_has_been_imported():
    assert "publish" in command_tree().commands["reads"].commands
    branches = command_tree(only=["contracts"]).commands
    assert "import" in branches["contracts"].commands
    assert branches["reads"].commands == {}


def test_help_imports_nothing_heavy():
    program = [sys.executable, "-X", "importtime", "-m", "ryokin_cli", "--help"]
    log = subprocess.run(program, capture_output=True, text=True, check=True).stderr
    loaded = [line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()]
    assert "typer" in loaded
    assert set(loaded) & {"ryokin", "pydantic", "redis", "faststream", "sqlalchemy", "rich"} == set()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            ["status", "--redis", "redis://:hunter2@127.0.0.1:{port}"],
            "Redis at redis://127.0.0.1:{port} cannot be used",
        ),
        (["serve", "--redis", "redis+cluster://:hunter2@127.0.0.1:{port}"], "cannot be used"),
        (["status", "--redis", "redis+sentinel://:hunter2@127.0.0.1:{port}/main"], "cannot be used"),
        (["status", "--redis", "redis://:hunter2/x@127.0.0.1:{port}"], "percent-encode"),
        (["audit", "verify", "--archive", "postgresql://me:hunter2@127.0.0.1:{port}/db"], "cannot be used"),
        (["audit", "verify"], "there is no archive"),
        (["bill", "nowhere.csv", "--contracts", "nowhere.csv"], "nowhere.csv: cannot be read"),
        (["catalog", "check", "--catalog", "nowhere"], "nowhere: is not a folder"),
        (["catalog", "show", "--month", "soon"], "--month: 'soon' is not a month"),
        (["serve", "--share", "5/4"], "RYOKIN_SHARE or its flag"),
    ],
)
def test_a_call_that_cannot_be_used_gets_one_line(offline, arguments, words):
    port = free_port()
    done = offline.run(*(argument.format(port=port) for argument in arguments), status=2)
    (line,) = done.stderr.splitlines()
    assert (words.format(port=port) in line, "hunter2" in line, done.stdout) == (True, False, ""), line


def test_bill_explains_warns_of_placeholders_and_never_bills_on_a_contract_with_a_bad_version(offline):
    contracts = [contract(plan="late-night-a"), contract(supply_point_id=point(2))]
    offline.write("c.jsonl", [*contracts, contracts[1] | {"valid_from": "2025-04-01", "amperes": "x"}])
    offline.write("r.jsonl", [read(usage=None), read("r2", supply_point_id=point(2))])
    done = offline.run("bill", "r.jsonl", "--contracts", "c.jsonl", "--explain", status=1)
    expected = ["Total ¥1,724", "電気料金の特別措置 (2026-01) 別表 2(2)ホ", "Held r2: unknown_contract"]
    assert [words for words in expected if words not in done.stdout] == []
    assert ("plan late-night-a" in done.stderr, "c.jsonl, row 3, column amperes" in done.stderr) == (True, True)


def test_commands_speak_japanese_on_request_but_json_and_events_stay_english(site):
    site.import_contracts([contract()])
    site.publish([read(usage="9999")])
    site.run("serve", "--once")
    assert "保留中の検針値は 1 件です。" in site.run("reads", "held", "--lang", "ja", status=1).stderr
    site.settings["lang"] = "ja"
    held = site.run("reads", "held", status=1).stdout
    assert "2,232 kWh" in held
    assert "is more than" not in held
    assert "請求月" in site.run("reads", "held", "--help").stdout
    assert "is more than" in site.json("reads", "held", status=1)[0]["message"]
    assert "is more than" in site.run("--lang=en", "reads", "held", status=1).stdout
    assert "give en or ja" in site.run("status", "--lang", "fr", status=2).stderr


def test_a_rejection_has_a_code_and_parameters_beside_its_english(site):
    site.import_contracts([contract()])
    site.publish([read(), read(usage="300")])
    site.run("serve", "--once")
    (rejection,) = site.rejections()
    assert (rejection["code"], rejection["params"]["next_revision"]) == ("ledger.conflict", 2)
    assert "send a correction as revision 2" in rejection["message"]
