"""The columns that a store has, and those that its code names."""

from sqlalchemy import TableClause, inspect


def columns_in(connection, alembics_table):
    database = inspect(connection)
    names = set(database.get_table_names()) - {alembics_table}
    return {name: {column["name"] for column in database.get_columns(name)} for name in names}


def columns_declared(schema):
    return {table.name: set(table.c.keys()) for table in vars(schema).values() if isinstance(table, TableClause)}
