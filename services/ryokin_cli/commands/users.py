"""`ryokin users`."""

from pathlib import Path
from typing import get_args

from ryokin.errors import shortened
from ryokin.values import to_text
from ryokin_cli.options import argument, command, one_of, required
from ryokin_cli.output import show, tell
from ryokin_console.users import Role, add_user, remove_user
from ryokin_messages.message import Phrase

USERS_FILE = argument("FILE", "The file that RYOKIN_CONSOLE_USERS names.")
NAME = argument("NAME", "The user's name, which goes into the archive.", to_text)


def _role(name: str) -> str:
    return one_of(get_args(Role), name, Phrase("{name!r} is not a role", name=shortened(name)))


@command("users add", has_json=False)
def add(
    path: Path = USERS_FILE,
    name: str = NAME,
    role: str = required("--role", "clerk|operator", "A clerk can only look.", _role),
) -> None:
    """Add a user of the console, or give one a new token and role.

    It prints the token, which cannot be shown again."""
    show(add_user(path, name, "operator" if role == "operator" else "clerk"))


@command("users remove", has_json=False)
def remove(path: Path = USERS_FILE, name: str = NAME) -> None:
    """Remove a user. A running console refuses them from their next request."""
    remove_user(path, name)
    tell("Removed.")
