"""Units, totals, meters and missing columns in files."""

import json
from functools import partial

import pytest

from ryokin import Rejection, Unusable
from ryokin.charges.usage import whole_usage
from ryokin.files.contracts import ContractFile
from ryokin.files.reads.reader import read_reads
from ryokin.layers.load import load_catalog
from ryokin.rating.terms import admit
from testbed.rating import layer
from testbed.samples import GAS_POINT, POINT, contract, point

HEADER = "供給地点特定番号,前回検針日,今回検針日"
DATES = "2026/1/9,2026/2/9"
SLOTS = ",".join(map(str, range(1, 49)))
DAY = ",".join(["0.5"] * 48)


@pytest.fixture
def load(tmp_path):
    """Each read's whole usage, or its row's message."""

    def load(*lines):
        (tmp_path / "r.csv").write_text("\n".join(lines), "utf-8")
        taken = read_reads(tmp_path / "r.csv")
        return [
            item.message.partition("r.csv, ")[2] if isinstance(item, Rejection) else whole_usage(item[0])
            for item in taken
        ]

    return load


@pytest.mark.parametrize(
    ("header", "number", "cell", "words"),
    [
        ("使用量", POINT, "260㎥", "is in m3, but this supply point is electricity"),
        ("使用量(m³)", POINT, "260", "is in m3, but this supply point is electricity"),
        ("usage_kwh", GAS_POINT, "70", "is in kWh, but this supply point is gas"),
        ("使用量", POINT, "260 kW", "is in kW, but this takes kWh or m3"),
        ("最大需要電力", POINT, "9kWh", "is in kWh, but this takes kW"),
        ("夜間時間", POINT, "9m3", "is in m3, but this takes kWh"),
    ],
)
def test_a_wrong_unit_in_a_row_is_refused_by_name(load, header, number, cell, words):
    assert words in load(f"{HEADER},{header}", f"{number},{DATES},{cell}")[0]


@pytest.mark.parametrize(
    "header", ["使用量(kW)", "使用量[千kWh]", "使用量(MWh)", "最大需要電力(kWh)", "0:30(kW)", "夜間時間(kW)"]
)
def test_a_header_in_a_wrong_unit_is_refused_once(load, header):
    with pytest.raises(Unusable, match=r"row 1: the column .* is in .*, but .* takes"):
        load(f"{HEADER},{header}", f"{POINT},{DATES},1")


def test_the_right_units_pass_and_so_does_a_second_column_in_another(load):
    assert load(f"{HEADER},使用量(kWh/m3)", f"{POINT},{DATES},260 KWH", f"{GAS_POINT},{DATES},70立方メートル") == [
        260,
        70,
    ]
    with pytest.warns(UserWarning, match="MWh"):
        assert load(f"{HEADER},使用量(kWh),使用量(MWh)", f"{POINT},{DATES},260,0.26") == [260]


@pytest.mark.parametrize(
    "total", [",合計,,,520", "総　計,,,,520", ",Total,,,520", f",{POINT},小計,,520", ",合計(2件),,,520"]
)
def test_a_total_row_is_no_read(load, total):
    assert load(f"イベントID,{HEADER},使用量", f"total,{POINT},{DATES},260", total) == [260]


def test_a_total_column_is_a_cross_check(load):
    rows = [f"{POINT},{DATES},60,200,{total}" for total in (260, 206)]
    good, bad = load(f"{HEADER},昼間,夜間,合計", *rows)
    assert (good, "row 3, column 合計 (total): gives 206, but the bands give 260" in bad) == (260, True)


@pytest.mark.parametrize(
    ("totals", "last_row", "words"),
    [
        (("24", "24.9"), "", None),
        (("48", "48"), "", None),
        (("", "48"), "", None),
        (("24", "24"), f"{POINT},合計{',' * 48},48", None),
        (("24", "25"), "", "row 3, column total of 2026-01-10: gives 25, but the half hours give 24.0"),
        (("24", "24"), f"{POINT},合計{',' * 48},72", "row 4, column total: gives 72, but the half hours give 48.0"),
    ],
)
def test_a_total_beside_half_hours_is_the_days_or_the_periods(load, totals, last_row, words):
    rows = [f"{POINT},2026/1/{9 + n},{DAY},{total}" for n, total in enumerate(totals)]
    (found,) = load(f"供給地点特定番号,年月日,{SLOTS},合計", *rows, last_row)
    assert words in found if words else found == 48


