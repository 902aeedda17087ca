import pickle

from ryokin.errors import Invalid, NoStore
from ryokin_messages.message import Message


def test_a_store_that_fails_in_a_worker_process_is_reported_whole_by_its_parent():
    error = pickle.loads(pickle.dumps(NoStore("archive", Message("archive.none"))))

    assert type(error) is NoStore
    assert error.store == "archive"
    assert error.detail == Message("archive.none")


def test_so_is_any_other_explained_error():
    error = pickle.loads(pickle.dumps(Invalid({"usage": Message("field.missing")})))

    assert (type(error), error.reason) == (Invalid, "invalid_read")
    assert error.problems == {"usage": Message("field.missing")}
    assert str(error).startswith("usage: is missing")
