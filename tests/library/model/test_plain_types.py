"""The plain types of a read and of a contract keep all that the public models do."""

import gc
import json
import pickle
import weakref
from datetime import date, timedelta
from decimal import Decimal
from hashlib import blake2b

import msgspec
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ryokin import Bill, Contract, Read, Rejected, parse_contract, parse_read
from ryokin.events.read import checked_read, stored_read
from ryokin.events.validation import decode_object
from ryokin.model.bill import stored_bill
from ryokin.model.contract import CONTRACT_FIELDS, stored_contract
from ryokin.model.read import READ_FIELDS
from ryokin_billing.arrivals import parse_entry
from ryokin_streams.entries import DATA, Entry
from testbed.rating import bill_for
from testbed.samples import GAS_POINT, POINT, contract, read

odd = st.sampled_from([None, "", " ", True, -1, 1.5, [], "a\n", "x" * 201])
texts = st.text(st.characters(exclude_categories=["Cc", "Cs", "Z"]), min_size=1, max_size=8)
quantities = st.decimals(0, 10**6, places=2).map(str) | st.sampled_from([0, 260, 1.50, "1E+2", "0260", "0.0000001"])
plain_reads = st.fixed_dictionaries(
    {
        "event_id": texts | st.integers(),
        "supply_point_id": st.sampled_from([POINT, POINT, GAS_POINT, int(GAS_POINT), POINT[1:]]),
        "previous_read_date": st.sampled_from(["2026-01-09", "2026-01-08T15:00:00Z"]),
        "read_date": st.sampled_from([0, 2, 2, 2, 31, 45, 46]).map(lambda n: str(date(2026, 1, 9) + timedelta(n))),
    },
    optional={"usage": quantities, "half_hours": st.sampled_from([["0.20", "0"] * 48, [0.5] * 96, [1] * 95])},
)


def outcome(parse, fields):
    try:
        return parse(json.dumps(fields).encode())
    except Rejected as error:
        return error.message


@settings(max_examples=600)
@given(plain_reads, st.dictionaries(st.sampled_from(list(read())), odd, max_size=1), st.integers(0, 15))
def test_the_quick_decoder_takes_or_refuses_a_read_as_pydantic_would(fields, spoilt, dropped):
    fields = {name: value for n, (name, value) in enumerate((fields | spoilt).items()) if n != dropped}
    quick = outcome(lambda event: checked_read(decode_object(event)), fields)
    assert quick == outcome(lambda event: parse_read(json.loads(event, parse_float=Decimal)).plain(), fields)


def test_each_plain_type_has_the_fields_of_its_model_in_their_order():
    assert tuple(Read.model_fields) == READ_FIELDS
    assert tuple(Contract.model_fields) == CONTRACT_FIELDS
    assert tuple(Bill.model_fields) == type(stored_bill(bill_for(read()).plain().to_json())).__struct_fields__


def test_a_read_is_written_with_what_its_producer_said_beyond_its_values():
    taken = checked_read(read(event_id="r1", revision=1, supply_starts=False, stated="a producer's own", note=[1]))
    heading = f'"event_id":"r1","supply_point_id":"{POINT}","previous_read_date":"2026-01-09","read_date":"2026-02-09"'
    others = '"stated":"a producer\'s own","note":[1]'
    assert taken.to_json().decode() == f'{{{heading},"usage":"260",{others},"supply_starts":false}}'
    assert taken.to_event().decode() == f'{{{heading},"usage":"260","supply_starts":false,"revision":1,{others}}}'
    assert stored_read(taken.to_json()).to_json() == taken.to_json()


@given(
    st.fixed_dictionaries(
        {"customer_id": texts},
        optional={
            "valid_to": st.just("2030-03-31"),
            "kva": st.sampled_from([8, "8.50"]),
            "kw": st.just("0.5"),
            "meters": st.integers(1, 3),
            "region": st.just("chubu"),
            "district": texts,
            "customer_name": texts,
            "direct_debit": st.booleans(),
            "large_volume": st.booleans(),
            "demand_history": st.dictionaries(st.sampled_from(["2025-06", "2025-07"]), quantities),
            "supply_starts": st.booleans(),
            "options": st.lists(texts, max_size=2),
            "levy_relief_percent": st.sampled_from([0, 80]),
        },
    )
)
@example({"demand_history": {"2025-06": "0.0000001"}})
def test_a_stored_contract_opens_as_the_model_would_open_it(fields):
    body = parse_contract(contract(**fields)).model_dump_json(exclude_defaults=True).encode()
    quick, modelled = stored_contract(body), Contract.model_validate_json(body)
    assert repr(msgspec.structs.asdict(quick)) == repr(vars(modelled))
    assert (quick.to_json(), quick.supply_region) == (body, modelled.supply_region)


@pytest.mark.parametrize("damage", [(b'"amperes":30', b'"amperes":"x"'), (b'"plan"', b'"plam"')])
def test_a_damaged_stored_contract_is_refused(damage):
    with pytest.raises(ValueError, match=r"amperes|plan"):
        stored_contract(parse_contract(contract(amperes=30)).to_json().replace(*damage))


def test_a_batch_with_an_invalid_entry_can_be_collected():
    """Its error leads, by its traceback, back to the batch."""

    def parse_a_batch():
        arrivals = [parse_entry(Entry(b"1-0", [DATA, b"{}"]))]
        return weakref.ref(arrivals[0].invalid[0])

    error = parse_a_batch()
    gc.collect()
    assert error() is None


METERS = [
    {"previous_reading": "1000", "reading": "1150.0", "meter_id": "old"},
    {"previous_reading": 0, "reading": 45, "multiplier": 2},
]


@pytest.mark.parametrize("fields", [read(), read(usage=None, registers=METERS, multiplier="1.0", note="x")])
def test_a_read_is_the_same_after_it_has_waited_on_disk(fields):
    before = checked_read(fields)
    after = pickle.loads(pickle.dumps(before))
    assert (after.digest(), after.to_json(), after.to_event()) == (before.digest(), before.to_json(), before.to_event())


def test_the_digest_of_a_read_with_registers_never_changes():
    """Ledgers store it. It is the hash of this text, in which the meters' order and numbers play no part."""
    meter = "[('multiplier', '{}'), ('previous_reading', '{}'), ('reading', '{}'), ('register_digits', 'None')]"
    text = f"read_date=2026-02-09;registers={meter.format(1, 1000, 1150)},{meter.format(2, 0, 45)}"
    digests = {checked_read(read(usage=None, registers=meters)).digest() for meters in (METERS, METERS[::-1])}
    assert digests == {blake2b(text.encode(), digest_size=8).hexdigest()} == {"325c78dc12a12564"}
