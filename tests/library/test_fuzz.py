"""Whatever comes in, the answer is a result or a rejection, never a traceback."""

import json
import re
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ryokin import Read, Rejection, Unusable, parse_read
from ryokin.errors import Invalid
from ryokin.files.reads.reader import read_reads
from ryokin.files.tables import cells
from ryokin.values import to_number
from ryokin_streams.entries import DATA, Entry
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
        message = error.message
    else:
        ledger = Ledger(contract(supply_point_id=fields["supply_point_id"])).receive(fields)
        message = "billed" if ledger.outcomes.counts.total() == 1 and "internal_error" not in ledger.reasons else ""
    assert message.encode()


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