@pytest.mark.parametrize(
    ("header", "words"),
    [
        (
            "供給地点特定番号,前回検針日,けんしん日,使用量",
            r"no column for read_date \(今回検針日\); .* one of 'けんしん日'",
        ),
        ("前回検針日,今回検針日,使用量", "no column for supply_point_id"),
        (f"{HEADER},今回指針", "no column for previous_reading"),
    ],
)
def test_a_missing_column_is_named_once(load, header, words):
    with pytest.raises(Unusable, match=words):
        load(header, "1,2,3")


def test_bill_names_missing_usage_once_and_repeats_its_warnings_at_the_end(offline):
    offline.write("c.jsonl", [contract(supply_point_id=point(n)) for n in range(3)])
    (offline.folder / "r.csv").write_text(
        "\n".join([f"{HEADER},しようりょう", *(f"{point(n)},{DATES},1" for n in range(3))]), "utf-8"
    )
    done = offline.run("bill", "r.csv", "--contracts", "c.jsonl", status=1)
    assert (done.stdout.count("usage: is missing"), done.stderr.count("しようりょう")) == (1, 2)
    assert "3 reads rejected alike" in done.stderr


EXCHANGE = f"{HEADER},前回指針,取外指針,取付指針,今回指針,乗率,取付乗率,使用量"


@pytest.mark.parametrize(
    ("cells", "found"),
    [
        ("45210,45340,3,133,,,260", 260),
        ("100,110,0,5,10,20,", 200),
        ("1000,,,1260,,,", 260),
        ("45210,45340,,133,,,", "column installed_reading: is missing"),
        ("45210,45209,3,133,,,", "column 取外指針 (removed_reading): 45209 is below"),
        ("45210,45340,3,133,,,130", "gives 130, but the registers give 260"),
    ],
)
def test_an_exchange_in_one_row(load, cells, found):
    (taken,) = load(EXCHANGE, f"{POINT},{DATES},{cells}")
    assert taken == found if isinstance(found, int) else found in taken


@pytest.mark.parametrize(
    ("rows", "found"),
    [
        (["1,A,0,100.3,", "2,A,0,7,", "1,B,0,100.3,"], [201, 7]),
        (["1,A,0,100,", "1,B,0,50,", "1,A,0,100,"], [150]),
        (["1,A,,,100", "1,B,,,50"], [150]),
        (["1,A,0,100,", "1,A,0,101,"], [100, 101]),
        (["1,A,0,100,", "1,B,0,x,"], ["row 3, column 今回指針", "row 3 may be another meter of this period"]),
        (["1,A,0,100,", "1,,0,50,"], ["give each one row, with its own 計器番号"]),
        (["1,A,0,100,", "1,B,0,50,", "1,B,0,51,"], ["give each one row"]),
    ],
)
def test_rows_of_one_period_with_different_meters_make_one_read(load, rows, found):
    lines = [f"{point(int(row[0]))},{DATES}{row[1:]}" for row in rows]
    taken = load(f"{HEADER},計器番号,前回指針,今回指針,使用量", *lines)
    assert [
        want if isinstance(want, str) and want in got else got for want, got in zip(found, taken, strict=True)
    ] == found


def test_a_meters_row_with_a_damaged_date_spoils_its_supply_point(load):
    taken = load(f"{HEADER},計器番号,使用量", f"{POINT},{DATES},A,100", f"{POINT},1/9,2026/2/9,B,50")
    assert ["may be another meter" in message for message in taken] == [True, False]


