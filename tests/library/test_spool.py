"""Items that wait on disk."""

from ryokin.spool import Spool


def test_items_come_back_by_key_and_in_the_order_in_which_they_came():
    spool = Spool()
    for key, item in [("b", 1), (("a", None), 2), ("a", 3), ("b", 4), ("\udc80", 5)]:
        spool.add(key, item)
    assert list(spool) == [1, 2, 3, 4, 5]
    assert list(map(list, spool.groups())) == [[1, 4], [2], [3], [5]]
    assert list(spool.sorted_groups()) == [[5], [3], [1, 4], [2]]
    spool.put("b", 6)
    assert (spool.at("b"), spool.at("c"), "a" in spool, "c" in spool) == ([6], [], True, False)
