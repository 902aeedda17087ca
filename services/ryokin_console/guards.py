"""Who may ask, and from where."""

import hmac
import secrets
from base64 import b64decode
from contextlib import suppress
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

from ryokin.errors import Unusable
from ryokin_console.settings import ConsoleSettings
from ryokin_messages.message import Message

MAX_BODY_BYTES = 1024 * 1024
POLICY = (
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    # With no-referrer, a browser would send its own forms with the Origin `null`.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_CHANGES_NOTHING = ("/api/quote",)


class Guards:
    """Every form carries `form_token`, which another site cannot read."""

    def __init__(self, settings: ConsoleSettings) -> None:
        if not settings.is_on_loopback and not settings.console_token:
            raise Unusable(Message("console.needs_a_token", host=settings.console_host))
        self._settings, self._hosts, self.form_token = settings, settings.host_names, secrets.token_urlsafe(24)

    def refusal(self, request: Request) -> Response | None:
        if _host_name(request.headers.get("host", "")) not in self._hosts:
            return PlainTextResponse("This name is not the console's; add it to RYOKIN_CONSOLE_HOSTS.\n", 400)
        token = self._settings.console_token
        if token and not _is_same(_credentials(request)[1], token.get_secret_value()):
            asking = {"WWW-Authenticate": 'Basic realm="ryokin", charset="UTF-8"'}
            return PlainTextResponse("Give your name, and the console's token as the password.\n", 401, asking)
        return None if request.method in ("GET", "HEAD") else self._refusal_of_a_change(request)

    def _refusal_of_a_change(self, request: Request) -> Response | None:
        headers, path = request.headers, request.url.path
        origin = headers.get("origin")
        if headers.get("sec-fetch-site", "none") not in ("same-origin", "none") or (
            origin is not None and origin.partition("://")[2].lower() != headers["host"].lower()
        ):
            return PlainTextResponse("Another site may not send this.\n", 403)
        if self._settings.console_read_only and path not in _CHANGES_NOTHING:
            return PlainTextResponse("This console is read-only.\n", 403)
        # Another site's form cannot send this type.
        if path.startswith("/api/") and headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            return PlainTextResponse("Send application/json.\n", 415)
        if not (length := headers.get("content-length", "")).isdecimal():
            return PlainTextResponse("Send a Content-Length.\n", 411)
        return PlainTextResponse("Send at most 1 MiB.\n", 413) if int(length) > MAX_BODY_BYTES else None

    def knows(self, form_token: str) -> bool:
        return _is_same(form_token, self.form_token)


def user_of(request: Request) -> str:
    """The name given beside the token. It is a claim, not a login."""
    return _credentials(request)[0]


def _credentials(request: Request) -> tuple[str, str]:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            name, _, password = b64decode(given).decode().partition(":")
            return name, password
    return "", given if scheme.lower() == "bearer" else ""


def _is_same(given: str, known: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), known.encode())


def _host_name(header: str) -> str | None:
    try:
        return None if "@" in header or "/" in header else urlsplit(f"//{header}").hostname
    except ValueError:
        return None
