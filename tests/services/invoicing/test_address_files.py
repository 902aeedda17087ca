"""Addresses as offices keep them."""

import pytest

from ryokin_invoicing.address_files import addresses_in
from testbed.samples import contract, point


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
        ("建物名,住所1", "見本荘,津市見本町1", ("津市見本町1", "見本荘")),
        ("住所1,住所2", "津市見本町1,見本荘", ("津市見本町1", "見本荘")),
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
