"""Whatever comes in, the answer is a result or a rejection, never a traceback."""

import io
import json
import re
import zipfile
from contextlib import suppress
from datetime import date
from encodings.aliases import aliases
from functools import partial

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ryokin import Read, Rejection, Unusable, load_catalog, parse_read
from ryokin.errors import Invalid
from ryokin.files.contracts import ContractFile
from ryokin.files.history import history_in
from ryokin.files.reads.reader import read_reads
from ryokin.files.tables import cells
from ryokin.rating.terms import admit
from ryokin.values import to_number
from ryokin_invoicing.address_files import addresses_in
from ryokin_messages.message import Message
from ryokin_streams.entries import DATA, Entry
from testbed.grid import message, record
from testbed.rating import Ledger
from testbed.samples import POINT, contract, read

VALID = json.dumps(read()).encode()
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.dates().map(str),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=5,
)
events = st.dictionaries(st.sampled_from(list(Read.model_fields)) | st.text(max_size=9), values, max_size=3)
typed = st.text("0123456789０９/.-,:+ 年月日令和元RHTZeE¥▲~%\"'=²٣", max_size=25)


@st.composite
def mutated(draw, original):
    start = draw(st.integers(0, len(original)))
    return original[:start] + draw(st.binary(max_size=6)) + original[start + draw(st.integers(0, 6)) :]


@settings(max_examples=1000)
@given(
    st.lists(st.binary(max_size=12), max_size=6).map(lambda items: items[: len(items) // 2 * 2])
    | (mutated(VALID) | events.map(lambda more: json.dumps(read() | more).encode())).map(lambda body: [DATA, body])
    | st.binary().map(lambda tail: [DATA, b"\x89BIN\r\n\x1a\n\x00\x01" + tail])
)
@example([DATA, b"[" * 100_000])
@example([DATA, b'{"a":' * 40 + b"1" + b"}" * 40])
@example([DATA, VALID[:-1] + b',"x":1e99999999999999999999999}'])
@example([DATA, VALID[:-1] + b',"x":' + b"9" * 5000 + b"}"])
@example([DATA, VALID[:-1] + b',"x":"\\ud800"}'])
def test_any_entry_gives_an_outcome(pairs):
    try:
        fields = Entry(b"1-0", pairs).fields()
        parse_read(fields)
    except Invalid as error:
        said = error.message
    else:
        ledger = Ledger(contract(supply_point_id=fields["supply_point_id"])).receive(fields)
        said = "billed" if ledger.outcomes.counts.total() == 1 and "internal_error" not in ledger.reasons else ""
    assert said.encode()


@settings(max_examples=1500)
@given(typed | st.text(max_size=12))
def test_any_cell_gives_a_value_or_a_message(cell):
    with suppress(ValueError):
        assert date.fromisoformat(cells.day(cell)).year >= 1900
    with suppress(ValueError):
        assert re.fullmatch(r"[0-9]{4}-[0-9]{2}[-/0-9]*", cells.index_period(cell))
    with suppress(ValueError):
        assert to_number(cells.number(cell)).is_finite()


@given(st.dates(date(2019, 5, 1), date(2100, 1, 1)))
def test_every_spelling_of_a_date_agrees(day):
    y, m, d = day.year, day.month, day.day
    spellings = [
        f"{y}/{m}/{d}",
        f"{day:%Y%m%d}",
        f"{y}年{m}月{d}日",
        f"令和{y - 2018}年{m}月{d}日",
        f"R{y - 2018}.{m}.{d}",
    ]
    assert set(map(cells.day, spellings)) == {day.isoformat()}


@pytest.mark.filterwarnings("ignore::ryokin.errors.PassedOver")
@settings(max_examples=500)
@given(
    mutated(f"supply_point_id,previous_read_date,read_date,usage\n{POINT},2026-01-09,2026-02-09,1\n".encode())
    | mutated(f"supply_point_id,date,time,usage\n{POINT},2026-01-09,0:30,1\n".encode())
    | events.map(lambda more: json.dumps({"supply_point_id": POINT, "date": "2026-01-09", "slot": 1} | more).encode())
    | mutated(b"[" + VALID + b"]")
)
def test_any_file_gives_reads_rejections_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_bytes(content)
    with suppress(Unusable):
        assert all(
            isinstance(item, Rejection) or item[0].read_date > item[0].previous_read_date for item in read_reads(path)
        )


def packed(name, content):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def workbook_parts():
    book = openpyxl.Workbook()
    book.active.append(["supply_point_id", "previous_read_date", "read_date", "usage"])
    book.active.append([POINT, date(2026, 1, 9), date(2026, 2, 9), 260])
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as package:
        return {name: package.read(name) for name in package.namelist() if "docProps/core" not in name}


def workbook_with(changed):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as package:
        for name, content in (PARTS | changed).items():
            package.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


def contracts_in(path):
    file = ContractFile()
    return [*file.load(path, partial(admit, catalog=load_catalog())), *file.load_amendments(path)]


PARTS, SHEET = workbook_parts(), "xl/worksheets/sheet1.xml"
W5 = "".join(message([record(POINT, ["0.25"] * 48, JP06404=1, JP06426=12)])).encode()
METERS = (
    "供給地点特定番号,前回検針日,今回検針日,計器番号,前回指針,取外指針,取付指針,今回指針,旧メーター使用量,請求金額\n"
)
METERS += f"{POINT},2026/1/9,2026/1/20,A,5,0,0,9,2,1\n{POINT},2026/1/20,2026/2/9,B,0,3,0,4,3,1\n"
CONTRACTS = f"供給地点特定番号,顧客番号,契約種別,開始日,契約容量,オプション1\n{POINT},1,従量電灯B,R8.1.9,30A,なし\n"
encodings = st.sampled_from(sorted(set(aliases.values()) | {"idna", "punycode", "undefined", "unicode_escape"}))
FILES = {
    "a.xml": (
        read_reads,
        mutated(W5)
        | mutated(W5[:400]).map(lambda head: head + W5[400:])
        | encodings.map(lambda name: W5.replace(b"UTF-8", name.encode())),
    ),
    "a.zip": (read_reads, mutated(packed("a.xml", W5))),
    "a.xlsx": (read_reads, mutated(workbook_with({})) | mutated(PARTS[SHEET]).map(lambda s: workbook_with({SHEET: s}))),
    "history.csv": (history_in, mutated(METERS.encode())),
    "days.csv": (
        read_reads,
        mutated(f"地点番号,日付,{str([*range(1, 49)])[1:-1]}\n{POINT},2026/1/9{',1' * 48}".encode()),
    ),
    "contracts.csv": (contracts_in, mutated(CONTRACTS.encode("cp932"))),
    "addresses.csv": (addresses_in, mutated("顧客番号,都道府県,住所1,住所2\n1,愛知県,見本町1,見本荘\n".encode())),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=200, deadline=None)
@given(data=st.data())
def test_any_bytes_give_rows_or_a_refusal_in_both_languages(tmp_path_factory, name, data):
    (reader, contents), path = FILES[name], tmp_path_factory.getbasetemp() / name
    path.write_bytes(data.draw(contents))
    try:
        found = [item.detail if isinstance(item, Rejection) else item for item in reader(path)]
    except Unusable as error:
        found = [error.detail]
    assert all(name in item.text(language) for item in found if isinstance(item, Message) for language in ("en", "ja"))
