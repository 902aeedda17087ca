"""The file of the console's users: each one's name, role and the hash of their token."""

import csv
import secrets
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from ryokin.errors import Unusable, shortened
from ryokin.events.fields import Text
from ryokin.files.tables import cells
from ryokin.files.tables.columns import Column, Columns
from ryokin.files.tables.reader import all_records
from ryokin.files.writing import private_file
from ryokin_messages.message import Message

Role = Literal["clerk", "operator"]
_COLUMNS = Columns(
    may_be_empty=True,
    required=("name", "role"),
    name=Column(cells.prose, "氏名", "名前"),
    role=Column(cells.keyword, "役割"),
    token_sha256=Column(cells.keyword),
)


class User(BaseModel):
    """One who has no token comes only through a proxy."""

    name: Text
    role: Role
    token_sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")] | None = None


def hash_of(token: str) -> str:
    """A token is long and random, so it needs no slow hash."""
    return sha256(token.encode(errors="replace")).hexdigest()


def users_in(path: Path) -> list[User]:
    return all_records(path, _COLUMNS, User, ["name"])


def add_user(path: Path, name: str, role: Role) -> str:
    """In place of any of that name. Returns their new token, which is not kept."""
    token = secrets.token_hex(24)
    others = [user for user in users_in(path) if user.name != name] if path.exists() else []
    _write(path, [*others, User(name=name, role=role, token_sha256=hash_of(token))])
    return token


def remove_user(path: Path, name: str) -> None:
    users = users_in(path)
    if name not in [user.name for user in users]:
        raise Unusable(Message("console.no_such_user", name=shortened(name), path=path))
    _write(path, [user for user in users if user.name != name])


def _write(path: Path, users: list[User]) -> None:
    with private_file(path) as file:
        csv.writer(file).writerows([User.model_fields, *(user.model_dump().values() for user in users)])
