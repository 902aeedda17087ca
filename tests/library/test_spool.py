"""Items that wait on disk."""

import pytest

from ryokin.events.read import checked_read
from ryokin.model.history import HistoryRow
from ryokin.spool import Spool, pages_of
from ryokin_messages.message import Message, within
from testbed.samples import read


def test_items_come_back_by_key_and_in_the_order_in_which_they_came():
    spool = Spool()
    for key, item in [("b", 1), (("a", None), 2), ("a", 3), ("b", 4), ("\udc80", 5)]:
        spool.add(key, item)
    assert list(spool) == [1, 2, 3, 4, 5]
    assert list(map(list, spool.groups())) == [[1, 4], [2], [3], [5]]
    assert list(spool.sorted_groups()) == [[5], [3], [1, 4], [2]]
    spool.put("b", 6)
    assert (spool.at("b"), spool.at("c"), "a" in spool, "c" in spool) == ([6], [], True, False)


# A byte of a file's name that is not UTF-8 comes back as the escape that a message shows for it.
@pytest.mark.parametrize(("name", "shown"), [("過去実績.csv", "過去実績.csv"), ("\udc80.csv", r"\udc80.csv")])
def test_items_of_a_known_kind_come_back_whole_however_many_there_are(name, shown):
    meter = {"previous_reading": "10.50", "reading": "30", "multiplier": "1"}
    forms = [
        read(usage="260.0", revision=1),
        read(usage=None, registers=[meter, meter | {"multiplier": "20"}]),
        read(usage=None, half_hours=["0.10"] * 31 * 48),
    ]
    second_row = Message("place.row", number=2)
    place = within(name, second_row)
    rows = [HistoryRow(place.record(), checked_read(forms[n % 3]), "顧客", 10**30, None, None) for n in range(450)]
    spool = Spool(HistoryRow)
    for number, row in enumerate(rows):
        spool.add(number % 2, row)
    back = [row for own in spool.sorted_groups() for row in own]
    for row, given in zip(back, rows[::2] + rows[1::2], strict=True):
        assert row.read.to_event() == given.read.to_event()
        assert (row.place, row.customer_id, row.total_yen) == (within(shown, second_row), "顧客", 10**30)


def test_the_last_page_has_what_is_left():
    assert list(pages_of(range(5), 2)) == [[0, 1], [2, 3], [4]]
    assert list(pages_of([], 2)) == []
