"""The grid operator's messages, and other layouts of half hours."""

import zipfile
from datetime import date

import openpyxl
import pytest

from ryokin import Rejection, Unusable
from ryokin.charges.usage import whole_usage
from ryokin.files.reads.reader import read_reads
from testbed.grid import NAME, message, record
from testbed.samples import POINT, contract, february_total, point

MONTH = ["0.25"] * 31 * 48  # 372 kWh
RANGES = [f"{n // 2}:{n % 2 * 30:02}～{(n + 1) // 2}:{(n + 1) % 2 * 30:02}(kWh)" for n in range(48)]
pytestmark = pytest.mark.filterwarnings("ignore:.*not known")


def outcomes(path, **options):
    return [
        item.message if isinstance(item, Rejection) else whole_usage(item[0]) for item in read_reads(path, **options)
    ]


def xml(folder, *records, name=NAME, codec="utf-8", **options):
    (folder / f"{name}.xml").write_bytes("".join(message(records, **options)).encode(codec))
    return folder / f"{name}.xml"


def zipped(path, *members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as package:
        for member in members:
            package.write(member, member.name)
    return path


def workbook(folder, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "r.xlsx")
    return folder / "r.xlsx"


def text(folder, *lines):
    (folder / "r.csv").write_text("\n".join(lines), "cp932")
    return folder / "r.csv"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"codec": "utf-8-sig"},
        {"codec": "cp932", "encoding": "Shift_JIS"},
        {"codec": "utf-16", "encoding": "UTF-16"},
        {"codec": "utf-16-le", "encoding": "UTF-16"},
        {"encoding": "UTF-16"},
        {"root": '<SBD-MSG xmlns="urn:example/a.b"><JPMGH><JPC03>0</JPC03></JPMGH>'},
    ],
)
def test_a_message_gives_a_read_for_each_supply_point(tmp_path, options):
    path = xml(tmp_path, *(record(point(n), MONTH, JP06426=372, JP06406="000") for n in range(7)), **options)
    (read, source), *_ = read_reads(path)
    assert (str(read.previous_read_date), str(read.read_date), read.billing_month) == ("2026-01-09", "2026-02-09", None)
    assert outcomes(path) == outcomes(zipped(tmp_path / "any.bin", path)) == [372] * 7
    assert (b"K-77" in source.original, read.unknown_fields()) == (False, {})


def test_partial_supply_bills_this_retailers_part_and_an_unstated_one_is_not_guessed(tmp_path):
    partial = record(POINT, MONTH, ours="0.125", JP06404=2, JP06426=372, JP06427=186)
    whole, unstated = record(POINT, MONTH, ours="0.125", JP06404=1), record(POINT, MONTH, ours="0.125")
    *usages, refusal = outcomes(xml(tmp_path, partial, whole, unstated))
    assert (usages, "whether the supply is partial" in refusal) == ([186, 372], True)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (record(POINT, [], JP06405=1), "has no data"),
        (record(POINT, [*MONTH[:49], "", *MONTH[50:]]), "2026-01-10 00:30 (slot 2): has no value"),
        (record(POINT, MONTH[:-1]), "2026-02-08 23:30 (slot 48): has no value"),
        (record(POINT, MONTH, JP06404=2), "has no value"),
        (record(POINT, MONTH, JP06426=373), "gives 373, but the half hours give 372"),
        (record(POINT, MONTH).replace("20260120", "20260119"), "2026-01-19 comes twice"),
        (record(POINT, MONTH).replace("20260120", "20260209"), "2026-01-20 00:00 (slot 1): has no value"),
        (record(POINT, MONTH).replace(">02<", ">01<", 1), "repeats a slot"),
    ],
    ids=range(8),
)
def test_a_bad_record_is_named_without_its_customer_and_the_others_load(tmp_path, bad, words):
    refusal, (read, _) = read_reads(xml(tmp_path, bad, record(point(2), MONTH)))
    assert (POINT in refusal.message, words in refusal.message, read.supply_point_id) == (True, True, point(2))
    assert not any(secret in refusal.message + refusal.original.decode() for secret in ("K-77", "見本", "u898b"))


