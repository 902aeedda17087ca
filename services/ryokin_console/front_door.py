"""What every request goes through: the guards, the headers of every answer, and the log."""

import time
from collections.abc import Mapping
from urllib.parse import quote

import structlog
from fastapi import Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as Event

from ryokin.errors import Unusable
from ryokin.ledger.outcomes import place_of
from ryokin_console.guards import HEADERS, Guards, Refused, body_of
from ryokin_console.rendering import language_of
from ryokin_messages.message import Phrase, Words, in_words

log = structlog.get_logger()


class FrontDoor:
    """The log has the route, and never the address: a search has a name in it."""

    def __init__(self, app: ASGIApp, guards: Guards) -> None:
        self._app, self._guards = app, guards

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["path"] == "/healthz":
            return await PlainTextResponse("ok\n")(scope, receive, send)
        began = time.perf_counter()
        method = scope["method"]
        status = None
        # The server leaves out the body of an answer to HEAD.
        request = Request({**scope, "method": "GET" if method == "HEAD" else method}, receive)

        async def answer(event: Event) -> None:
            nonlocal status
            if event["type"] == "http.response.start":
                status, headers = event["status"], MutableHeaders(scope=event)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(event)

        try:
            await self._let_in(request, answer)
        except ClientDisconnect:
            return None
        except Refused as refusal:
            await _plain(request, refusal.status_code, refusal.detail, refusal.headers)(scope, receive, answer)
        except Exception as error:
            problem = _failure(error)
            if status is not None:
                raise RuntimeError("an answer was cut short") from None
            await _plain(request, 500, problem)(scope, receive, answer)
        person = getattr(request.state, "person", None)
        log.info(
            "answered",
            method=method,
            route=getattr(request.scope.get("route"), "path", None),
            user=person.name if person and person.is_known else None,
            status=status,
            ms=round((time.perf_counter() - began) * 1000),
        )
        return None

    async def _let_in(self, request: Request, answer: Send) -> None:
        self._guards.admit(request)
        events = [{"type": "http.request", "body": await body_of(request)}]

        async def receive() -> Event:
            return events.pop() if events else await request.receive()

        path, app = request.scope["path"], self._app
        if path.endswith("/") and path != "/":
            # Without a scheme or a host, which a proxy in front may have changed.
            query = request.scope["query_string"].decode("latin-1")
            app = RedirectResponse(f"/{quote(path.strip('/'))}{'?' * bool(query)}{query}")
        await app(request.scope, receive, answer)


def _failure(error: Exception) -> Words:
    if isinstance(error, Unusable):
        log.error("cannot_answer", detail=error.message)
        return Phrase("The console cannot answer; its log says why.")
    log.error("internal_error", detail=(place := place_of(error)))
    return Phrase("This is a bug in ryokin ({place}); please report it.", place=place)


def _plain(request: Request, status: int, why: Words, headers: Mapping[str, str] | None = None) -> Response:
    return PlainTextResponse(in_words(why, language_of(request)) + "\n", status, headers)
