import getpass
from datetime import date, timedelta

from testbed.rating import layer
from testbed.samples import POINT, contract, point, read


def test_each_kind_of_change_is_archived_with_its_time_reason_and_name(site, archive_url):
    site.settings["archive_url"] = archive_url
    site.import_contracts([contract(), contract(supply_point_id=point(2))], "--by", "sales", "--reason", "New")
    site.import_contracts([contract()])  # which changes nothing
    site.run("catalog", "init", "layer")
    site.run("catalog", "publish", "--catalog", "layer", "--by", "pricing", "--reason", "Checks on")
    site.publish([read(usage="90000")])
    site.run("serve", "--once")
    site.run("reads", "release", POINT, "--previous-read-date", "2026-01-09", "--by", "desk", "--reason", "Read twice")
    site.run("serve", "--once")
    site.publish([contract(amperes=40)], "contract-changed")
    site.run("serve", "--once")
    site.run("rebill", "--apply", "--reason", "40 A")
    site.run("audit", "serve", "--once")

    log = site.json("audit", "log")
    assert [(row["kind"], row["by"].split()[0], row["reason"]) for row in log] == [
        ("contract", "sales", "New"),
        ("contract", "sales", "New"),
        ("catalog", "pricing", "Checks on"),
        ("release", "desk", "Read twice"),
        ("contract", "entry", None),
        ("rebill", getpass.getuser(), "40 A"),
    ]
    today = date.fromisoformat(log[-1]["at"][:10])
    filters = [["--supply-point", point(2)], ["--kind", "contract"], ["--to", today], ["--from", today + timedelta(1)]]
    assert [len(site.json("audit", "log", *more)) for more in filters] == [1, 3, 6, 0]
    assert "amperes" in site.run("audit", "log", "--supply-point", POINT).stdout
    assert "contract" in site.run("audit", "log", "--kind", "contracts", status=2).stderr


def test_a_catalog_that_returns_is_logged_each_time(site):
    dearer = layer(site.folder / "layer", indices="fuel_unit.chubu,2026-11,2.10")
    for flags in (["--catalog", dearer], [], ["--catalog", dearer], ["--catalog", dearer]):
        site.run("catalog", "publish", *flags)
    site.run("audit", "serve", "--once")
    first, second, third = (row["details"]["catalog_hash"] for row in site.json("audit", "log"))
    assert first == third != second
