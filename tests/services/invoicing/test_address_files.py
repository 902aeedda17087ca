"""Addresses as offices keep them."""

import sqlite3
from contextlib import closing

import pytest

from ryokin_invoicing.address_files import addresses_in
from testbed.samples import contract, point
from testbed.site import after


@pytest.mark.parametrize(
    ("headers", "cells", "lines"),
    [
        (
            "都道府県,市区町村,住所1,住所2,住所3",
            "愛知県,名古屋市東区,見本町,1-2,見本荘101",
            ("愛知県名古屋市東区見本町1-2", "見本荘101"),
        ),
        (
            "住所,都道府県,市区町村",
            "愛知県名古屋市東区見本町1,愛知県,名古屋市東区",
            ("愛知県名古屋市東区見本町1", None),
        ),
        ("市区町村,町名,番地,建物名", "津市,見本町1,2-3,", ("津市見本町1 2-3", None)),
        ("都道府県,市区町村,住所1,住所2", "三重県,津市,,大津市場1", ("三重県津市大津市場1", None)),
        ("市区町村,住所1,住所2,住所3", "津市,見本1丁目,2,3", ("津市見本1丁目2 3", None)),
        ("建物名,住所1", "見本荘,津市見本町1", ("津市見本町1", "見本荘")),
        ("住所2,住所1", "見本荘,津市見本町1", ("津市見本町1", "見本荘")),
    ],
)
def test_parts_are_joined(tmp_path, headers, cells, lines):
    (tmp_path / "a.csv").write_text(f"お客さま番号,{headers}\nC1,{cells}")
    (address,) = addresses_in(tmp_path / "a.csv")
    assert (address.address, address.building) == lines


def test_what_a_spreadsheet_has_spoilt_is_named_by_customer(site):
    names = {1: "見本", 2: "\ue000田", 3: "見本"}
    rows = [contract(supply_point_id=point(n), customer_id=f"C{n}", customer_name=name) for n, name in names.items()]
    assert "(C2): a name" in site.run("contracts", "import", site.write("c.jsonl", rows)).stderr
    site.catch_up()
    lines = [
        "お客さま番号,宛名,住所,番地",
        "C1,?橋,見本町,1-2",
        "C2,,見本町,1月2日",
        "C3,,見本町,2001/2/3",
        "C9,,見本町,2001-2",
    ]
    (site.folder / "a.csv").write_text("\n".join(lines))
    said = site.run("invoicing", "addresses", "import", "a.csv").stderr
    for warning in ("(C1): a name", "(C2, C3): the address has a date", "(C9): there is no contract"):
        assert warning in said
    assert "橋" not in said


def test_erasing_says_so_while_a_reader_keeps_the_text_on_disk(site):
    site.catch_up()
    (site.folder / "a.csv").write_text("お客さま番号,住所\nC1,見本市1-2")
    site.run("invoicing", "addresses", "import", "a.csv")
    with closing(sqlite3.connect(site.store("invoicing"), isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM addresses").fetchall()
        impatient = after("import ryokin_sql.database as d; d.LOCK_SECONDS = 0.2")
        erasing = site.start("invoicing", "addresses", "erase", "C1", program=impatient)
        assert (erasing.wait(), "still on disk" in erasing.log()) == (2, True)
        reader.execute("COMMIT")
        site.run("invoicing", "addresses", "erase", "C1", status=1)
        assert not any("見本市".encode() in path.read_bytes() for path in site.folder.rglob("*.sqlite3*"))
