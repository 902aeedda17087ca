"""Invoicing's own store. Its primary key is what makes a redelivered bill harmless."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Engine, Row, Select, delete, func, insert, select, update

from ryokin import Rejected
from ryokin.events.read import read_in
from ryokin.model.bill import Bill, stored_bill
from ryokin.selection import Selection
from ryokin.values import JAPAN, japan_time
from ryokin_invoicing.schema import month_totals, postings, problems, store
from ryokin_invoicing.settings import Issuer
from ryokin_invoicing.totals import Key, Totals, add_to_stored, count_bill, stored_totals
from ryokin_sql.database import insert_rows
from ryokin_streams.entries import Entry, id_parts
from ryokin_streams.stores.bills import Issued, Revision, Tally

_FETCH_ROWS = 1000
_column = postings.c


class Posting(NamedTuple):
    """`earlier` has the revisions before this one."""

    bill: Bill
    issued_on: date
    sequence: int
    issuer: Issuer | None
    earlier: Sequence["Posting"]

    @property
    def previous(self) -> "Posting | None":
        return self.earlier[-1] if self.earlier else None

    @property
    def recipient(self) -> str:
        """A cancellation carries no contract, and goes to whoever had the bill."""
        if self.bill.cancelled and self.previous:
            return self.previous.recipient
        return self.bill.customer_name or self.bill.customer_id


class Postings:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def identity(self) -> Row[Any]:
        with self.engine.connect() as connection:
            return connection.execute(select(store)).one()

    def note_plain_group(self) -> None:
        with self.engine.begin() as connection:
            connection.execute(update(store).values(had_plain_group=True))

    @contextmanager
    def turn(self) -> Iterator[Connection]:
        """A transaction that no other writer runs beside."""
        with self.engine.begin() as connection:
            connection.execute(update(store).values(format=store.c.format))
            yield connection

    def post(self, stream: str, entries: list[Entry], issuer: Issuer | None) -> tuple[int, list[str]]:
        """Commits the entries. Returns how many were new, and the problems that were set aside."""
        parsed, rows, set_aside = [(entry, _bill_in(entry)) for entry in entries], [], []
        changes = defaultdict[Key, Totals](Totals)
        with self.turn() as connection:
            sequence, known = (
                connection.execute(select(store.c.last_sequence)).scalar_one(),
                defaultdict[str, dict[int, bytes]](dict),
            )
            same_bills = _column.bill_id.in_({bill.bill_id for _, bill in parsed if bill})
            for bill_id, revision, body in connection.execute(
                select(*_column["bill_id", "revision", "body"]).where(same_bills)
            ):
                known[bill_id][revision] = body
            for entry, bill in parsed:
                if bill is None:
                    set_aside.append((entry, "is not a bill"))
                elif bill.revision not in (revisions := known[bill.bill_id]):
                    _count_if_latest(changes, revisions, bill)
                    revisions[bill.revision], sequence = entry.original, sequence + 1
                    rows.append((*_row_of(entry, bill), sequence, *(issuer or (None, None))))
                elif revisions[bill.revision] != entry.original:
                    problem = (
                        f"repeats bill {bill.bill_id} revision {bill.revision} with other content, and was not posted"
                    )
                    set_aside.append((entry, problem))
            if rows:
                insert_rows(connection, postings, rows)
                add_to_stored(connection, changes)
                connection.execute(update(store).values(last_sequence=sequence))
            for entry, problem in set_aside:
                place = {"stream": stream, "entry_id": entry.id.decode()}
                connection.execute(delete(problems).filter_by(**place))
                connection.execute(insert(problems).values(**place, problem=problem, body=entry.original))
        return len(rows), [f"entry {entry.id.decode()} of {stream} {problem}" for entry, problem in set_aside]

    def totals(self, month: str) -> dict[str, Totals]:
        with self.engine.connect() as connection:
            return stored_totals(connection, month)

    def months(self) -> list[str]:
        month = month_totals.c.billing_month
        return [name for (name,) in self.stream(select(month).distinct().order_by(month))]

    def stream(self, query: Select[*tuple[Any, ...]]) -> Iterator[Row[*tuple[Any, ...]]]:
        with self.engine.connect() as connection:
            yield from connection.execution_options(yield_per=_FETCH_ROWS).execute(query)

    def revisions_of(self, bill_id: str) -> list[Posting]:
        return next(self.histories(_column.bill_id == bill_id), [])

    def of_month(self, month: str) -> Iterator[Posting]:
        for history in self.histories(ever_in(month)):
            yield from (posting for posting in history if posting.bill.billing_month == month)

    def histories(self, condition: ColumnElement[bool]) -> Iterator[list[Posting]]:
        """Each bill's revisions, in order."""
        query = select(*_column["bill_id", "body", "issued_on", "sequence", "issuer_name", "issuer_number"]).where(
            condition
        )
        for _, rows in groupby(self.stream(query.order_by(_column.bill_id, _column.revision)), attrgetter("bill_id")):
            history: list[Posting] = []
            for _, body, issued_on, sequence, name, number in rows:
                issuer = Issuer(name, number) if name else None
                history.append(
                    Posting(stored_bill(body), date.fromisoformat(issued_on), sequence, issuer, tuple(history))
                )
            yield history

    def tallies(self, month: str | None) -> Iterator[Tally]:
        query = select(_column.bill_id, func.count(), func.max(_column.revision), func.sum(_column.delta_yen))
        query = query.where(_column.billing_month == month) if month else query
        return (
            Tally(name, count, highest, int(yen))
            for name, count, highest, yen in self.stream(query.group_by(_column.bill_id))
        )

    def revisions(self, bill_ids: Collection[str]) -> list[Revision]:
        query = select(*_column["bill_id", "revision", "billing_month", "delta_yen"]).where(
            _column.bill_id.in_(bill_ids)
        )
        return list(map(Revision._make, self.stream(query.order_by(_column.revision))))

    def issued(self, selection: Selection) -> Iterator[Issued]:
        months = _column.billing_month.between(selection.first_month or "0000", selection.last_month or "9999")
        return self._issued(months & of_point(point) if (point := selection.supply_point_id) else months)

    def issued_of(self, bill_ids: Collection[str]) -> Iterator[Issued]:
        return self._issued(_column.bill_id.in_(bill_ids))

    def _issued(self, condition: ColumnElement[bool]) -> Iterator[Issued]:
        query = select(*_column["bill_id", "revision", "entry_id", "issued_on", "body"]).where(condition)
        for bill_id, revision, entry_id, day, body in self.stream(query.order_by(_column.bill_id, _column.revision)):
            # Version 1 kept only the day.
            entry_id = entry_id or f"{int(datetime.fromisoformat(day).replace(tzinfo=JAPAN).timestamp())}000-0"
            yield Issued(bill_id, revision, entry_id, body)


def ever_in(month: str) -> ColumnElement[bool]:
    """A later revision may have moved to another month."""
    return _column.bill_id.in_(select(_column.bill_id).where(_column.billing_month == month))


def of_point(supply_point_id: str) -> ColumnElement[bool]:
    return _column.bill_id.between(f"{supply_point_id}-00000000", f"{supply_point_id}-99999999")


def _count_if_latest(changes: defaultdict[Key, Totals], known: dict[int, bytes], bill: Bill) -> None:
    if bill.revision > (latest := max(known, default=0)):
        count_bill(changes, bill)
        if latest:
            count_bill(changes, stored_bill(known[latest]), -1)


def _bill_in(entry: Entry) -> Bill | None:
    try:
        japan_time(id_parts(entry.first_id)[0])
        read_in(bill := stored_bill(entry.original))
        return bill
    except (ValueError, OverflowError, Rejected):
        return None


def _row_of(entry: Entry, bill: Bill) -> tuple[object, ...]:
    issued_on = japan_time(id_parts(entry.first_id)[0]).date().isoformat()
    about = bill.bill_id, bill.revision, bill.customer_id, bill.billing_month, bill.delta_yen
    return *about, issued_on, entry.original, entry.first_id.decode()
