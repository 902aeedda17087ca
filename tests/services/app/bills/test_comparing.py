"""260 kWh is ¥7,110: 963.42 + 6,137.80 + 200.20 − 1,170 − 55, and ¥1,034 of levy."""

import pytest

from testbed.samples import contract, february_total, point, read

HEADER = "供給地点特定番号,検針日,使用量,基本料金,燃料費調整額,割引額,請求金額\n"
THEIRS = {
    1: ("2026/2/9,260,963.42,200.20,55,7110", None),
    2: ("2026/2/9,260,963,-969.80,-55,7110", None),  # with the special measure folded into the fuel adjustment
    3: ("2026/2/10,260,,,,7110", "period"),
    4: ("2026/2/9,261,,,,7136", "usage"),
    5: ("2026/2/9,260,963.42,200.20,0,7165", "discount"),
    6: (",,,,,7112", "rounding"),
    7: (",,,,,7113", "unexplained"),
    8: (",,,,,99999", "only_theirs"),
}


def write_theirs(site, rows):
    (site.folder / "old.csv").write_bytes((HEADER + "".join(f"{point(n)},{row}\n" for n, row in rows)).encode("cp932"))


@pytest.mark.parametrize("has_a_site", [True, False])
def test_each_difference_gets_the_first_cause_that_fits(site, has_a_site):
    contracts = [contract(supply_point_id=point(n)) for n in range(1, 10)]
    reads = [
        read(usage="300"),
        read(revision=2),
        *(read(supply_point_id=point(n), usage="9999" if n == 8 else "260") for n in range(2, 10)),
    ]
    files = ("--reads", site.write("reads.jsonl", reads), "--contracts", site.write("contracts.jsonl", contracts))
    if has_a_site:
        site.import_contracts(contracts)
        site.publish(reads)
        site.catch_up()
    write_theirs(site, ((n, row) for n, (row, _) in THEIRS.items()))
    *found, summary = site.json("compare", "old.csv", "--month", "2026-02", *(() if has_a_site else files), status=1)
    expected = {point(n): cause for n, (_, cause) in THEIRS.items() if cause} | {point(9): "only_ours"}
    assert {line["supply_point_id"]: line["cause"] for line in found} == expected
    assert "more than the 2,232 kWh" in found[-2]["why"]
    assert (summary["same"], summary["different"]) == (2, 7)


def test_a_pattern_is_named_and_a_bad_row_fails_the_run(site):
    usages = {1: 200, 2: 260, 3: 410}
    site.import_contracts(contract(supply_point_id=point(n)) for n in usages)
    site.publish(read(supply_point_id=point(n), usage=str(kwh)) for n, kwh in usages.items())
    site.catch_up()

    def compared(total_of, *more, status=1):
        write_theirs(site, [*((n, f",,,,,{total_of(kwh)}") for n, kwh in usages.items()), *more])
        return site.run("compare", "old.csv", "--month", "2026-02", status=status)

    assert "-¥55 on each" in compared(lambda kwh: february_total(kwh) + 55).stdout
    assert "+¥0.10 a kWh or m³ on all 3 bills" in compared(lambda kwh: february_total(kwh) - kwh // 10).stdout
    assert "3 the same, 0 different" in compared(february_total, status=0).stdout
    assert "row 5, column 請求金額" in compared(february_total, (4, ",,,,,many")).stderr


def test_a_measure_of_nought_may_be_folded_into_the_fuel_adjustment_too(site):
    site.import_contracts([contract()])
    site.publish([read()])
    site.catch_up()
    (site.folder / "old.csv").write_text(
        f"供給地点特定番号,燃料費調整額,特別措置,請求金額\n{point(1)},-969.80,0,7110\n"
    )
    assert site.json("compare", "old.csv", "--month", "2026-02")[-1]["same"] == 1
