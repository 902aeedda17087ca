"""The worker's structs of a read and of a contract give what the models give."""

import gc
import json
import weakref
from datetime import date, timedelta

import msgspec
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ryokin import Contract, Read, Rejected, parse_contract, parse_read
from ryokin.events.plain_read import PlainRead, as_model, parse_any_read
from ryokin.events.stored_contract import stored_contract
from ryokin.events.validation import decode_object
from ryokin_billing.arrivals import parse_entry
from ryokin_streams.entries import DATA, Entry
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
LOOKED_AT = [*set(Read.model_fields) - {"register_digits"}, "period", "usage_form", "series"]


def outcome(parse, fields):
    try:
        parsed = parse(decode_object(json.dumps(fields).encode()))
    except Rejected as error:
        return error.message
    values = [getattr(parsed, name) for name in LOOKED_AT]
    return values, list(parsed.meters), parsed.to_json(), parsed.digest(), as_model(parsed)


@settings(max_examples=600)
@given(plain_reads, st.dictionaries(st.sampled_from(list(read())), odd, max_size=1), st.integers(0, 15))
def test_a_plain_read_is_taken_or_refused_as_the_model_would(fields, spoilt, dropped):
    fields = {name: value for n, (name, value) in enumerate((fields | spoilt).items()) if n != dropped}
    assert outcome(parse_any_read, fields) == outcome(parse_read, fields)


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        (read(), PlainRead),
        ({name: value for name, value in read(half_hours=[0.5] * 1488).items() if name != "usage"}, PlainRead),
        (read(supply_starts=False), Read),
        (read(note="kept in the bill"), Read),
    ],
)
def test_only_a_read_with_nothing_more_to_say_is_plain(fields, kind):
    assert type(parse_any_read(decode_object(json.dumps(fields).encode()))) is kind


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
    body = parse_contract(contract(**fields)).to_json()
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
