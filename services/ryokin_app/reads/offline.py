"""Bills a file without Redis, through the same ledger decisions as the worker."""

from collections.abc import Iterable, Iterator
from datetime import date

from ryokin.errors import Rejected
from ryokin.events.rejection import Rejection, Source
from ryokin.files.contracts import ContractFile
from ryokin.files.reads.from_fields import ReadOrRejection
from ryokin.ledger.book import Book
from ryokin.ledger.codec.accounts import decode_account, encode_account
from ryokin.ledger.codec.seal import Stored
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.revisions import Policy
from ryokin.model.read import Read
from ryokin.rating.terms import stored_versions
from ryokin.spool import Spool
from ryokin_messages.message import Message

# Each supply point's account, and its reads by their starts.
_Ledger = Spool[tuple[Stored, dict[date, bytes]]]


def bill_offline(reads: Iterable[ReadOrRejection], contracts: ContractFile, policy: Policy) -> Iterator[Outcomes]:
    """Each read's outcomes, in order. The ledger is a temporary file, so memory stays flat."""
    ledger = _Ledger()
    for item in reads:
        outcomes = Outcomes()
        if isinstance(item, Rejection):
            outcomes.rejections.append(item)
        elif problem := contracts.problem_at(item[0].supply_point_id):
            error = Rejected("unknown_contract", Message("contract.invalid", problem=problem))
            outcomes.reject(error, item[1], item[0].ids)
        else:
            outcomes = _receive(ledger, *item, contracts, policy)
        yield outcomes


def _receive(ledger: _Ledger, read: Read, source: Source, contracts: ContractFile, policy: Policy) -> Outcomes:
    point = read.supply_point_id
    stored, reads = next(iter(ledger.at(point)), ((b"", b""), {}))
    versions = stored_versions(contracts.versions_at(point), policy.catalog)
    book = Book(point, decode_account(point, stored), versions, policy, Outcomes(), reads)
    book.receive(read, source)
    # Only another month's demand calls for an earlier read.
    reads = {start: book.reads[start] for start in book.account.demand_based()}
    ledger.put(point, (encode_account(book.account), reads))
    return book.outcomes