def test_files_that_cannot_be_used_are_refused_by_name(tmp_path):
    good = record(POINT, MONTH)
    provisional = xml(tmp_path, good, name="W41120202602090000")
    cut = xml(tmp_path, good, name="cut")
    cut.write_bytes(cut.read_bytes()[:-30])
    bomb = zipped(tmp_path / "bomb.zip", xml(tmp_path, " " * 10**7, name="spaces"))
    with zipfile.ZipFile(tmp_path / "huge.zip", "w") as package:
        package.writestr("a.xml", "<a/>")
        package.infolist()[0].file_size = 9 * 1024**3
    for path, words in [
        (provisional, "not for billing"),
        (zipped(tmp_path / "day.zip", provisional), "not for billing"),
        (xml(tmp_path, good, name="entity", root='<!DOCTYPE a [<!ENTITY b "c">]><SBD-MSG>'), "entities"),
        (xml(tmp_path, name="empty"), "under 'SBD-MSG' with no JPMR00010"),
        (xml(tmp_path, good, name="packed", encoding="zlib"), "unknown encoding"),
        (cut, "is not whole XML"),
        (bomb, "8 MiB with no supply point"),
        (zipped(tmp_path / "b.zip", cut, method=zipfile.ZIP_BZIP2), "unusual method"),
        (zipped(tmp_path / "l.xlsx", cut, method=zipfile.ZIP_LZMA), "unusual method"),
        (tmp_path / "huge.zip", "more than 8 GiB"),
        (zipped(tmp_path / "other.zip", text(tmp_path, "a")), "holds 'r.csv'"),
    ]:
        with pytest.raises(Unusable, match=words):
            outcomes(path)


def test_a_folder_is_read_by_name_and_a_bad_file_stops_no_other(tmp_path):
    xml(tmp_path, record(POINT, MONTH), name="W40120202602090000")
    xml(tmp_path, record(POINT, MONTH[:48]), name=f"{NAME}0")
    xml(tmp_path, record(point(2), MONTH), name=f"{NAME}1")
    text(tmp_path, "notes")
    with pytest.warns(UserWarning, match="not read: r.csv"):
        refusal, *usages = outcomes(tmp_path)
    assert ("not for billing" in refusal, usages) == (True, [12, 372])


def test_a_reissued_file_becomes_the_next_revision_once(site):
    site.import_contracts([contract(), contract(supply_point_id=point(2))])
    for values, flags in [
        (MONTH, []),
        (["0.125"] * len(MONTH), ["--correct"]),
        (["0.1250"] * len(MONTH), ["--correct"]),
    ]:
        site.run("reads", "publish", xml(site.folder, record(POINT, values), record(point(2), MONTH)), *flags)
        site.run("serve", "--once")
    found = [(bill["revision"], bill["total_yen"]) for bill in site.bills()]
    assert found == [(1, february_total(372)), (1, february_total(372)), (2, february_total(186))]


def test_a_workbook_of_days_with_no_supply_point(tmp_path):
    rows = [["年月日", "お客様番号", *RANGES], *([f"2026/1/{day}", "77", *[0.25] * 48] for day in (9, 10))]
    with pytest.raises(Unusable, match="has no column for supply_point_id") as refusal:
        outcomes(workbook(tmp_path, *rows))
    assert "pass --supply-point" in refusal.value.detail.text("en", "cli")
    assert outcomes(workbook(tmp_path, *rows), supply_point_id=POINT) == [24]
    with pytest.raises(Unusable, match="second customer"):
        outcomes(workbook(tmp_path, *rows, ["2026/1/11", "78", *[0.25] * 48]), supply_point_id=POINT)


def test_a_meters_workbook_with_a_row_of_units(tmp_path):
    def factory(unit):
        rows = [[None, "2026/1/9", f"{n // 2}:{n % 2 * 30:02}", 0.5, 9] for n in range(48)]
        return workbook(tmp_path, [None, "日付", "時刻", "消費電力量", "発電量"], [None, None, None, unit, unit], *rows)

    assert outcomes(factory("[kWh]"), supply_point_id=POINT) == [24]
    with pytest.raises(Unusable, match="is in Wh"):
        outcomes(factory("Wh"), supply_point_id=POINT)


