"""Rating and the ledger in memory."""

import json
import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest

from ryokin import Rejected, calculate_bill, load_catalog, parse_contract, parse_read
from ryokin.events.change import Actor
from ryokin.events.read import checked_read
from ryokin.events.rejection import Source
from ryokin.ledger.book import Book
from ryokin.ledger.codec.accounts import decode_account, encode_account
from ryokin.ledger.outcomes import Outcomes
from ryokin.ledger.revisions import Policy
from ryokin.rating.terms import stored_versions
from ryokin.values import japan_time
from testbed.samples import POINT, contract

ROOT = Path(__file__).parents[1]


def layer(folder, yaml="", indices=""):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "layer.yaml").write_text(yaml, "utf-8")
    if indices:
        (folder / "indices.csv").write_text(f"series,period,value\n{indices}\n", "utf-8")
    return folder


def bill_for(read, *contracts, catalog=None):
    versions = [parse_contract(version) for version in contracts or [contract()]]
    return calculate_bill(parse_read(read), versions, catalog or load_catalog())


def rejection_for(read, *contracts, catalog=None):
    with pytest.raises(Rejected) as caught:
        bill_for(read, *contracts, catalog=catalog)
    return caught.value


def amounts(bill, code):
    return [str(line.amount.normalize() + 0) for line in bill.lines if line.code == code]


def quantities(bill, code):
    return [line.quantity for line in bill.lines if line.code == code]


class Ledger:
    """One supply point. Each call goes through the stored form, and sees only the reads that it asks for."""

    def __init__(self, *contracts, **policy):
        self.contracts, self.point = list(contracts), contracts[0]["supply_point_id"] if contracts else POINT
        self.policy = Policy(**{"catalog": load_catalog(), "allow_placeholders": True} | policy)
        self.outcomes, self.stored, self.reads = Outcomes(), (b"", b""), {}
        self.now_ms, self.entries = 1_798_729_200_000, 0  # 2027-01-01 in Japan

    @property
    def account(self):
        return decode_account("", self.stored)

    def receive(self, *reads):
        for fields in reads:
            read = checked_read(fields)
            self._with_book([read], lambda book, read=read: book.receive(read, self._source_of(read)))
        return self

    def _source_of(self, read):
        self.entries += 1
        return Source(f"{self.now_ms}-{self.entries}", read.to_json())

    def decide(self, decision, **options):
        """Releases, mends or withdraws the first held read."""
        actor = Actor("an operator", "looked into", japan_time(self.now_ms))
        self._with_book([], lambda book: decision(book, book.account.held[0], actor, **options))
        return self

    def retry(self):
        self._with_book([], Book.retry_held)

    def _with_book(self, arriving, action):
        versions = stored_versions(
            [parse_contract(version).to_json() for version in self.contracts], self.policy.catalog
        )
        book = Book(self.point, self.account, versions, self.policy, Outcomes())
        book.reads = {start: self.reads[start] for start in book.account.reads_needed(arriving)}
        action(book)
        for name in Outcomes.__slots__:  # as a commit does, so an action that raises leaves no trace
            own, new = getattr(self.outcomes, name), getattr(book.outcomes, name)
            own.update(new) if name == "counts" else own.extend(new)
        self.stored = encode_account(book.account)
        self.reads = {start: read for start, read in (self.reads | book.written).items() if read}

    def bills(self, *fields):
        return [tuple(bill[name] for name in fields) for bill in map(json.loads, self.outcomes.bills)]

    @property
    def reasons(self):
        return [rejection.check or rejection.reason for rejection in self.outcomes.rejections]


def shapes_layer(folder, price_of=lambda day, slot: 8 + slot / 4):
    """The example layer, with invented spot prices from 2025-11 to 2026-03."""
    shutil.copytree(ROOT / "examples" / "plan-shapes", folder, dirs_exist_ok=True)
    days = [date(2025, 11, 1) + timedelta(n) for n in range(151)]
    rows = [["date", *range(1, 49)], *([day, *(price_of(day, slot) for slot in range(48))] for day in days)]
    (folder / "spot").mkdir(exist_ok=True)
    (folder / "spot" / "chubu.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return folder
