"""Moves that the contracts imply."""

import json

import pytest

from ryokin import Bill
from testbed.rating import Ledger, bill_for
from testbed.samples import GAS_POINT, contract, read

GAS = contract(supply_point_id=GAS_POINT, plan="katene-gas-2")
CYCLE = {"cycle_start": "2026-01-09", "cycle_end": "2026-02-09"}


def next_customer(day, terms=None):
    return (terms or contract()) | {"valid_from": day, "customer_id": "C2"}


@pytest.mark.parametrize(
    ("versions", "fields", "inferred"),
    [
        ([contract(valid_to="2026-02-08")], {}, ["supply_ends"]),
        ([contract(valid_to="2026-02-09")], {}, []),
        ([contract(valid_to="2026-02-08"), contract(valid_from="2026-02-09", amperes=40)], {}, []),
        ([contract(), next_customer("2026-02-09")], {}, ["supply_ends"]),
        ([contract(valid_to="2026-02-08")], {"supply_ends": False}, []),
        ([contract(valid_to="2026-02-08")], {"supply_ends": True}, []),
        ([GAS | {"valid_to": "2026-02-09"}], {}, ["supply_ends"]),
        ([GAS, next_customer("2026-02-09", GAS)], {}, ["supply_ends"]),
        ([GAS, next_customer("2026-02-10", GAS)], {}, ["supply_ends"]),
        ([contract(valid_from="2026-01-09")], {}, []),
        ([contract(), contract(valid_from="2026-01-09", amperes=40)], {}, []),
        ([contract(valid_from="2026-01-09", supply_starts=True)], {}, ["supply_starts"]),
        ([contract(valid_to="2025-06-30"), next_customer("2026-01-09")], {}, ["supply_starts"]),
        ([GAS, next_customer("2026-01-09", GAS)], {}, ["supply_starts"]),
        ([contract(), next_customer("2026-01-09") | {"valid_to": "2026-02-08"}], {}, []),
        ([contract(valid_to="2026-02-08")], {"supply_starts": True}, []),
        (
            [contract(), next_customer("2026-01-09") | {"valid_to": "2026-02-08"}],
            CYCLE,
            ["supply_starts", "supply_ends"],
        ),
    ],
)
def test_a_flag_is_inferred_as_if_the_read_had_given_it(versions, fields, inferred):
    sent = read(supply_point_id=versions[0]["supply_point_id"], usage=60, **fields)
    bill, told = bill_for(sent, *versions), bill_for(sent | dict.fromkeys(inferred, True), *versions)
    assert (bill.inputs.inferred, bill.inputs.read, bill.lines) == (inferred, told.inputs.read, told.lines)


def test_duplicates_go_by_the_read_as_it_was_sent():
    ledger = Ledger(contract(valid_to="2026-02-08")).receive(read(), read(), read(supply_ends=False))
    assert (ledger.reasons, ledger.outcomes.counts["duplicate"]) == ([], 2)
    assert ledger.receive(read(supply_ends=True)).reasons == ["conflict"]
    sent = Bill.model_validate_json(*ledger.outcomes.bills).inputs.read_as_sent
    assert json.loads(sent.to_json()) == read()


def test_a_held_read_keeps_its_explicit_false():
    ledger = Ledger().receive(read(read_date="2026-01-25", supply_ends=False))
    ledger.contracts = [contract(valid_to="2026-01-24")]
    ledger.retry()
    assert ledger.bills("billing_month") == [("2026-01",)]


def test_a_read_that_spans_two_customers_is_mended_as_its_message_says():
    versions = [contract(valid_to="2026-01-24"), contract(customer_id="C9", valid_from="2026-01-25")]
    ledger = Ledger(*versions).receive(read())
    assert "closing read for that day as this read's next revision" in ledger.account.held[0].message
    ledger.receive(read(read_date="2026-01-25", revision=2), read(previous_read_date="2026-01-25"))
    assert (ledger.bills("customer_id"), ledger.account.held) == ([("C1",), ("C9",)], [])
