"""Files as offices save them give what a clean file gives; what is ambiguous gets a message."""

import json
import zipfile
from datetime import date, time, timedelta
from functools import partial

import pytest
from openpyxl import Workbook

from ryokin import Rejection, Unusable, load_catalog, parse_contract
from ryokin.events.read import checked_read
from ryokin.files.contracts import ContractFile
from ryokin.files.reads.reader import read_reads
from ryokin.files.tables import cells
from ryokin.files.tables import sheets as grids
from ryokin.rating.terms import admit
from testbed.samples import GAS_POINT, POINT, contract, read

HEADER = "event_id,supply_point_id,previous_read_date,read_date,usage"
JAPANESE = "イベントID,供給地点特定番号,前回検針日,今回検針日,使用量(kWh)"
ROW = f"r1,{POINT},2026-01-09,2026-02-09,1260"
CLEAN = checked_read(read(usage="1260"))


@pytest.fixture
def load(tmp_path):
    def load(content, encoding="utf-8", name="reads.csv"):
        if isinstance(content, Workbook):
            content.save(tmp_path / name)
        else:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return [item.message if isinstance(item, Rejection) else item[0] for item in read_reads(tmp_path / name)]

    return load


def workbook(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "euc_jp", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_encoding_delimiter_and_line_end(load, encoding, delimiter, end):
    lines = ["2月分 検針データ", "", JAPANESE, ",,,,", ROW, ""]
    assert load(end.join(lines).replace(",", delimiter), encoding) == [CLEAN]


@pytest.mark.parametrize(
    "content",
    [
        f" Event ID , SUPPLY_POINT_ID,Previous Read Date,read-date,Usage \n{ROW.replace(',', ' , ')}",
        f"sep=;\n{HEADER}\n{ROW}".replace(",", ";"),
        f"{HEADER},,\n{ROW},,\n{HEADER},,\n",
        f'{HEADER}\nr1,04-0000-0000-0000-0000-0001,2026/1/9,20260209,"1,260"',
        f"{HEADER}\nr1,０４ 0000 0000 0000 0000 000１,令和8年1月9日,R8.2.9,１，２６０ｋＷｈ",
        f'{HEADER}\nr1,="{POINT}",2026年1月9日(金),2026/02/09 0:00,1260.0',
        json.dumps(read(usage=1260)),
        json.dumps([read(usage=1260)], indent=2),
        json.dumps(read(usage="1,260", read_date="2026/2/9"), indent=2),
    ],
)
def test_other_spellings(load, content):
    assert load(content) == [CLEAN]


def test_a_workbook(load):
    book = workbook(["検針"], [], JAPANESE.split(","), ["r1", POINT, date(2026, 1, 9), "R8.2.9", 1260.0000000000002])
    book.create_sheet("メモ", 0).append(["no table here"])
    with pytest.warns(UserWarning, match="not read: sheet メモ"):
        assert load(book, name="reads.xlsx") == [CLEAN]


def test_a_workbooks_percent_cell_is_what_it_shows(load):
    book = workbook([*HEADER.split(","), "力率"], [*ROW.split(","), 0.95])
    assert "column 力率 (power_factor)" in load(book, name="reads.xlsx")[0]
    book.active["F2"].number_format = "0%"
    assert load(book, name="reads.xlsx")[0].power_factor == 95


def test_a_gas_number_in_a_numeric_cell_has_lost_digits(load):
    (message,) = load(workbook(HEADER.split(","), ["r1", int(GAS_POINT), "2026-01-09", "2026-02-09", 1]), name="r.xlsx")
    assert "sheet Sheet, row 2, column supply_point_id" in message
    assert "lost digits" in message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (POINT, "4E+20", "column 供給地点特定番号 (supply_point_id): '4E+20' was turned into a number"),
        (POINT, POINT[1:], "leading zero"),
        ("2026-02-09", "02/03/26", "column 今回検針日 (read_date): '02/03/26' is ambiguous"),
        ("2026-02-09", "46062", "day count"),
        ("2026-02-09", "令和8年2月30日", "not in the calendar"),
        ("1260", '"12,6"', "does not mark thousands"),
        ("1260", "1,260", "6 cells under 5 headers"),
        ("1260", "1260Wh", "is in Wh, but this takes kWh or m3"),
        ("1260", "▲5", "negative"),
    ],
)
def test_a_damaged_cell_spoils_only_its_row_and_is_named(load, old, new, words):
    message, good = load(f"{JAPANESE}\n{ROW.replace(old, new)}\n{ROW}\n")
    assert ("reads.csv, row 2" in message, words in message, good) == (True, True, CLEAN), message


