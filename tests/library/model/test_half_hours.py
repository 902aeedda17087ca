"""The array of millionths against plain decimals."""

import json
import re
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ryokin import Rejected, calculate_bill, load_catalog, parse_contract, parse_read
from ryokin.events.read import checked_read
from ryokin.events.validation import _decode_strictly, decode_object
from ryokin.model.half_hours import HalfHours
from testbed.samples import HV_POINT, contract, read

DAY = {"read_date": "2026-01-10", "usage": None}
TWO_DAYS = {"previous_read_date": "2026-02-06", "read_date": "2026-02-08"}
SHORT_PATTERN = r"(0|[1-9][0-9]{0,3})(\.[0-9]{1,6})?"
SHORT = st.from_regex(SHORT_PATTERN, fullmatch=True)
PLANS = [contract(), contract(plan="smart-life", kva=10), contract(supply_point_id=HV_POINT, plan="hv-seasonal")]


def outcome(event, *, lifts):
    try:
        return checked_read(decode_object(event) if lifts else _decode_strictly(event)).to_json()
    except Rejected as error:
        return error.message


@given(st.lists(SHORT, min_size=3, max_size=3), st.sampled_from(PLANS), st.sampled_from([",", ", "]), st.booleans())
def test_both_paths_give_the_same_bill(values, terms, separator, quoted):
    values *= 32
    fields = read(supply_point_id=terms["supply_point_id"], usage=None, power_factor=90) | TWO_DAYS
    items = separator.join(f'"{value}"' if quoted else value for value in values)
    decoded = decode_object(f'{json.dumps(fields)[:-1]}, "half_hours": [{items}]}}'.encode())
    assert isinstance(decoded["half_hours"], HalfHours)
    fast = parse_read(decoded)
    # A 30th decimal sends the month down the slow path, and is too small to move a rounding from a millionth.
    longer = f"{values[0]}{'' if '.' in values[0] else '.'}".ljust(len(values[0].partition(".")[0]) + 30, "0") + "1"
    slow = parse_read(fields | {"half_hours": [longer, *values[1:]]})
    assert (
        Fraction(slow.series.total()) - Fraction(1, 10**30)
        == Fraction(fast.series.total())
        == sum(map(Fraction, values))
    )
    bills = [calculate_bill(one, [parse_contract(terms)], load_catalog()) for one in (fast, slow)]
    assert bills[0].lines == bills[1].lines
    assert list(map(str, bills[0].inputs.read.half_hours)) == values
    assert fast.digest() == parse_read(fields | {"half_hours": [f"{Decimal(value):.9f}" for value in values]}).digest()


@given(st.text('0123456789.,"" -e', max_size=9), st.sampled_from(['"0.5"', "0.5"]), st.sampled_from([0, 20, 47]))
def test_any_spelling_gets_the_outcome_that_the_json_decoder_gives(odd, usual, place):
    items = ", ".join([usual] * place + [odd] + [usual] * (47 - place))
    event = f'{json.dumps(read(**DAY))[:-1]}, "half_hours": [{items}]}}'.encode()
    assert outcome(event, lifts=True) == outcome(event, lifts=False)


@settings(max_examples=1500)
@given(
    st.lists(SHORT | st.text('019.," ', max_size=5), min_size=1, max_size=4)
    | st.lists(
        st.from_regex(r"[0-9]\.[0-9][0-9]", fullmatch=True) | st.text("019.", min_size=4, max_size=4), min_size=1
    ),
    st.sampled_from(["", '"']),
    st.booleans(),
)
def test_the_array_takes_just_the_short_plain_numbers_and_gives_their_values(values, quote, spaced):
    items = (", " if spaced else ",").join(f"{quote}{value}{quote}" for value in values)
    series = HalfHours.from_json(items.encode())
    assert series is not None or not all(re.fullmatch(SHORT_PATTERN, value) for value in values)
    if series is not None:
        written = json.loads(f"[{items}]", parse_float=str, parse_int=str)
        assert all(re.fullmatch(SHORT_PATTERN, value) for value in written)
        assert json.loads(series.to_json()) == written
        assert [series.total(slice(n, n + 1)) for n in range(len(series))] == list(map(Decimal, written))


@pytest.mark.parametrize(
    "text",
    [
        '"x": {"half_hours": LIST}, "usage": 1',
        '"half_hours": LIST, "half_hours": []',
        '"half_hours": [], "half_hours": LIST',
        '"half_hours": LIST, "copy": LIST',
    ],
)
def test_half_hours_that_are_nested_or_repeated_are_not_lifted(text):
    event = f"{json.dumps(read(**DAY))[:-1]}, {text.replace('LIST', json.dumps([0.5] * 48))}}}".encode()
    assert outcome(event, lifts=True) == outcome(event, lifts=False)


def test_a_program_gets_a_list_that_it_may_change():
    one = parse_read(json.dumps(read(**DAY, half_hours=[0.5] * 48)).encode())
    assert one.model_dump()["half_hours"] == one.half_hours == [Decimal("0.5")] * 48
    one.half_hours[0] = Decimal("10.5")
    copy = one.model_copy(update={"half_hours": [Decimal(1)] * 48})
    assert [calculate_bill(r, [parse_contract(contract())], load_catalog()).usage for r in (one, copy)] == [34, 48]


def test_half_hours_with_many_digits_keep_their_total_through_a_files_spool(offline):
    """The row with a meter's number waits on disk. 1,487 × 0.2 + 0.30000000000000004 is 297.7, and rounds up."""
    half_hours = ["0.2"] * 1487 + ["0.30000000000000004"]
    offline.write("contracts.jsonl", [contract()])
    for meter in ({}, {"meter_id": "M1"}):
        offline.write("reads.jsonl", [read(usage=None, half_hours=half_hours, **meter)])
        assert offline.json("bill", "reads.jsonl", "--contracts", "contracts.jsonl")[0]["usage"] == "298"


@pytest.mark.parametrize("change", [list.reverse, list.sort, lambda values: values.append(values.pop(0))])
def test_half_hours_that_are_changed_in_place_are_billed_as_they_now_are(change):
    values = ["0"] * 24 + ["5"] + ["0"] * 23
    changed = parse_read(read(half_hours=values, **DAY))
    change(changed.half_hours)
    assert changed.series.peak()[0] == changed.half_hours.index(5) != 24
    assert changed.to_json() == parse_read(read(half_hours=list(changed.half_hours), **DAY)).to_json()


@pytest.mark.parametrize("change", [list.pop, list.clear, lambda values: values.extend([1])])
def test_half_hours_whose_number_is_changed_in_place_are_refused(change):
    changed = parse_read(read(half_hours=["1"] * 48, **DAY))
    change(changed.half_hours)
    with pytest.raises(Rejected, match="1 days need 48"):
        calculate_bill(changed, [parse_contract(contract())], load_catalog())