@pytest.mark.parametrize(
    ("title", "columns", "number", "cells", "unit"),
    [
        ("", "Usage-m³", POINT, "260", "m3"),
        ("", "ガス使用量", POINT, "260", "m3"),
        ("", "使用電力量", GAS_POINT, "70", "kWh"),
        ("", "使用量,単位", POINT, "260,㎥", "m3"),
        ("検針（単位：kW）", "使用量", POINT, "260", "kW"),
        ("単位:Wh", "夜間時間", POINT, "260", "Wh"),
    ],
)
def test_a_unit_in_a_name_a_column_or_the_title_is_checked(load, title, columns, number, cells, unit):
    (message,) = load(title, f"{HEADER},{columns}", f"{number},{DATES},{cells}")
    assert f" {unit}, but" in message


def test_the_right_unit_in_a_column_or_a_title_of_two_passes(load):
    rows = [f"{HEADER},使用量,単位", f"{POINT},{DATES},260,kWh", f"{GAS_POINT},{DATES},70,m3"]
    assert load("(単位:kWh、m3)", *rows) == load("(単位:kWh)", *rows) == [260, 70]


def test_an_unknown_reading_of_an_exchange_is_refused_where_it_is_filled(load):
    with pytest.warns(UserWarning, match="旧計器指針"):
        found = load(
            f"{HEADER},前回指針,今回指針,旧計器指針", f"{POINT},{DATES},10,90,200", f"{point(2)},{DATES},10,90,"
        )
    assert ("looks like a reading of an exchange" in found[0], found[1]) == (True, 80)


def test_a_file_with_no_usage_at_all_is_warned_of(load):
    with pytest.warns(UserWarning, match="only an unmetered plan"):
        load(HEADER, f"{POINT},{DATES}")


@pytest.mark.parametrize("word", ["合計", "小計", "計"])
def test_a_total_in_the_meter_column_is_a_cross_check_and_no_meter(load, word):
    rows = [f"{HEADER},計器番号,使用量", f"{POINT},{DATES},A,100", f"{POINT},{DATES},B,160"]
    assert load(*rows, f"{POINT},{DATES},{word},260") == [260]
    assert "gives 300, but the usage figures give 260" in load(*rows, f"{POINT},{DATES},{word},300")[0]


def test_a_total_column_may_be_each_meters_or_the_periods(load):
    def rows(first, second):
        return [f"{HEADER},計器番号,使用量,合計", f"{POINT},{DATES},A,100,{first}", f"{POINT},{DATES},B,160,{second}"]

    assert load(*rows(100, 160)) == load(*rows(260, 260)) == [260]
    assert "gives 270" in load(*rows(270, 270))[0]


@pytest.mark.parametrize("damaged", ["", POINT[1:]])
def test_a_meters_row_with_a_damaged_supply_point_sets_its_period_aside(load, damaged):
    found = load(
        f"{HEADER},計器番号,使用量", f"{POINT},{DATES},A,100", f"{damaged},{DATES},B,160", f"{point(2)},{DATES},C,5"
    )
    assert ("may be another meter" in found[1], found[2]) == (True, 5)


def test_a_revision_that_lacks_a_meter_is_refused(load):
    found = load(
        f"{HEADER},計器番号,使用量,版", *(f"{POINT},{DATES},{cells}" for cells in ("A,100,1", "B,160,1", "B,170,2"))
    )
    assert (found[0], "give every meter's row" in found[1]) == (260, True)


def test_the_half_hours_of_two_meters_are_added_and_an_exchange_is_joined(load):
    def rows(*days):
        return [f"供給地点特定番号,計器番号,年月日,{SLOTS}", *(f"{POINT},{m},2026/1/{day},{DAY}" for m, day in days)]

    assert load(*rows(("A", 9), ("A", 10), ("B", 9), ("B", 10))) == [96]
    assert load(*rows(("A", 9), ("B", 10))) == [48]
    assert "has no value" in load(*rows(("A", 9), ("A", 10), ("B", 9)))[0]


