"""Invoicing's own store. Its primary key is what makes a redelivered bill harmless."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, delete, func, insert, select, update

from ryokin import Rejected
from ryokin.events.read import read_in
from ryokin.model.bill import Bill, stored_bill
from ryokin.selection import Selection
from ryokin.values import JAPAN, epoch_ms, japan_time
from ryokin_invoicing.holdings import enter_versions
from ryokin_invoicing.movements import Version, version_of_bill
from ryokin_invoicing.schema import month_totals, postings, problems, store
from ryokin_invoicing.settings import Issuer
from ryokin_invoicing.totals import Totals, change_totals, stored_totals
from ryokin_sql.database import end_if_left_idle
from ryokin_sql.store import SqlStore, insert_rows
from ryokin_streams.entries import Entry, id_parts
from ryokin_streams.stores.bills import Issued, Revision, Tally

_FETCH_ROWS = 1000
_column = postings.c


class Posting(NamedTuple):
    """`earlier` has the revisions before this one. `posted_ms` is when it first went onto its stream."""

    bill: Bill
    posted_ms: int
    sequence: int
    issuer: Issuer | None
    earlier: Sequence["Posting"]

    @property
    def issued_on(self) -> date:
        return japan_time(self.posted_ms).date()

    @property
    def version(self) -> Version:
        return version_of_bill(self.bill, self.posted_ms)

    @property
    def previous(self) -> "Posting | None":
        return self.earlier[-1] if self.earlier else None

    @property
    def added_yen(self) -> int:
        """Its delta; but counted from this store's own copy of the revision before, in case a failover issued two."""
        follows = self.previous and self.previous.bill.revision == self.bill.revision - 1
        return self.bill.total_yen - self.previous.bill.total_yen if self.previous and follows else self.bill.delta_yen

    @property
    def recipient(self) -> str:
        """A cancellation carries no contract, and goes to whoever had the bill."""
        if self.bill.cancelled and self.previous:
            return self.previous.recipient
        return self.bill.customer_name or self.bill.customer_id


class Postings(SqlStore):
    def identity(self) -> Row[*tuple[Any, ...]]:
        return self.row(select(store))

    def note_plain_group(self) -> None:
        with self.engine.begin() as connection:
            connection.execute(update(store).values(had_plain_group=True))

    @contextmanager
    def turn(self) -> Iterator[Connection]:
        """A transaction that no other writer runs beside."""
        with self.engine.begin() as connection:
            end_if_left_idle(connection)
            connection.execute(update(store).values(format=store.c.format))
            yield connection

    def post(self, stream: str, entries: list[Entry], issuer: Issuer | None) -> tuple[int, list[str]]:
        """Commits the entries. Returns how many were new, and the problems that were set aside."""
        parsed = [(entry, _bill_in(entry)) for entry in entries]
        rows = []
        set_aside = []
        with self.turn() as connection:
            sequence = connection.execute(select(store.c.last_sequence)).scalar_one()
            same_bills = _column.bill_id.in_({bill.bill_id for _, bill in parsed if bill})
            query = select(*_column["bill_id", "revision", "body"]).where(same_bills)
            bodies = {(bill_id, revision): body for bill_id, revision, body in connection.execute(query)}
            new = defaultdict[str, list[Version]](list)
            for entry, bill in parsed:
                if bill is None:
                    set_aside.append((entry, "is not a bill"))
                elif (key := (bill.bill_id, bill.revision)) not in bodies:
                    bodies[key], sequence = entry.original, sequence + 1
                    new[bill.bill_id].append(version_of_bill(bill, id_parts(entry.first_id)[0]))
                    rows.append((*_row_of(entry, bill), sequence, *(issuer or (None, None))))
                elif bodies[key] != entry.original:
                    problem = f"repeats bill {key[0]} revision {key[1]} with other content, and was not posted"
                    set_aside.append((entry, problem))
            if rows:
                revised = _enter(connection, new)
                insert_rows(connection, postings, rows)
                _fit_settlements(connection, revised)
                connection.execute(update(store).values(last_sequence=sequence))
            for entry, problem in set_aside:
                place = {"stream": stream, "entry_id": entry.id.decode()}
                connection.execute(delete(problems).filter_by(**place))
                connection.execute(insert(problems).values(**place, problem=problem, body=entry.original))
        return len(rows), [f"entry {entry.id.decode()} of {stream} {problem}" for entry, problem in set_aside]

    def totals(self, month: str) -> dict[str, Totals]:
        with self.engine.connect() as connection:
            return stored_totals(connection, month)

    def count_revisions(self) -> int:
        return int(self.scalar(select(func.count()).select_from(postings)))

    def months(self) -> list[str]:
        month = month_totals.c.billing_month
        return list(self.scalars(select(month).distinct().order_by(month)))

    def revisions_of(self, bill_id: str) -> list[Posting]:
        return next(self.histories(_column.bill_id == bill_id), [])

    def of_month(self, month: str) -> Iterator[Posting]:
        for history in self.histories(ever_in(month)):
            yield from (posting for posting in history if posting.bill.billing_month == month)

    def histories(self, condition: ColumnElement[bool]) -> Iterator[list[Posting]]:
        with self.engine.connect() as connection:
            yield from histories_in(connection, condition)

    def tallies(self, month: str | None) -> Iterator[Tally]:
        query = select(_column.bill_id, func.count(), func.max(_column.revision), func.sum(_column.delta_yen))
        query = query.where(_column.billing_month == month) if month else query
        for name, count, highest, yen in self.stream(query.group_by(_column.bill_id)):
            yield Tally(name, count, highest, int(yen))

    def revisions(self, bill_ids: Collection[str]) -> list[Revision]:
        query = select(*_column["bill_id", "revision", "billing_month", "delta_yen"])
        query = query.where(_column.bill_id.in_(bill_ids)).order_by(_column.revision)
        return [Revision(*row) for row in self.stream(query)]

    def issued(self, selection: Selection) -> Iterator[Issued]:
        months = _column.billing_month.between(selection.first_month or "0000", selection.last_month or "9999")
        return self._issued(months & of_point(point) if (point := selection.supply_point_id) else months)

    def issued_of(self, bill_ids: Collection[str]) -> Iterator[Issued]:
        return self._issued(_column.bill_id.in_(bill_ids))

    def _issued(self, condition: ColumnElement[bool]) -> Iterator[Issued]:
        query = select(*_column["bill_id", "revision", "entry_id", "issued_on", "body"]).where(condition)
        for bill_id, revision, entry_id, day, body in self.stream(query.order_by(_column.bill_id, _column.revision)):
            yield Issued(bill_id, revision, _entry_id_of(entry_id, day), body)


