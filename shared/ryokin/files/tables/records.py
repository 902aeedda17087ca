"""A table with one record for each key, such as a customer's address."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from ryokin.errors import Invalid
from ryokin.events.validation import validate
from ryokin.files.tables.columns import Columns
from ryokin.files.tables.reader import read_rows
from ryokin.spool import Spool
from ryokin_messages.message import Message

Model = TypeVar("Model", bound=BaseModel)


def sound_records(path: Path, columns: Columns, model: type[Model], key: Sequence[str]) -> Iterator[Model | Message]:
    """Each sound row, and a message for each other. A key with a bad row, or with two that differ, has no record."""
    spool = Spool[tuple[Message, Model | Message]]()
    for row in read_rows(path, columns):
        fields, problems = row.parse()
        try:
            if problems:
                raise Invalid(problems)
            spool.add(list(map(fields.get, key)), (row.where, validate(model, fields)))
        except Invalid as error:
            spool.add(list(map(fields.get, key)), (row.where, row.locate(error).detail))
    for rows in map(list, spool.groups()):
        if bad := [item for _, item in rows if isinstance(item, Message)]:
            yield from bad
        elif others := [place for place, item in rows if item != rows[0][1]]:
            yield Message("table.given_twice", row=others[0], first_row=rows[0][0], key=list(key))
        else:
            yield rows[0][1]
