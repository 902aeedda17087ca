"""Who is asking."""

import hmac
from base64 import b64decode
from contextlib import suppress
from typing import NamedTuple

from fastapi import Request

from ryokin.errors import Unusable
from ryokin_console.settings import ConsoleSettings
from ryokin_console.users import Role, User, hash_of, users_in
from ryokin_messages.message import Message


class Person(NamedTuple):
    """Unless they are `known` from the file of users, their name is only what they say."""

    name: str
    role: Role
    is_known: bool = False


class SignIn:
    """The file of users is read again whenever it has changed."""

    def __init__(self, settings: ConsoleSettings) -> None:
        self._settings = settings
        self._users = list[User]()
        self._read_at = (0, 0)
        if settings.console_user_header and not settings.console_users:
            raise Unusable(Message("console.header_needs_users"))
        if not (settings.is_on_loopback or settings.console_token or settings.console_users):
            raise Unusable(Message("console.needs_a_token", host=settings.console_host))
        self.users()

    def users(self) -> list[User]:
        if path := self._settings.console_users:
            status = path.stat() if path.exists() else None
            if status is None or (status.st_mtime_ns, status.st_ino) != self._read_at:
                self._users = users_in(path)
                self._read_at = (status.st_mtime_ns, status.st_ino) if status else (0, 0)
        return self._users

    def person_of(self, request: Request) -> Person | None:
        settings, (claimed, token) = self._settings, _credentials(request)
        if (name := self._name_from_the_proxy(request)) is not None:
            return next((Person(user.name, user.role, True) for user in self.users() if user.name == name), None)
        for user in self.users():
            if user.token_sha256 and is_same(hash_of(token), user.token_sha256):
                return Person(user.name, user.role, True)
        if settings.console_token:
            return Person(claimed, "operator") if is_same(token, settings.console_token.get_secret_value()) else None
        return None if settings.console_users else Person(claimed, "operator")

    def _name_from_the_proxy(self, request: Request) -> str | None:
        header, client = self._settings.console_user_header, request.client
        if not (header and client and self._settings.is_a_proxy(client.host) and header in request.headers):
            return None
        # A proxy that adds its own to the browser's, in place of replacing it, names nobody.
        given = request.headers.getlist(header)
        return given[0].encode("latin-1").decode(errors="replace") if len(given) == 1 else ""


def is_same(given: str, known: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), known.encode())


def _credentials(request: Request) -> tuple[str, str]:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            name, _, password = b64decode(given).decode().partition(":")
            return name, password
    return "", given if scheme.lower() == "bearer" else ""
