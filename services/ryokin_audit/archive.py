"""Appending to the archive, and streaming from it."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

from msgspec.structs import astuple
from sqlalchemy import ColumnElement, Engine, and_, exists, func, select, tuple_, update

from ryokin.catalog.catalog import Catalog
from ryokin.selection import Selection
from ryokin_audit.records import BILL, FIRST_LINK, NOT_A_BILL, Described, Head, Record, head, records
from ryokin_sql.database import end_if_left_idle
from ryokin_sql.store import Query, SqlStore, insert_rows
from ryokin_streams.stores.bills import Issued, Revision, Tally

_CACHED_CATALOGS = 32


class Appended(NamedTuple):
    """`conflicts` names each (bill id, revision) that was already there with other content. Both are kept.

    `reach` is the furthest of the records that were given, whether it is new or was there.
    """

    records: list[Record]
    conflicts: list[tuple[str, int]]
    reach: Head


class Archive(SqlStore):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._catalogs: dict[str, Catalog] = {}

    @property
    def id(self) -> str:
        return str(self.scalar(select(head.c.archive_id)))

    def head(self) -> Head:
        return Head(*self.row(select(head.c.position, head.c.link)))

    def last_position(self) -> int:
        return self.scalar(select(func.max(records.c.position))) or 0

    def holds(self, wanted: Head) -> bool:
        return bool(self.scalar(select(records.c.link).filter_by(position=wanted.position)) == wanted.link)

    def has(self, name: str) -> bool:
        return bool(self.scalar(select(exists().where(records.c.name == name))))

    def names_among(self, names: Collection[str]) -> set[str]:
        return set(self.scalars(select(records.c.name).where(records.c.name.in_(names))))

    def append(self, candidates: Sequence[Record | Described]) -> Appended:
        """Commits those that are not there yet."""
        described = [item.described() if isinstance(item, Record) else item for item in candidates]
        added = []
        conflicts = []
        rows = []
        reach = Head(0, FIRST_LINK)
        with self.engine.begin() as connection:
            end_if_left_idle(connection)
            lock = update(head).values(position=head.c.position).returning(head.c.position, head.c.link)
            position, link = connection.execute(lock).one()
            bodies: dict[tuple[str, int], dict[str, Head]] = {}
            same_name = records.c.name.in_({columns.name for _, columns in described})
            query = select(*records.c["name", "revision", "body", "position", "link"]).where(same_name)
            for name, revision, body, *place in connection.execute(query):
                bodies.setdefault((name, revision), {})[body] = Head(*place)
            for record, columns in described:
                key = columns.name, columns.revision
                if record.body not in (known := bodies.setdefault(key, {})):
                    conflicts += [key] if known else []
                    added.append(record)
                    position += 1
                    link = record.link(position, link)
                    known[record.body] = Head(position, link)
                    rows.append((position, link, *record, *astuple(columns)))
                reach = max(reach, known[record.body])
            if rows:
                insert_rows(connection, records, rows)
                connection.execute(update(head).values(position=position, link=link))
        return Appended(added, conflicts, reach)

    def bodies(self, kind: str, containing: str = "", *, after: int = 0, point: str | None = None) -> Iterator[str]:
        """Those of one kind other than bills, in order."""
        # Given both conditions, SQLite would take the index of all that are not bills.
        narrowed = records.c.supply_point_id == point if point else NOT_A_BILL
        query = select(records.c.body).where(records.c.kind == kind, narrowed, records.c.position > after)
        query = query.order_by(records.c.position)
        query = query.where(records.c.body.contains(containing, autoescape=True)) if containing else query
        return self.scalars(query)

    def tallies(self, month: str | None) -> Iterator[Tally]:
        column = records.c
        query = select(column.name, func.count(), func.max(column.revision), func.sum(column.delta_yen))
        query = query.where(bills_in(Selection(month, month), latest_only=False)).group_by(column.name)
        return (Tally(name, count, highest, int(yen)) for name, count, highest, yen in self.stream(query))

    def revisions(self, bill_ids: Collection[str]) -> list[Revision]:
        query = select(*records.c["name", "revision", "billing_month", "delta_yen", "total_yen"])
        query = query.where(records.c.name.in_(bill_ids)).order_by(records.c.position)
        return list(map(Revision._make, self.stream(query)))

    def issued(self, selection: Selection) -> Iterator[Issued]:
        return self._issued(bills_in(selection, latest_only=False))

    def issued_of(self, bill_ids: Collection[str]) -> Iterator[Issued]:
        return self._issued(records.c.name.in_(bill_ids))

    def _issued(self, condition: ColumnElement[bool]) -> Iterator[Issued]:
        query = select(*records.c["name", "revision", "entry_id", "body"]).where(condition).order_by(records.c.position)
        for name, revision, entry_id, body in self.stream(query):
            yield Issued(name, revision, entry_id, body.encode())

    def count(self, condition: ColumnElement[bool]) -> int:
        return int(self.scalar(select(func.count()).select_from(records).where(condition)))

    def count_revisions(self) -> int:
        """Of bills, as no other record has a revision. One that was issued twice counts once."""
        distinct = select(records.c.name, records.c.revision).where(records.c.revision > 0).distinct().subquery()
        return int(self.scalar(select(func.count()).select_from(distinct)))

    def named(self, content_hash: str) -> bytes | None:
        """A catalog's or a spot month's bytes, if they are there and still have that hash."""
        body: str | None = self.scalar(select(records.c.body).where(records.c.name == content_hash))
        return body.encode() if body and sha256(body.encode()).hexdigest() == content_hash else None

    def catalog(self, content_hash: str) -> Catalog | None:
        """None if it is absent, or no longer has that hash."""
        if content_hash not in self._catalogs:
            if (stored := self.named(content_hash)) is None:
                return None
            if len(self._catalogs) == _CACHED_CATALOGS:
                del self._catalogs[next(iter(self._catalogs))]
            self._catalogs[content_hash] = Catalog(stored, self.named)
        return self._catalogs[content_hash]


def bills_in(selection: Selection, *, latest_only: bool) -> ColumnElement[bool]:
    column, conditions = records.c, [records.c.kind == BILL]
    if selection.first_month:
        conditions.append(column.billing_month >= selection.first_month)
    if selection.last_month:
        conditions.append(column.billing_month <= selection.last_month)
    if selection.supply_point_id:
        conditions.append(column.supply_point_id == selection.supply_point_id)
    if selection.plan:
        conditions.append(column.plan == selection.plan)
    if latest_only:
        other = records.alias("other").c
        later = tuple_(other.revision, other.position) > tuple_(column.revision, column.position)
        conditions.append(~exists().where(other.name == column.name, later))
    return and_(*conditions)


@lru_cache(maxsize=8)
def select_latest_bills(selection: Selection) -> Query:
    """The body of each one's latest revision, in order."""
    return select(records.c.body).where(bills_in(selection, latest_only=True)).order_by(records.c.position)
