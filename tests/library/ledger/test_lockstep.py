"""Reads that are decided together, step by step, get what each would get alone."""

from ryokin import load_catalog
from ryokin.events.contract import checked_contract
from ryokin.events.read import checked_read
from ryokin.events.rejection import Source
from ryokin.ledger.book import Book
from ryokin.ledger.codec.accounts import decode_account
from ryokin.ledger.decision import decide
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.revisions import Policy
from testbed.samples import contract, point, read

# Billed, doubted, without a price, voided, and billed again after those.
CHANGES = [
    {},
    {"usage": "9999"},
    {"previous_read_date": "2040-01-09", "read_date": "2040-02-09"},
    {"usage": None, "voided": True},
    {"usage": "0"},
]


def books_and_reads(outcomes):
    for number, changes in enumerate(CHANGES, start=1):
        own = point(number)
        versions = [checked_contract(contract(supply_point_id=own))]
        fields = read(supply_point_id=own, event_id=f"read-{number}", **changes)
        book = Book(own, decode_account(own, (b"", b"")), versions, Policy(load_catalog()), outcomes)
        yield book, checked_read(fields), Source(f"{number}-0", b"{}")


def test_deciding_in_lockstep_gives_the_outcomes_of_deciding_one_at_a_time():
    alone, together = Outcomes(), Outcomes()
    for book, *arrival in books_and_reads(alone):
        book.receive(*arrival)
    decisions = [(book, book.take(*arrival)) for book, *arrival in books_and_reads(together)]
    decide([decision for _, decision in decisions])
    for book, decision in decisions:
        book.conclude(decision)
    assert together == alone
    assert (len(alone.bills), len(alone.rejections)) == (2, 2)
