"""What may be asked, by whom, and from where."""

import secrets
from urllib.parse import parse_qs, urlsplit

from fastapi import HTTPException, Request

from ryokin_console.settings import ConsoleSettings
from ryokin_console.sign_in import Person, SignIn, is_same
from ryokin_messages.message import Message, Phrase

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
_TOO_LARGE = Phrase("Send at most 1 MiB.")
Form = dict[str, list[str]]


class Refused(HTTPException):
    def __init__(self, status: int, why: Message, headers: dict[str, str] | None = None) -> None:
        super().__init__(status, why, headers)


class Guards:
    """Every form carries `form_token`, which another site cannot read."""

    def __init__(self, settings: ConsoleSettings) -> None:
        self._settings = settings
        self._sign_in = SignIn(settings)
        self.form_token = secrets.token_urlsafe(24)

    def admit(self, request: Request) -> None:
        """Notes who is asking in the request's state. Raises `Refused`."""
        if _host_and_port(request.headers.get("host", ""))[0] not in self._settings.host_names:
            raise Refused(400, Phrase("This name is not the console's; add it to RYOKIN_CONSOLE_HOSTS."))
        if (person := self._sign_in.person_of(request)) is None:
            asking = {"WWW-Authenticate": 'Basic realm="ryokin", charset="UTF-8"'}
            raise Refused(401, Phrase("Give your name, and your token as the password."), asking)
        request.state.person = person
        if request.method != "GET":
            self._admit_a_change(request, person)

    def may_change(self, person: Person) -> bool:
        return person.role == "operator" and not self._settings.console_read_only

    def _admit_a_change(self, request: Request, person: Person) -> None:
        headers, path = request.headers, request.url.path
        if headers.get("sec-fetch-site", "none") not in ("same-origin", "none") or not _is_own_origin(request):
            raise Refused(403, Phrase("Another site may not send this."))
        if not self.may_change(person) and path not in _CHANGES_NOTHING:
            raise Refused(403, Phrase("You may look, but not change anything."))
        # Another site's form cannot send this type.
        if path.startswith("/api/") and headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            raise Refused(415, Phrase("Send application/json."))
        if not (length := headers.get("content-length", "")).isdecimal():
            raise Refused(411, Phrase("Send a Content-Length."))
        if int(length) > MAX_BODY_BYTES:
            raise Refused(413, _TOO_LARGE)

    async def form_of(self, request: Request) -> Form:
        form = parse_qs((await request.body()).decode(errors="replace"))
        if not is_same(form.pop("form_token", [""])[0], self.form_token):
            why = Phrase("This form is from before the console was started, or is not its own; load the page again.")
            raise Refused(403, why)
        return form


async def body_of(request: Request) -> bytes:
    """A body that comes in chunks may be longer than its Content-Length says."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise Refused(413, _TOO_LARGE, {"Connection": "close"})
    return bytes(body)


def person_of(request: Request) -> Person:
    person: Person = request.state.person
    return person


def _is_own_origin(request: Request) -> bool:
    """A proxy may pass the Host on without its port."""
    if (origin := request.headers.get("origin")) is None:
        return True
    host, port = _host_and_port(request.headers["host"])
    theirs = _host_and_port(origin.partition("://")[2])
    return theirs == (host, port or theirs[1])


def _host_and_port(text: str) -> tuple[str | None, int | None]:
    try:
        address = urlsplit(f"//{text}")
        return (None, None) if "@" in text or "/" in text else (address.hostname, address.port)
    except ValueError:
        return None, None
