"""The quick ways to build and write an event give what its model gives."""

from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum

import msgspec
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ryokin import Contract, Read, Rejected, parse_contract, parse_read
from ryokin.events.stored_contract import stored_contract
from ryokin.events.validation import validate
from testbed.samples import GAS_POINT, POINT, contract, read

Name = StrEnum("Name", ["first"])
odd = st.sampled_from([None, "", " ", True, -1, 1.5, [], "a\n", "\ud800", "x" * 201])
texts = st.text(st.characters(exclude_categories=["Cc", "Cs", "Z"]), min_size=1, max_size=8)
days = st.integers(-2, 48).map(lambda n: date(2026, 1, 9) + timedelta(n))
quantities = st.decimals(0, 10**6, places=2) | st.integers(0, 900) | st.sampled_from(["1E+2", "0260", "0.0000001"])
BASIC = {
    "event_id": texts | st.integers() | st.just(Name.first),
    "supply_point_id": st.sampled_from([POINT, GAS_POINT, int(GAS_POINT), POINT[1:]]),
    "previous_read_date": st.sampled_from(["2026-01-09", "2026-01-08T15:00:00Z"]),
    "read_date": days | days.map(str),
    "usage": quantities | quantities.map(str),
}


def outcome(parse, fields):
    try:
        parsed = parse(fields)
    except Rejected as error:
        return error.message
    return parsed, repr(parsed), parsed.model_fields_set, parsed.model_extra, parsed.to_json()


@settings(max_examples=600)
@given(st.fixed_dictionaries(BASIC), st.dictionaries(st.sampled_from(list(BASIC)), odd, max_size=1), st.integers(0, 15))
def test_a_basic_read_is_taken_or_refused_as_the_model_would(fields, spoilt, dropped):
    fields = {name: value for n, (name, value) in enumerate((fields | spoilt).items()) if n != dropped}
    assert outcome(parse_read, fields) == outcome(lambda given: validate(Read, given), fields)


@given(
    st.fixed_dictionaries(
        {"event_id": texts},
        optional={
            "meter_id": texts,
            "multiplier": st.sampled_from([1, "1.0", 10]),
            "max_demand_kw": quantities,
            "power_factor": st.integers(1, 100),
            "billing_month": st.just("2026-02"),
            "revision": st.sampled_from([1, "1", 2]),
            "voided": st.booleans(),
            "estimated": st.booleans(),
            "note": texts,
        },
    ),
    st.sampled_from(
        [
            {"usage": "260.50"},
            {"previous_reading": 100, "reading": Decimal("360.5")},
            {"usage_by_band": {"day": "1.0", "夜間": 2}},
            {"half_hours": ["0.20", 0, "1"] * 496},
        ]
    ),
)
def test_a_read_is_written_as_the_model_would_write_it(fields, usage):
    parsed = parse_read(read(**{"usage": None} | usage | fields))
    assert parsed.to_json() == parsed.model_dump_json(exclude_defaults=True).encode()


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
