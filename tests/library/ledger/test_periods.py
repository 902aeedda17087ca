"""An account's periods, through their stored pages, answer as a plain list of them would."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ryokin.errors import Unusable
from ryokin.ledger.account import Account
from ryokin.ledger.codec.accounts import decode_account, encode_account
from ryokin.ledger.fold import Revised, close_history, fold
from ryokin.model.period_entries import Billed, PeriodEntry
from ryokin.months import day_in, shift

days = st.integers(0, 400).map(lambda n: date(2025, 11, 1) + timedelta(n))
NAMES = {"read_revision": 1, "bill_revision": 1, "digest": "d", "source_id": "s"}


@st.composite
def entries(draw):
    """They may overlap, as after a failover. Only a void can be longer than 45 days."""
    start, live = draw(days), draw(st.booleans())
    billed = Billed(draw(st.sampled_from("AB")), "otoku", "low_voltage", "chubu", "2026-02", 1, Decimal(0), None, None)
    end = start + timedelta(draw(st.integers(1, 45 if live else 90)))
    return PeriodEntry(start=start, end=end, live=live, billed=billed, usage=draw(st.integers(0, 9)), **NAMES)


def through_storage(account):
    return decode_account("", encode_account(account))


def month_number(n, demand_kw=None):
    billed = Billed("A", "otoku", "low_voltage", "chubu", shift("2020-02", n), n, Decimal(0), demand_kw, demand_kw)
    dates = {"start": day_in(shift("2020-01", n), 9), "end": day_in(shift("2020-02", n), 9)}
    return PeriodEntry(**dates, live=True, billed=billed, **NAMES)


def billed_in_turn(periods, history_months=36):
    """After each: the stored values, and the starts of the periods that have left them."""
    account = Account()
    for entry in periods:
        account, gone = close_history(fold(account, Revised(entry)), history_months)
        yield encode_account(account), gone
        account = through_storage(account)


@given(st.lists(entries(), max_size=30), days, st.integers(1, 45))
def test_periods_agree_with_a_plain_list(entered, day, length):
    account = Account()
    for entry in entered:
        account = through_storage(Account(account.entries.with_entry(entry)))
    periods, end = account.entries, day + timedelta(length)
    plain = sorted({entry.start: entry for entry in entered}.values(), key=lambda entry: entry.start)

    assert (list(periods), bool(periods)) == (plain, bool(plain))
    assert [periods.at(entry.start) for entry in plain] == plain
    assert periods.at(day) == next((entry for entry in plain if entry.start == day), None)
    assert periods.since(day) == [entry for entry in plain if entry.start >= day]
    assert list(periods.before(day)) == [entry for entry in reversed(plain) if entry.start < day]
    overlapping = [e for e in plain if e.live and e.start != day and e.start < end and day < e.end]
    assert periods.overlapping(day, end) == next(iter(overlapping), None)
    closed, gone = periods.closed_to(day)
    assert list(through_storage(Account(closed)).entries) == [entry for entry in plain if entry.end > day]
    assert set(gone) <= {entry.start for entry in plain if entry.end <= day}


@given(st.integers(1, 40), st.integers(1, 60), st.sampled_from([None, 100]))
def test_month_after_month_an_account_holds_just_its_history(history_months, months, demand_kw):
    periods = [month_number(n, demand_kw) for n in range(months)]
    for count, (stored, _) in enumerate(billed_in_turn(periods, history_months), start=1):
        account = decode_account("", stored)
        # Those that end in the latest month, and in as many before it. Demand is kept for a year more.
        assert list(account.entries) == periods[:count][-history_months - (13 if demand_kw else 1) :]
        assert encode_account(account) == stored


def test_older_periods_are_seldom_written_again_and_each_leaves_once():
    periods = list(map(month_number, range(100)))
    stored, gone = zip(*billed_in_turn(periods), strict=True)
    assert len({older for _, older in stored[40:]}) <= 60 / 3 + 1
    left = [start for starts in gone for start in starts]
    assert (left, len(left) > 100 - 37 - 6) == ([entry.start for entry in periods[: len(left)]], True)


def test_either_value_without_its_own_other_is_damage():
    stored = [values for values, _ in billed_in_turn(map(month_number, range(24)))]
    (_, earlier), (latest, older) = stored[12], stored[23]
    for values in [(latest, b""), (b"", older), (latest, earlier), (latest, older.replace(b"2020", b"2021"))]:
        with pytest.raises(Unusable, match="damaged"):
            decode_account("", values)