def test_dashes_are_a_gap_and_another_supply_point_is_a_bad_row(tmp_path):
    rows = [f"{POINT},2026/1/9,{(n + 1) // 2}:{(n + 1) % 2 * 30:02},{'---' if n == 47 else 1}" for n in range(48)]
    path = text(tmp_path, "供給地点特定番号,年月日,時間,ご使用量(kWh)", *rows)
    assert "23:30 (slot 48): has no value" in outcomes(path, supply_point_id=POINT)[0]
    assert "is not the one given for the file" in outcomes(path, supply_point_id=point(2))[0]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (
            ["契約", "," + ",".join(f"{h}-{h + 1}時" for h in range(24)), "合計" + ",2" * 24, "1/9" + ",1" * 24],
            "hourly",
        ),
        (["日付," + ",".join(f"{h}:00" for h in range(24)), "2026/1/9" + ",1" * 24, "2026/1/10" + ",1" * 24], "hourly"),
        (["日付,時刻,使用量", *(f"2026/1/9,{h}:00,1" for h in range(24))], "hourly"),
        (["日付,使用量", "2026/1/9,8", "2026/1/10,9"], "daily"),
        (["表題", "計測日,値段,備考", "2026/1/9,8,"], "row 2, has '計測日', '値段', '備考'; name the columns"),
    ],
)
def test_other_data_is_refused_once_and_by_name(tmp_path, lines, words):
    with pytest.raises(Unusable, match=words):
        outcomes(text(tmp_path, *lines), supply_point_id=POINT)


@pytest.mark.parametrize(("mark", "filling"), [(b"</row>", b"<c/>"), (b"</t>", b"xxxx")])
def test_a_workbook_with_a_huge_row_or_cell_is_refused_before_it_is_opened(tmp_path, mark, filling):
    with zipfile.ZipFile(workbook(tmp_path, ["年月日"])) as good, zipfile.ZipFile(tmp_path / "big.xlsx", "w") as big:
        for name in good.namelist():
            big.writestr(name, good.read(name).replace(mark, filling * 10**6 + mark, 1))
    with pytest.raises(Unusable, match="a row or a cell of more than 2 MiB"):
        outcomes(tmp_path / "big.xlsx")


def test_a_reissue_beside_its_message_bills_neither_and_names_both(tmp_path):
    same, next_month = record(point(2), MONTH), record(point(3), MONTH[:48], first_day=date(2026, 2, 9))
    first = xml(tmp_path, record(POINT, MONTH[48:], first_day=date(2026, 1, 10)), same, record(point(3), MONTH))
    second = xml(tmp_path, record(POINT, MONTH), same, next_month, name=f"{NAME}1")
    (tmp_path / ".zip").mkdir()
    for found in (
        outcomes(tmp_path),
        outcomes(tmp_path, workers=2),
        outcomes(zipped(tmp_path / ".zip/a", first, second)),
    ):
        assert sorted(usage for usage in found if not isinstance(usage, str)) == [12, 372, 372, 372]
        assert [first.name in why and second.name in why for why in found if isinstance(why, str)] == [True, True]


def test_workers_publish_each_read_of_a_folder_once(site):
    (folder := site.folder / "grid").mkdir()
    for n in range(5):
        xml(folder, *(record(point(200 * n + k), MONTH[:48]) for k in range(130)), name=f"{NAME}{n}")
    (folder / "cut.xml").write_text("<SBD-MSG>")
    assert "cut.xml" in site.run("reads", "publish", folder, "--workers", "2", status=1).stderr
    assert site.count("meter-read-completed") == 650


@pytest.mark.parametrize(
    "written",
    [
        lambda text: text.replace("><", ">\r\n  <"),
        lambda text: text.replace("</JP06424>", "</JP06424><JP06425/>"),
        lambda text: text.replace("<JP06219>07<", "<!-- a remark --><JP06219> 7 <"),
    ],
)
def test_a_day_gives_the_same_read_whether_or_not_it_is_folded(tmp_path, written):
    text = record(POINT, [f"0.{n % 97:02}" for n in range(len(MONTH))])
    (plain, _), (other, _) = read_reads(xml(tmp_path, text, written(text)))
    assert (other, [str(kwh) for kwh in other.half_hours][95:98]) == (plain, ["0.95", "0.96", "0.00"])


@pytest.mark.parametrize(
    ("reissue", "usages"),
    [
        (record(POINT, [*MONTH[:-1], ""]), []),
        (record(POINT, [], JP06405=1), []),
        (record(POINT, MONTH)[:999], []),
        (record(POINT, [""] * 48, first_day=date(2026, 2, 9)), [372]),
    ],
    ids=["gap", "no data", "cut", "another month"],
)
def test_a_read_is_not_sent_beside_a_bad_record_that_may_be_its_reissue(tmp_path, reissue, usages):
    xml(tmp_path, record(POINT, MONTH))
    xml(tmp_path, reissue, name=f"{NAME}1")
    assert [usage for usage in outcomes(tmp_path) if not isinstance(usage, str)] == usages
