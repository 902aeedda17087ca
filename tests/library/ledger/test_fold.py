"""The events that a ledger puts out fold back into that ledger, in any order and however often each is given."""

import json
from contextlib import suppress
from datetime import date

from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from ryokin import Unusable
from ryokin.events.change import Actor, Change
from ryokin.events.rejection import VoidNote
from ryokin.ledger.archived_facts import Events, facts_of
from ryokin.ledger.contract_versions import Versions, merged
from ryokin.ledger.fold import facts_in, fold_all
from ryokin.ledger.review_actions import mend, release, withdraw
from ryokin.model.bill import stored_bill
from ryokin.values import japan_time
from ryokin_messages.message import verbatim
from testbed.rating import Ledger
from testbed.samples import BILL_ID, POINT, contract, read

START = date(2026, 1, 9)
DATES = [{}, {"previous_read_date": "2026-01-20"}, {"previous_read_date": "2026-10-09", "read_date": "2026-11-09"}]
READS = st.builds(
    lambda dates, usage, revision: read(**dates, usage=usage, voided=usage is None, revision=revision),
    st.sampled_from(DATES),
    st.sampled_from([None, 100, 260, 9000, 9999]),
    st.integers(1, 3),
)
MENDS = [(mend, {"changes": {"usage": usage}, "half_hours": {}}) for usage in ("260", "9000", "9999")]
STEPS = st.lists(READS | st.sampled_from([(release, {}), (withdraw, {}), *MENDS]), max_size=12)


def events_of(outcomes):
    return Events(
        bills=[(stored_bill(body), "") for body in outcomes.bills],
        voids=[(VoidNote.model_validate_json(body).read, "") for body in outcomes.void_notes],
        rejections=outcomes.rejections,
        changes=[(Change.model_validate_json(body), "") for body in outcomes.changes],
    )


def what_decides(account):
    """Not when a read came, nor the words that it waits under."""
    held = {(held.name, held.source_id): account.release_of(held) for held in account.held}
    seen = {dates.get("previous_read_date", str(START)) for dates in DATES}
    entries = [replace(entry, source_id="") for entry in account.entries]
    return entries, held, {day: account.digests_seen(date.fromisoformat(day)) for day in seen}, account.billed_through


@given(STEPS, st.randoms(), st.data())
def test_a_ledgers_events_and_any_earlier_state_of_it_fold_into_that_ledger(steps, chance, data):
    ledger, states = Ledger(contract()), []
    for step in steps:
        states.append(list(facts_in(ledger.account, {})))
        ledger.now_ms += 10
        if isinstance(step, dict):
            ledger.receive(step)
        elif ledger.account.held:
            with suppress(Unusable):
                ledger.decide(step[0], **step[1])
    facts = [*facts_of(events_of(ledger.outcomes), json.loads)] * 2 + data.draw(st.sampled_from([[], *states]))
    chance.shuffle(facts)
    assert what_decides(fold_all(facts)) == what_decides(ledger.account)


def logged(kind, at_ms, **details):
    return Change.model_validate_json(
        Actor("desk", "why", japan_time(at_ms)).logs(kind, POINT, verbatim(""), **details)
    )


def test_a_waiver_as_version_2_logged_it_outlasts_an_adjustment_but_not_a_correction():
    ledger = Ledger(contract()).receive(*(read(revision=number) for number in (1, 2, 3)))
    bills = [(stored_bill(body), f"{n}000-0") for n, body in enumerate(ledger.outcomes.bills, start=1)]
    changes = [
        (logged("rebill", 1500, bill_id=BILL_ID, waived_yen=321, still_waived_yen=321), "1500-0"),
        (logged("adjustment", 2000, bill_id=BILL_ID, revision=2), "2000-0"),
    ]
    waived = []
    for count in (1, 2, 3):
        events = Events(bills=bills[:count], changes=changes[:count])
        account = fold_all(facts_of(events, json.loads))
        waived.append((waiver := account.waiver_on(account.entries.at(START))) and waiver.yen)
    assert waived == [321, 321, None]


def test_a_replacement_as_version_2_logged_it_drops_the_older_versions_of_any_copy():
    def versions(*stamps):
        return [[day, [ms, 0], contract(valid_from=day)] for day, ms in stamps]

    both = logged("contract", 2, versions=versions(("2024-04-01", 1), ("2025-06-01", 2)), dropped=[])
    replaced = logged("contract", 3, versions=versions(("2024-04-01", 3)), dropped=["2025-06-01"])
    for order in ([both, replaced], [replaced, both]):
        assert list(merged(*map(Versions.logged_in, order)).bodies) == ["2024-04-01"]