@pytest.mark.filterwarnings("ignore:.*not known")
def test_an_unclosed_quote_is_reported_not_swallowed(load):
    (message,) = load(f'{HEADER},note\n{ROW},"oops\n{ROW},\n{ROW},\n')
    assert "3 lines were not read" in message


def test_a_line_in_another_encoding_spoils_only_itself(load):
    good, bad = json.dumps(read(note="検針"), ensure_ascii=False).encode(), '{"note": "検針"}'.encode("cp932")
    first, message = load(good + b"\n" + bad, name="reads.jsonl")
    assert (first.unknown_fields(), "row 2" in message, "not UTF-8" in message) == ({"note": "検針"}, True, True)


def test_a_column_that_means_something_else_is_not_taken_and_is_named(load):
    with pytest.warns(UserWarning, match="not known, and change nothing: .使用量.前月"):
        (taken,) = load(f"{JAPANESE.replace('kWh', '前月')}\n{ROW}")
    assert taken.usage is None


@pytest.mark.filterwarnings("ignore:.*not known")
@pytest.mark.parametrize(
    ("headers", "values", "words"),
    [
        ("デイタイム,ホームタイム,深夜", "1,2,3", "column 深夜: looks like a time band"),
        ("使用量,備考", "1,260", "1,260 split across two columns"),
        ("使用量,力率", "5,1", "may mean 100%"),
    ],
)
def test_a_row_that_would_be_billed_short_is_refused(load, headers, values, words):
    (message,) = load(f"供給地点特定番号,前回検針日,今回検針日,{headers}\n{POINT},2026/1/9,2026/2/9,{values}")
    assert words in message


def test_a_formula_that_was_never_calculated_is_not_taken_for_a_blank(load):
    with pytest.raises(Unusable, match="cell F2: its formula has no value"):
        load(workbook([*HEADER.split(","), "版"], [*ROW.split(","), "=1+1"]), name="reads.xlsx")


def test_ids_are_stable_across_spellings_and_differ_with_content(load):
    header = "供給地点特定番号,前回検針日,今回検針日,使用量,版"
    rows = [f"{POINT},2026/1/9,2026/2/9,260,", f"{POINT},20260109,20260209,260.0,1", f"{POINT},2026/1/9,2026/2/9,261,"]
    first, respelt, other = (item.event_id for item in load("\n".join([header, *rows])))
    assert first == respelt != other


DAYS = [date(2026, 1, 9) + timedelta(n) for n in range(3)]
SERIES = [f"{n / 100:.2f}" for n in range(3 * 48)]


def clock(slot):
    return f"{slot // 2}:{slot % 2 * 30:02}"


def wide(label):
    rows = [[POINT, day, *SERIES[48 * n : 48 * n + 48]] for n, day in enumerate(DAYS)]
    return [["供給地点特定番号", "年月日", *map(label, range(48))], *rows]