def histories_in(connection: Connection, condition: ColumnElement[bool]) -> Iterator[list[Posting]]:
    """Each bill's revisions, in order."""
    query = select(*_column["bill_id", "body", "issued_on", "entry_id", "sequence", "issuer_name", "issuer_number"])
    query = query.where(condition).order_by(_column.bill_id, _column.revision).execution_options(yield_per=_FETCH_ROWS)
    for _, rows in groupby(connection.execute(query), attrgetter("bill_id")):
        history: list[Posting] = []
        for _, body, day, entry_id, sequence, name, number in rows:
            posted_ms, _ = id_parts(_entry_id_of(entry_id, day).encode())
            issuer = Issuer(name, number) if name else None
            history.append(Posting(stored_bill(body), posted_ms, sequence, issuer, tuple(history)))
        yield history


def _entry_id_of(entry_id: str | None, day: str) -> str:
    """Version 1 kept only the day."""
    return entry_id or f"{epoch_ms(datetime.fromisoformat(day).replace(tzinfo=JAPAN))}-0"


def _enter(connection: Connection, new: Mapping[str, list[Version]]) -> list[str]:
    """New revisions, by bill, before their postings are stored. Returns the bills that now have over two."""
    posted = histories_in(connection, _column.bill_id.in_(new))
    known = {history[0].bill.bill_id: [posting.version for posting in history] for history in posted}
    histories = [sorted([*known.get(name, ()), *own], key=attrgetter("revision")) for name, own in new.items()]
    enter_versions(connection, histories)
    change_totals(connection, [own[-1] for own in known.values()], [history[-1] for history in histories])
    return [history[0].subject for history in histories if len(history) > 2]


def _fit_settlements(connection: Connection, bill_ids: Collection[str]) -> None:
    """A delta with no change of total settles a revision that a failover issued twice.

    It was worked out for a store that had one of the two copies. A rebuilt store may have the other, so it posts
    whatever brings its own sum to the total.
    """
    for history in list(histories_in(connection, _column.bill_id.in_(bill_ids))):
        posted_yen = 0
        for posting in history:
            bill, delta_yen = posting.bill, posting.bill.delta_yen
            if delta_yen and not posting.added_yen and len(posting.earlier) == bill.revision - 1:
                delta_yen = bill.total_yen - posted_yen
                own = update(postings).filter_by(bill_id=bill.bill_id, revision=bill.revision)
                connection.execute(own.values(delta_yen=delta_yen))
            posted_yen += delta_yen


def ever_in(month: str) -> ColumnElement[bool]:
    """A later revision may have moved to another month."""
    return _column.bill_id.in_(select(_column.bill_id).where(_column.billing_month == month))


def of_point(supply_point_id: str) -> ColumnElement[bool]:
    return _column.bill_id.between(f"{supply_point_id}-00000000", f"{supply_point_id}-99999999")


def _bill_in(entry: Entry) -> Bill | None:
    try:
        japan_time(id_parts(entry.first_id)[0])
        bill = stored_bill(entry.original)
        read_in(bill)
        return bill
    except (ValueError, OverflowError, Rejected):
        return None


def _row_of(entry: Entry, bill: Bill) -> tuple[object, ...]:
    issued_on = japan_time(id_parts(entry.first_id)[0]).date().isoformat()
    about = bill.bill_id, bill.revision, bill.customer_id, bill.billing_month, bill.delta_yen
    return *about, issued_on, entry.original, entry.first_id.decode()
