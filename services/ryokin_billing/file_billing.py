"""Bills a file without Redis, through the same ledger decisions as the worker."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import date

from ryokin.errors import Rejected
from ryokin.events.rejection import Rejection, Source
from ryokin.files.contracts import ContractFile
from ryokin.ledger.book import Book
from ryokin.ledger.codec.accounts import decode_account, encode_account
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.revisions import Policy
from ryokin.model.read import Read
from ryokin.rating.terms import stored_versions


def bill_offline(
    reads: Iterable[tuple[Read, Source] | Rejection], contracts: ContractFile, policy: Policy
) -> Iterator[Outcomes]:
    """Each read's outcomes, in order. The ledger is a temporary file, so memory stays flat."""
    with closing(sqlite3.connect("")) as ledger:
        ledger.execute("CREATE TABLE stored (point, start, body, PRIMARY KEY (point, start)) WITHOUT ROWID")
        for item in reads:
            outcomes = Outcomes()
            if isinstance(item, Rejection):
                outcomes.rejections.append(item)
            elif problem := contracts.problem_at(item[0].supply_point_id):
                error = Rejected("unknown_contract", f"a contract of this supply point is invalid: {problem}")
                outcomes.reject(error, item[1], item[0].ids)
            else:
                _receive(ledger, *item, contracts, policy, outcomes)
            yield outcomes


def _receive(
    ledger: sqlite3.Connection, read: Read, source: Source, contracts: ContractFile, policy: Policy, outcomes: Outcomes
) -> None:
    """Two rows are the account; the others are its reads, by their starts."""
    point = read.supply_point_id
    stored = dict(ledger.execute("SELECT start, body FROM stored WHERE point = ?", (point,)))
    account = decode_account(point, (stored.pop("latest", b""), stored.pop("older", b"")))
    book = Book(point, account, stored_versions(contracts.versions_at(point), policy.catalog), policy, outcomes)
    book.reads = {date.fromisoformat(start): body for start, body in stored.items()}
    book.receive(read, source)
    changes = [(point, start.isoformat(), body) for start, body in book.written.items() if body]
    latest, older = encode_account(book.account)
    changes += (point, "latest", latest), (point, "older", older)
    ledger.executemany("REPLACE INTO stored VALUES (?, ?, ?)", changes)
