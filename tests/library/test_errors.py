import pickle

from ryokin.errors import NoStore
from ryokin_messages.message import Message


def test_a_store_that_fails_in_a_worker_process_is_reported_whole_by_its_parent():
    error = pickle.loads(pickle.dumps(NoStore("archive", Message("archive.none"))))

    assert type(error) is NoStore
    assert error.store == "archive"
    assert error.detail == Message("archive.none")
