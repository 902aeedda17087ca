import shutil
import stat

import pytest

from ryokin_streams.server.embedded import EmbeddedServer
from testbed.runbook import follow
from testbed.samples import contract, read, turbulent_month
from testbed.servers import eventually
from testbed.site import after


def test_a_backup_taken_under_load_is_consistent_and_billing_goes_on_from_it(offline):
    site, (contracts, reads, totals) = offline, turbulent_month(4000, seed=6)
    site.import_contracts(contracts)
    site.run("reads", "publish", site.write("reads.jsonl", reads), status=1)
    with EmbeddedServer(site.settings["data_dir"]):
        site.settings["keep_hours"] = 0
        services = [site.start(name, "serve") for name in ("audit", "invoicing")]
        services.append(site.start("serve", batch_entries=5))
        eventually(lambda: "posted" in services[1].log())
        site.run("backup", "create", "site.tar.gz")
        for service in services:
            service.kill()
            service.wait()
    shutil.rmtree(site.settings["data_dir"])

    follow(site, "The data folder is lost", BACKUP="site.tar.gz")
    assert (site.json("reconcile")[-1]["differences"], site.status()["waiting"] > 0) == (0, True)
    site.catch_up()
    assert dict.fromkeys(totals, 0) | site.posted() == totals
    site.run("audit", "verify")


@pytest.fixture
def backed_up(offline):
    offline.import_contracts([contract()])
    offline.run("reads", "publish", offline.write("reads.jsonl", [read()]))
    offline.catch_up()
    offline.run("backup", "create", "site.tar.gz")
    return offline


def test_nothing_is_overwritten_and_a_damaged_backup_leaves_nothing(backed_up):
    site = backed_up
    assert "exists already" in site.run("backup", "create", "site.tar.gz", status=2).stderr
    assert "has redis already" in site.run("backup", "restore", "site.tar.gz", status=2).stderr
    assert "own tools" in site.run("backup", "create", "x", status=2, archive_url="sqlite:///elsewhere").stderr
    whole = (site.folder / "site.tar.gz").read_bytes()
    (site.folder / "cut.tar.gz").write_bytes(whole[: len(whole) // 2])
    assert "is damaged" in site.run("backup", "restore", "cut.tar.gz", status=2, data_dir="new").stderr
    assert list((site.folder / "new").iterdir()) == []


def test_files_with_customers_data_are_private(backed_up):
    site = backed_up
    site.run("invoicing", "export", "--month", "2026-02", "--out", "bills.csv")
    site.run("contracts", "export", "--out", "contracts.csv")
    site.run("audit", "serve", "--once", archive_url="sqlite:///other.sqlite3")
    paths = [site.folder / name for name in ("bills.csv", "contracts.csv", "other.sqlite3", "site.tar.gz")]
    assert {stat.S_IMODE(path.stat().st_mode) for path in (*paths, site.store("archive"), site.store("invoicing"))} == {
        0o600
    }


def test_a_backup_that_does_not_fit_says_so_and_leaves_nothing(backed_up):
    site, limit = backed_up, "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (40_000, 40_000))"
    with EmbeddedServer(site.settings["data_dir"]):
        process = site.start("backup", "create", site.folder / "full.tar.gz", program=after(limit))
        assert (process.wait(), "full.tar.gz was not written" in process.log()) == (2, True)
    assert [*site.folder.glob("full*"), *site.folder.glob(".ryokin*")] == []


@pytest.mark.parametrize(("command", "name"), [("create", "new/other.tar.gz"), ("restore", "site.tar.gz")])
def test_a_command_that_is_killed_leaves_no_copy_of_the_data(backed_up, command, name):
    site, dying = backed_up, "import os, ryokin_app.recovery.backup as b; b._hash = lambda _: os.kill(os.getpid(), 9)"
    (folder := site.folder / "new").mkdir(mode=0o700)
    (folder / ".ryokin-backup-of-a-power-cut").mkdir()
    flags = ["--data-dir", folder] if command == "restore" else []
    with EmbeddedServer(site.settings["data_dir"]):
        assert site.start("backup", command, site.folder / name, *flags, program=after(dying)).wait() == -9
    eventually(lambda: not list(folder.iterdir()))
