"""An account's periods answer from their text as a plain list of them would."""

from datetime import date, timedelta
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from ryokin.ledger.account import Account
from ryokin.ledger.periods import Billed, PeriodEntry

days = st.integers(0, 200).map(lambda n: date(2025, 11, 1) + timedelta(n))


@st.composite
def entries(draw):
    """They may overlap, as after a restore. Only a void can be longer than 45 days."""
    start, live = draw(days), draw(st.booleans())
    billed = Billed(draw(st.sampled_from("AB")), "otoku", "low_voltage", "chubu", "2026-02", 1, Decimal(0), None, None)
    end = start + timedelta(draw(st.integers(1, 45 if live else 90)))
    names = {"read_revision": 1, "bill_revision": 1, "digest": "d", "source_id": "s"}
    return PeriodEntry(start=start, end=end, live=live, billed=billed, usage=draw(st.integers(0, 9)), **names)


@given(st.lists(entries(), max_size=6), days, days)
def test_periods_agree_with_a_plain_list(entered, day, since):
    account = Account()
    for entry in entered:
        account.entries = account.entries.with_entry(entry)
    periods = Account.decode("", account.encode()).entries
    plain = sorted({entry.start: entry for entry in entered}.values(), key=lambda entry: entry.start)

    assert (list(periods), len(periods), bool(periods)) == (plain, len(plain), bool(plain))
    assert periods.ended_by(day) == [entry for entry in plain if entry.end <= day]
    own = [e for e in reversed(plain) if e.live and since <= e.start < day and e.billed.customer_id == "A"]
    assert list(periods.usage_before(day, since, "A")) == [(e.usage, (e.end - e.start).days) for e in own]
    if any(entry.start >= day or (entry.live and entry.end > day) for entry in plain):
        assert not periods.plainly_end_by(day)
    if all(entry.end <= day for entry in plain) and all((day - entry.start).days > 45 for entry in plain[:-1]):
        assert periods.plainly_end_by(day)