def test_a_days_total_in_the_time_column_is_a_cross_check(load):
    rows = [
        "供給地点特定番号,年月日,コマ,使用量",
        *(f"{POINT},2026/1/{d},{n},0.5" for d in (9, 10) for n in range(1, 49)),
    ]
    assert load(*rows, f"{POINT},2026/1/9,日計,24") == [48]
    assert "gives 30" in load(*rows, f"{POINT},2026/1/9,合計,30")[0]


OLD, NEW = f"{POINT},2026/1/9,2026/1/20,OLD,1200,1230", f"{POINT},2026/1/20,2026/2/9,NEW,0,40"


@pytest.mark.parametrize(
    ("rows", "usages"),
    [
        ([NEW, OLD, NEW], [70]),
        ([OLD, f"{POINT},{DATES},BESIDE,5,105", NEW], [170]),
        ([OLD, f"{POINT},2026/1/20,2026/1/25,MID,0,7", NEW.replace("1/20", "1/25")], [77]),
        ([OLD, f"{NEW},○"], [30, 40]),  # a move
        ([OLD, NEW.replace("NEW,0,40", "OLD,1230,1270")], [30, 40]),
        ([OLD.replace("2026/1/9", "2025/12/20"), NEW.replace("2/9", "2/20")], [30, 40]),  # on the reading day
        ([OLD.replace("1/20", "2/9"), f"{POINT},2026/2/9,2026/2/20,NEW,0,5"], [30, 5]),
        ([OLD.replace("1/20", "2/7"), NEW.replace("1/20", "2/7")], [70]),
    ],
)
def test_rows_that_meet_on_the_day_of_an_exchange_are_one_read(load, rows, usages):
    assert load(f"{HEADER},計器番号,前回指針,今回指針,供給開始", *rows) == usages


@pytest.mark.parametrize(
    "rows",
    [
        [OLD, NEW.replace(",40", ",x")],
        [OLD.replace("1/20", "1/99"), NEW],
        [OLD, NEW, NEW.replace(",40", ",41")],
        [OLD, NEW, OLD.replace("OLD", "S"), NEW.replace("NEW", "S")],
    ],
)
def test_half_of_an_exchange_is_never_a_read(load, rows):
    assert {type(outcome) for outcome in load(f"{HEADER},計器番号,前回指針,今回指針", *rows)} == {str}


