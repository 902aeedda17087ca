"""An account as it is stored: two values, so that a month's read decodes and rewrites little.

The first is a seal, and the JSON of `_Head`, with the latest periods and a page that is still filling. The second
has the full pages and any history, compressed, and changes only every few months. A struct is written as an array
of its fields, so a new field goes at the end, with a default.
"""

import zlib
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import msgspec

from ryokin.ledger.account import Account
from ryokin.ledger.codec import version_2
from ryokin.ledger.codec.seal import SEAL_BYTES, Stored, sealed, unsealed
from ryokin.ledger.codec.version_1 import is_version_1
from ryokin.ledger.held import Held
from ryokin.ledger.rulings import Ruling
from ryokin.model.history import PastPeriod
from ryokin.model.period_entries import Page, PeriodEntry, Periods

FORMAT = 3
_PAGE_ENTRIES = 6
# A new read is compared with the two periods before it.
_LATEST_ENTRIES = 2
# A page is about a kilobyte, and a larger window would only take longer to set up.
_WINDOW_BITS = -10


class _FullPage(msgspec.Struct, array_like=True, frozen=True, gc=False):
    end: date
    packed: msgspec.Raw  # a string in Base64, which is passed along unread

    def entries(self) -> Sequence[PeriodEntry]:
        return _entries_in(bytes(self.packed))


class _FillingPage(msgspec.Struct, array_like=True, frozen=True, gc=False):
    end: date = date.min
    encoded: Sequence[msgspec.Raw] = ()

    def entries(self) -> Sequence[PeriodEntry]:
        return list(map(_entry, self.encoded))

    def with_entry(self, entry: PeriodEntry) -> "_FillingPage":
        return _FillingPage(max(self.end, entry.end), [*self.encoded, msgspec.Raw(_encode(entry))])

    def packed(self) -> _FullPage:
        return _FullPage(self.end, _pack(self.encoded))


class _PackedHistory(msgspec.Struct, array_like=True, frozen=True, gc=False):
    end: date
    packed: msgspec.Raw

    def periods(self) -> Sequence[PastPeriod]:
        return _periods_in(bytes(self.packed))


class _Older(msgspec.Struct, array_like=True, gc=False):
    pages: Sequence[_FullPage] = ()
    history: _PackedHistory | None = None


class _Head(msgspec.Struct, array_like=True, gc=False):
    closed_before: date
    billed_through: date | None
    has_demand: bool
    filling: _FillingPage | None
    latest: Sequence[PeriodEntry]
    held: Sequence[Held]
    rulings: Sequence[Ruling]


_encode = msgspec.json.Encoder().encode
_head = msgspec.json.Decoder(_Head).decode
_older = msgspec.json.Decoder(_Older).decode
_entry = msgspec.json.Decoder(PeriodEntry).decode
_entries = msgspec.json.Decoder(tuple[PeriodEntry, ...]).decode
_past_periods = msgspec.json.Decoder(tuple[PastPeriod, ...]).decode


def _pack(items: Sequence[object]) -> msgspec.Raw:
    packer = zlib.compressobj(level=1, wbits=_WINDOW_BITS, memLevel=4)
    return msgspec.Raw(_encode(packer.compress(_encode(items)) + packer.flush()))


def _unpack(packed: bytes) -> bytes:
    return zlib.decompress(msgspec.json.decode(packed, type=bytes), wbits=_WINDOW_BITS)


@lru_cache(maxsize=256)
def _entries_in(packed: bytes) -> Sequence[PeriodEntry]:
    return _entries(_unpack(packed))


@lru_cache(maxsize=256)
def _periods_in(packed: bytes) -> Sequence[PastPeriod]:
    return _past_periods(_unpack(packed))


def decode_account(supply_point_id: str, stored: Stored) -> Account:
    """Raises `Unusable`. One of version 1 cannot be decoded without its reads; see `version_1`."""
    first, older = stored
    if not first and not older:
        return Account()
    if first.startswith(b"2"):
        return version_2.decode_account(supply_point_id, stored)
    head = _head(unsealed(supply_point_id, FORMAT, stored))
    rest = _older(older) if older else _Older()
    pages: list[Page] = [*rest.pages, head.filling] if head.filling else [*rest.pages]
    periods = Periods(head.latest, pages, head.closed_before, head.has_demand)
    return Account(periods, head.held, head.rulings, head.billed_through, rest.history)


def encode_account(account: Account) -> Stored:
    periods = account.entries
    pages, filling = periods.pages, None
    if pages and isinstance(last := pages[-1], _FillingPage):
        pages, filling = pages[:-1], last
    for entry in periods.latest[:-_LATEST_ENTRIES]:
        filling = (filling or _FillingPage()).with_entry(entry)
        if len(filling.encoded) == _PAGE_ENTRIES:
            pages, filling = [*pages, filling.packed()], None
    head = _Head(
        closed_before=periods.closed_before,
        billed_through=account.billed_through,
        has_demand=periods.has_demand,
        filling=filling,
        latest=periods.latest[-_LATEST_ENTRIES:],
        held=account.held,
        rulings=account.rulings,
    )
    history = account.history
    if history and not isinstance(history, _PackedHistory):
        history = _PackedHistory(history.end, _pack(history.periods()))
    older = _encode((pages, history)) if pages or history else b""
    return sealed(FORMAT, _encode(head), older), older


def fingerprint(stored: Stored) -> bytes:
    """How the first value begins. That changes whenever any of the account does, so a commit need compare no more."""
    return stored[0] if is_version_1(stored) else stored[0][:SEAL_BYTES]
