"""Registers, exchanges, and two forms of one usage."""

import json

import pytest

from ryokin import Bill, parse_read
from testbed.rating import bill_for, rejection_for
from testbed.samples import GAS_POINT, contract, read

GAS = contract(supply_point_id=GAS_POINT, plan="katene-gas-2")
SERIES = ["0.25"] * 31 * 48  # 372 kWh


def meter(previous, reading, **more):
    return {"previous_reading": previous, "reading": reading, **more}


@pytest.mark.parametrize(
    ("terms", "registers", "usage"),
    [
        (contract(), [meter("0", "100.3"), meter("0", "100.3")], 201),
        (contract(), [meter(99990, 20, register_digits=5), meter(3, 8, multiplier=40)], 230),
        (GAS, [meter("10.9", "20.1"), meter("0.9", "5.0")], 15),
    ],
)
def test_meters_are_summed_and_then_rounded_once(terms, registers, usage):
    bill = bill_for(read(supply_point_id=terms["supply_point_id"], usage=None, registers=registers), terms)
    assert (bill.usage, bill.lines[0].quantity) == (usage, 1 if terms is GAS else 3)


@pytest.mark.parametrize(
    ("fields", "kept", "usage"),
    [
        (meter("1000.4", "1261.0") | {"usage": "260"}, "reading", 261),
        ({"registers": [meter(0, 100), meter(0, 160)]}, "registers", 260),
        ({"usage": "372.9", "half_hours": SERIES}, "half_hours", 372),
        (meter(10, 22, multiplier=31) | {"usage": 372, "half_hours": SERIES}, "half_hours", 372),
        ({"usage_by_band": {"day": 100, "night": "160.6"}}, "usage_by_band", 261),
    ],
)
def test_forms_that_agree_are_billed_by_the_finest_which_alone_is_recorded(fields, kept, usage):
    bill = bill_for(read(**fields))
    recorded = json.loads(bill.inputs.read.to_event()).keys() - read(usage=None).keys() - {"previous_reading"}
    assert (recorded, bill.usage) == ({kept}, usage)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (meter(1000, 1261), "usage: gives 260, but the readings give 261"),
        ({"half_hours": SERIES}, "gives 260, but the half hours give 372;"),
        ({"usage_by_band": {"day": 259}}, "gives 260, but the bands give 259"),
        ({"usage": None, "registers": []}, "registers: '[]' is not a list of 1 to"),
        ({"usage": None, "registers": [meter(0, 1), {"reading": 1}]}, "registers.1.previous_reading: is missing"),
        ({"usage": None, "registers": [meter(0, 1, multipler=20)]}, "did you mean multiplier"),
        ({"usage": None, "registers": [meter(0, 1), meter(5, 4)]}, "registers.1.reading: 4 is below"),
        ({"usage": None, "registers": [meter(0, 1)], "multiplier": 20}, "give it inside each meter"),
        ({"usage": None, "registers": [meter(0, 1, meter_id="M")] * 2}, "names one meter twice"),
    ],
)
def test_what_disagrees_is_refused_with_its_figures(fields, words):
    assert words in rejection_for(read(**fields)).message


@pytest.mark.parametrize(("previous", "reading", "suggested"), [(99900, 160, True), (45210, 45209, False)])
def test_digits_are_suggested_only_where_a_rollover_could_be_true(previous, reading, suggested):
    message = rejection_for(read(usage=None, **meter(previous, reading))).message
    assert ("register_digits" in message, "true-up" in message) == (suggested, not suggested)


@pytest.mark.parametrize("own", [{"registers": 2}, {"register": "A"}, {"meterId": "A"}, {"meter_id": {"a": 1}}])
def test_a_producers_own_fields_under_the_new_names_still_pass(own):
    assert bill_for(read(**own)).total_yen == 7110


def test_a_version_1_bill_whose_read_had_registers_of_its_own_still_opens():
    bill = bill_for(read()).model_dump(mode="json")
    bill["inputs"]["read"]["registers"] = [meter(0, 5)]
    assert Bill.model_validate_json(json.dumps(bill)).inputs.read.usage == 260


def test_the_digest_goes_by_what_decides_the_bill():
    meters = [meter(0, 100, meter_id="A"), meter(0, "160.0")]
    same = [{"registers": meters}, {"registers": [meter(0, 160), meter(0, 100)], "revision": 2, "supply_ends": False}]
    other = [{"registers": meters[:1]}, {"registers": meters, "estimated": True}, {"usage": 260}]
    assert len({parse_read(read(**{"usage": None} | fields)).digest() for fields in same}) == 1
    assert len({parse_read(read(**{"usage": None} | fields)).digest() for fields in same + other}) == 4