@pytest.mark.parametrize(
    ("headers", "cells", "outcome"),
    [
        ("前回指針,取外指針,取付指針,今回指針,取外乗率,取付乗率", "1500,0.0,－,1570,0,1", 70),
        ("前回指針,取外指針,取付指針,今回指針", "1500,1530,0,40", 70),
        ("前回指針,取外指針,取付指針,今回指針", "1500,1530,-,40", "an exchange needs"),
        ("前回指針,取外指針,取付指針,今回指針,桁数,旧計器番号", "1500,0,0,40,4,OLD", "an exchange needs"),
        ("前回指針,取外指針,取付指針,今回指針,取替前使用量", "1500,1530,0,40,30", 70),
        ("前回指針,取外指針,取付指針,今回指針,取替前使用量", "1500,1530,0,40,33", "gives 33"),
        ("前回指針,取付指針,今回指針,取替前使用量", "1500,0,40,30", 70),
        ("使用量,取替前使用量", "40,30", 70),
        ("使用量,取替前使用量", "40,-", 40),
        ("使用量,旧メーター使用量,新メーター使用量", "70,30,40", 70),
        ("使用量,旧メーター使用量,新メーター使用量", "30,30,0", 30),
        ("使用量,旧メーター使用量,新メーター使用量", "70,0,0", 70),
        ("前回指針,今回指針,使用量,旧メーター使用量", "0,40,70,30", 70),
        ("前回指針,今回指針,使用量,旧メーター使用量", "0,40,55,30", "gives 55"),
        ("前回指針,今回指針,桁数,旧メーター使用量", "1500,40,4,30", "the new meter"),
        ("夜間時間,昼間時間,旧メーター使用量", "10,30,30", "the new meter"),
        ("前回指針,取外指針,取付指針,今回指針,桁数", "1500,,0,30,4", "an exchange needs"),
        ("使用量,区分", "70,子", "区分"),
        ("使用量,旧メーター分", "70,3", "旧メーター分"),
        ("使用量,加算ポイント,電子メーター,旧システム使用量,続柄", "70,5,○,71,子", 70),
        ("使用量,補正フラグ,按分率,補正使用量", "70,FALSE,100,0.0kWh", 70),
        ("使用量,控除量", "70,▲3", "控除量"),
        ("使用量,旧ﾒｰﾀｰ分使用量", "70,3", "旧ﾒｰﾀｰ分使用量"),
        ("使用量,計器区分", "70,子メーター", "計器区分"),
        ("使用量,加算使用量,補正係数,親子区分,前年補正使用量,加算金額", "70,0,1.0,親,64,110", 70),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not known", "ignore:.*the sum already")
def test_columns_beside_the_usage_are_followed_or_refused(load, headers, cells, outcome):
    (found,) = load(f"{HEADER},{headers}", f"{POINT},{DATES},{cells}")
    assert outcome in found if isinstance(outcome, str) else found == outcome


@pytest.mark.filterwarnings("ignore:.*not known")
def test_a_correction_on_any_day_of_a_table_of_half_hours_is_refused(load):
    rows = (f"{POINT},2026/1/{day},{DAY},{value}" for day, value in ((9, 0), (10, 2)))
    assert "補正量" in load(f"供給地点特定番号,年月日,{SLOTS},補正量", *rows)[0]


@pytest.mark.parametrize("lines", [[], [f"{HEADER},使用量"], [f"{HEADER},使用量", "合計,,,0"], ["[]"]])
def test_a_file_with_no_rows_is_warned_of(load, lines):
    with pytest.warns(UserWarning, match="has no rows"):
        assert load(*lines) == []


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ("なし,-", []),
        ("電気・ガスセット割,ペーパー明細", ["set", "paper"]),
        ("paper・set,", ["paper", "set"]),
        ("なし,ﾍﾟｰﾊﾟｰ明細／電気・ガスセット割", ["paper", "set"]),
    ],
)
def test_options_are_read_by_label_and_from_numbered_columns(tmp_path, cells, options):
    offered = "{set: {label: 電気・ガスセット割, discount: 110}, paper: {label: ペーパー明細, fee: 220}}"
    entry = f"{{standing: official, source: ours, from: 2026-03, follows: 2026-02, options: {offered}}}"
    plans = f"plans: {{juryo-dento-b: {{prices: [{entry}]}}}}"
    catalog = load_catalog(layer(tmp_path / "layer", plans))
    header = "供給地点特定番号,お客さま番号,契約種別,適用開始日,契約電流,オプション1,オプション２"
    (tmp_path / "c.csv").write_text(f"{header}\n{POINT},C1,従量電灯B,2026/3/9,30,{cells}")
    file = ContractFile()
    assert list(file.load(tmp_path / "c.csv", partial(admit, catalog=catalog))) == []
    assert json.loads(file.versions_at(POINT)[0]).get("options", []) == options


@pytest.mark.filterwarnings("ignore:.*not known")
def test_an_exchange_has_the_higher_demand_and_is_never_of_two_customers(load, tmp_path):
    assert load(f"{HEADER},計器番号,前回指針,今回指針,お客さま番号", f"{OLD},C1", f"{NEW},C2") == [30, 40]
    load(f"{HEADER},計器番号,前回指針,今回指針,最大需要電力", f"{OLD},55", f"{NEW},50")
    assert [read.max_demand_kw for read, _ in read_reads(tmp_path / "r.csv")] == [55]


def test_a_usage_that_may_be_the_sum_of_both_meters_is_warned_of(load):
    with pytest.warns(UserWarning, match="is the sum already"):
        assert load(f"{HEADER},使用量,旧メーター使用量", f"{POINT},{DATES},70,40") == [110]