def long(headers, when):
    rows = [[POINT, *when(DAYS[n // 48], n % 48), value] for n, value in enumerate(SERIES)]
    return [["supply_point_id", *headers, "使用量"], *reversed(rows)]


def as_csv(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    "rows",
    [
        wide(clock),
        wide(lambda slot: slot + 1),
        wide(lambda slot: clock(slot + 1)),
        wide(lambda slot: clock((slot + 1) % 48)),
        long(["日時"], lambda day, slot: [f"{day + timedelta(slot == 47)} {clock((slot + 1) % 48)}"]),
        wide(lambda slot: f"{clock(slot)}～{clock(slot + 1)}"),
        wide(lambda slot: time(slot // 2, slot % 2 * 30)),
        long(["日付", "時刻コード"], lambda day, slot: (day, slot + 1)),
        long(["date", "time"], lambda day, slot: (day, clock(slot))),
        long(["日時"], lambda day, slot: [f"{day:%Y/%m/%d} {clock(slot)}"]),
        long(["timestamp"], lambda day, slot: [f"{day}T{clock(slot).zfill(5)}:00+09:00"]),
    ],
)
def test_half_hours_as_a_table(load, rows):
    for (taken,) in (load(as_csv(rows)), load(workbook(*rows), name="reads.xlsx")):
        assert (taken.previous_read_date, taken.read_date) == (DAYS[0], date(2026, 1, 12))
        assert list(map(str, taken.half_hours)) == SERIES


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows.pop(2), "2026-01-10 00:00 (slot 1): has no value"),
        (lambda rows: rows[3].pop(), "2026-01-11 23:30 (slot 48): has no value"),
        (lambda rows: rows.append(rows[1]), "row 5, column date: 2026-01-09 repeats"),
        (lambda rows: rows[2].__setitem__(3, "-1"), "row 3, column half_hours, 2026-01-10 00:30 (slot 2)"),
        (lambda rows: rows[3].__setitem__(1, ""), "row 4"),
    ],
)
def test_a_table_with_a_gap_or_a_repeat_gives_no_read(load, change, words):
    rows = wide(clock)
    change(rows)
    (message,) = load(as_csv(rows))
    assert words in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"just some prose\nand more", "has no header"),
        (f"{HEADER},使用量\n".encode(), "both give usage"),
        (f"{HEADER}\n".encode() + b"x" * 2_000_000, "row 2: is over"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "is an .xls file"),
        (b"PK\x03\x04 cut off", "not a readable .xlsx"),
    ],
    ids=range(5),
)
def test_an_unusable_file_is_refused_whole(load, content, words):
    with pytest.raises(Unusable, match=words):
        load(content)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(grids, "MAX_WORKBOOK_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(2000))
    with pytest.raises(Unusable, match="unpacks to more"):
        list(read_reads(tmp_path / "big.xlsx"))


def contracts_in(path, text):
    path.write_text(text, "cp932")
    file = ContractFile()
    problems = list(file.load(path, partial(admit, catalog=load_catalog())))
    return [parse_contract(body) for _, versions in file.sound_points() for body in versions.values()], problems


def test_contracts_in_japanese(tmp_path):
    tokyo = "03" + POINT[2:]
    text = "供給地点特定番号,お客さま番号,契約種別,適用開始日,適用終了日,契約容量,口座振替,エリア\n"
    text += f"{POINT},Ｃ１,従量電灯Ｂ,R6.4.1,9999/12/31,30A,あり,中部\n"
    text += f"{tokyo},C1,従量電灯B,2024/4/1,,３０Ａ,○,東京エリア\n"
    expected = [contract(supply_point_id=tokyo, plan="tokyo-metered", region="tokyo"), contract(region="chubu")]
    assert contracts_in(tmp_path / "c.csv", text) == (list(map(parse_contract, expected)), [])


def test_a_bad_version_sets_aside_its_whole_supply_point(tmp_path):
    text = "supply_point_id,customer_id,plan,valid_from,amperes\n"
    text += f"{POINT},C1,point,2024-04-01,30\n{POINT},C1,point,2025-04-01,35\n{GAS_POINT},C2,katene-gas-2,2024-04-01,\n"
    loaded, (problem,) = contracts_in(tmp_path / "c.csv", text)
    assert [version.customer_id for version in loaded] == ["C2"]
    assert "row 3, column amperes: point does not offer 35" in str(problem)


@pytest.mark.parametrize(
    ("cell", "period"),
    [
        ("2026/1", "2026-01"),
        ("2026/1/1", "2026-01"),
        ("令和8年1月", "2026-01"),
        ("2025/9/2025/11", "2025-09/2025-11"),
        ("2025年9月～2025年11月", "2025-09/2025-11"),
        ("2026/1/21～2026/2/20", "2026-01-21/2026-02-20"),
    ],
)
def test_index_periods(cell, period):
    assert cells.index_period(cell) == period


@pytest.mark.parametrize(
    ("cell", "name"), [("ﾐﾎﾝｼﾖｳｼﾞ", "ﾐﾎﾝｼﾖｳｼﾞ"), ("㈱見本①", "㈱見本①"), ('"見本\n商事"', "見本 商事")]
)
def test_names_keep_their_characters(tmp_path, cell, name):
    text = f"supply_point_id,customer_id,plan,valid_from,customer_name\n{GAS_POINT},C1,katene-gas-2,2024-04-01,{cell}"
    assert contracts_in(tmp_path / "c.csv", text)[0][0].customer_name == name
