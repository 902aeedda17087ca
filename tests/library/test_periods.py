"""An account's periods answer from their text as a plain list of them would."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ryokin.errors import Unusable
from ryokin.ledger.account import Account
from ryokin.ledger.periods import Billed, PeriodEntry
from ryokin.months import day_in, shift

days = st.integers(0, 200).map(lambda n: date(2025, 11, 1) + timedelta(n))


@st.composite
def entries(draw):
    """They may overlap, as after a restore. Only a void can be longer than 45 days."""
    start, live = draw(days), draw(st.booleans())
    billed = Billed(draw(st.sampled_from("AB")), "otoku", "low_voltage", "chubu", "2026-02", 1, Decimal(0), None, None)
    end = start + timedelta(draw(st.integers(1, 45 if live else 90)))
    names = {"read_revision": 1, "bill_revision": 1, "digest": "d", "source_id": "s"}
    return PeriodEntry(start=start, end=end, live=live, billed=billed, usage=draw(st.integers(0, 9)), **names)


def through_storage(account):
    return Account.decode("", *account.encode())


def month_number(n, customer="A"):
    billed = Billed(customer, "otoku", "low_voltage", "chubu", shift("2020-02", n), n, Decimal(0), None, None)
    dates = {"start": day_in(shift("2020-01", n), 9), "end": day_in(shift("2020-02", n), 9)}
    return PeriodEntry(**dates, read_revision=1, bill_revision=1, digest="d", source_id="s", live=True, billed=billed)


def billed_in_turn(periods, history_months=36):
    """The stored values after each."""
    account = Account()
    for entry in periods:
        account.entries = account.entries.with_entry(entry)
        account.close_history(entry.end, history_months)
        yield account.encode()
        account = through_storage(account)


@given(st.lists(entries(), max_size=14), days, days)
def test_periods_agree_with_a_plain_list(entered, day, since):
    account = Account()
    for entry in entered:
        account.entries = account.entries.with_entry(entry)
        account = through_storage(account)
    periods = account.entries
    plain = sorted({entry.start: entry for entry in entered}.values(), key=lambda entry: entry.start)

    assert (list(periods), len(periods), bool(periods)) == (plain, len(plain), bool(plain))
    assert periods.ended_by(day) == [entry for entry in plain if entry.end <= day]
    own = [e for e in reversed(plain) if e.live and since <= e.start < day and e.billed.customer_id == "A"]
    found = periods.usage_if_all(lambda usage, _: usage > 0, customer_id="A", since=since, before=day)
    assert found == [(e.usage, (e.end - e.start).days) for e in own if all(e.usage for e in own)]
    if any(entry.start >= day or (entry.live and entry.end > day) for entry in plain):
        assert not periods.plainly_end_by(day)
    if all(entry.end <= day for entry in plain) and all((day - entry.start).days > 45 for entry in plain[:-1]):
        assert periods.plainly_end_by(day)


@given(st.lists(entries(), max_size=14), st.data())
def test_periods_that_are_dropped_stay_dropped_and_take_their_customers_along(entered, data):
    account, plain = Account(), {entry.start: entry for entry in entered}
    for entry in entered:
        account.entries = account.entries.with_entry(entry)
    while plain:
        account = through_storage(account)
        gone = data.draw(st.lists(st.sampled_from(sorted(plain)[:4]), min_size=1, unique=True))
        account.entries = account.entries.without([plain.pop(start) for start in gone])
        periods = through_storage(account).entries
        assert list(periods) == [plain[start] for start in sorted(plain)]
        assert {party[0] for party in periods.parties} == {entry.billed.customer_id for entry in plain.values()}


@given(st.integers(1, 40), st.lists(st.sampled_from("AAAAAAAB"), min_size=1, max_size=60))
def test_month_after_month_an_account_holds_just_its_history(history_months, customers):
    periods = [month_number(n, customer) for n, customer in enumerate(customers)]
    for count, stored in enumerate(billed_in_turn(periods, history_months), start=1):
        account = Account.decode("", *stored)
        # Those that end in the latest month, and in as many before it.
        assert list(account.entries) == periods[:count][-history_months - 1 :]
        assert account.encode() == stored


def test_older_periods_are_seldom_written_again_even_while_the_oldest_are_dropped():
    stored = list(billed_in_turn(map(month_number, range(100))))[40:]
    assert len({older for _, older in stored}) <= len(stored) / 4 + 1
    assert max(latest.count(b"\n") - 1 for latest, _ in stored) <= 8
    assert max(b"".join(values).count(b"\n") - 1 for values in stored) <= 37 + 6


def test_either_value_without_its_own_other_is_damage():
    stored = list(billed_in_turn(map(month_number, range(24))))
    (_, earlier), (latest, older) = stored[12], stored[23]
    for values in [(latest, b""), (b"", older), (latest, earlier), (latest, older.replace(b",5,", b",6,"))]:
        with pytest.raises(Unusable, match="damaged"):
            Account.decode("", *values)
