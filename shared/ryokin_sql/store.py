"""What the archive and the invoicing store do alike with their tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, Engine, Row, Select, TableClause, column, table

Query = Select[*tuple[Any, ...]]
_FETCH_ROWS = 1000


class SqlStore:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine

    def stream(self, query: Query) -> Iterator[Row[*tuple[Any, ...]]]:
        """Rows through a server-side cursor, so that memory does not grow with the store."""
        with self.engine.connect() as connection:
            for rows in connection.execution_options(yield_per=_FETCH_ROWS).execute(query).partitions():
                yield from rows

    def scalars(self, query: Query) -> Iterator[Any]:
        return map(itemgetter(0), self.stream(query))

    def scalar(self, query: Query) -> Any:
        with self.engine.connect() as connection:
            return connection.scalar(query)

    def row(self, query: Query) -> Row[*tuple[Any, ...]]:
        with self.engine.connect() as connection:
            return connection.execute(query).one()


def in_pages(run: Callable[[Query], Iterable[Any]], query: Query, size: int) -> Iterator[list[Any]]:
    """What `run` gives for the query, in order of its first column, which is text and does not repeat.

    No cursor stays open between pages, so the caller may write meanwhile.
    """
    key, after = query.selected_columns[0], ""
    while page := list(run(query.where(key > after).order_by(key).limit(size))):
        after = page[-1] if isinstance(page[-1], str) else page[-1][0]
        yield page


def table_of(name: str, *columns: str) -> TableClause:
    """Queries need only the names. The types, keys and indexes are in the store's migrations."""
    return table(name, *map(column, columns))


def insert_rows(
    connection: Connection, table: TableClause, rows: Sequence[tuple[object, ...]], *, unless_there: bool = False
) -> None:
    """Each has the table's columns in order. SQLAlchemy's own insert would take longer than the database."""
    marks = ", ".join(["?" if connection.dialect.name == "sqlite" else "%s"] * len(table.c))
    statement = f"INSERT INTO {table.name} ({', '.join(table.c.keys())}) VALUES ({marks})"
    if rows:
        connection.exec_driver_sql(statement + " ON CONFLICT DO NOTHING" * unless_there, list(rows))
