"""Invoicing's own store. Its primary key is what makes a redelivered bill harmless."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime
from typing import NamedTuple

from ryokin import Bill, Rejected, Unusable
from ryokin.events.fields import JAPAN
from ryokin_invoicing.settings import InvoicingSettings
from ryokin_streams.entries import Entry, id_parts

_FORMAT = 1
_TABLES = f"""
PRAGMA journal_mode = WAL;
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS postings (
    bill_id TEXT, revision INTEGER, customer_id TEXT NOT NULL, billing_month TEXT NOT NULL,
    delta_yen INTEGER NOT NULL, issued_on TEXT NOT NULL, body BLOB NOT NULL, PRIMARY KEY (bill_id, revision));
CREATE INDEX IF NOT EXISTS postings_by_month ON postings (billing_month, bill_id, revision);
CREATE TABLE IF NOT EXISTS problems (stream TEXT, entry_id TEXT, problem TEXT, body BLOB,
    PRIMARY KEY (stream, entry_id));
PRAGMA user_version = {_FORMAT};
COMMIT;
"""


class Posting(NamedTuple):
    """`previous` is the revision before this one."""

    bill: Bill
    issued_on: date
    previous: Bill | None
    recipient: str


class Postings:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def post(self, stream: str, entries: list[Entry]) -> tuple[int, list[str]]:
        """Commits the entries. Returns how many were new, and the problems that were set aside."""
        before, problems = self._database.total_changes, []
        with self._database:
            for entry in entries:
                if problem := self._post(entry):
                    problems.append((stream, entry.id.decode(), problem, entry.original))
            posted = self._database.total_changes - before
            self._database.executemany("INSERT OR IGNORE INTO problems VALUES (?, ?, ?, ?)", problems)
        return posted, [f"entry {entry_id} of {stream} {problem}" for _, entry_id, problem, _ in problems]

    def _post(self, entry: Entry) -> str | None:
        try:
            bill = Bill.model_validate_json(entry.original)
            issued_on = datetime.fromtimestamp(id_parts(entry.id)[0] // 1000, JAPAN).date().isoformat()
        except (ValueError, Rejected):
            return "is not a bill"
        key = bill.bill_id, bill.revision
        row = (*key, bill.customer_id, bill.billing_month, bill.delta_yen, issued_on, entry.original)
        if self._database.execute("INSERT OR IGNORE INTO postings VALUES (?, ?, ?, ?, ?, ?, ?)", row).rowcount:
            return None
        (known,) = self._database.execute(
            "SELECT body FROM postings WHERE bill_id = ? AND revision = ?", key
        ).fetchone()
        if known == entry.original:
            return None
        return f"repeats bill {bill.bill_id} revision {bill.revision} with other content, and was not posted"

    def revisions_of(self, bill_id: str) -> list[Posting]:
        query = "SELECT body, issued_on FROM postings WHERE bill_id = ? ORDER BY revision"
        postings: list[Posting] = []
        for body, issued_on in self._database.execute(query, (bill_id,)):
            bill, last = Bill.model_validate_json(body), postings[-1] if postings else None
            # A cancellation carries no contract, and goes to whoever had the bill.
            name = last.recipient if last and bill.cancelled else bill.customer_name
            postings.append(Posting(bill, date.fromisoformat(issued_on), last and last.bill, name or bill.customer_id))
        return postings

    def of_month(self, month: str) -> Iterator[Posting]:
        query = "SELECT DISTINCT bill_id FROM postings WHERE billing_month = ? ORDER BY bill_id"
        for (bill_id,) in self._database.execute(query, (month,)):
            yield from (posting for posting in self.revisions_of(bill_id) if posting.bill.billing_month == month)


@contextmanager
def open_postings(settings: InvoicingSettings, *, create: bool = False) -> Iterator[Postings]:
    path = (settings.private_dir() if create else settings.data_dir) / "invoicing.sqlite3"
    if not create and not path.is_file():
        raise Unusable(f"{path}: does not exist; check --data-dir, or run `ryokin invoicing serve --once`")
    try:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            (stored_format,) = database.execute("PRAGMA user_version").fetchone()
            if stored_format > _FORMAT:
                raise Unusable(f"{path}: is in a newer format; upgrade ryokin")
            if stored_format == 0:
                database.executescript(_TABLES)
            database.execute("PRAGMA synchronous = FULL")
            yield Postings(database)
    except sqlite3.DatabaseError as error:
        raise Unusable(f"{path}: cannot be used ({error})") from None
