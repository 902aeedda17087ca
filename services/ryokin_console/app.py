"""The console's FastAPI app, and its server."""

import signal
import socket
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import structlog
import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from ryokin.errors import Rejected, Unusable, detail_of
from ryokin.events.validation import explain
from ryokin.ledger.outcomes import place_of
from ryokin_app.month.overview import latest_month
from ryokin_app.site import Site, StoreAway
from ryokin_console import api, pages
from ryokin_console.guards import HEADERS, Guards
from ryokin_console.rendering import page
from ryokin_console.routing import Parts
from ryokin_console.settings import ConsoleSettings
from ryokin_console.survey_cache import SurveyCache
from ryokin_console.views.view import NotFound, in_english
from ryokin_messages.message import Message

_FIRST_SURVEY_SECONDS = 8
log = structlog.get_logger()


def create_app(flags: dict[str, Any], settings: ConsoleSettings, guards: Guards) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        with tempfile.TemporaryDirectory(prefix="ryokin-console-") as folder:
            site = Site(**flags)
            surveys = SurveyCache(site, Path(folder))
            app.state.parts = Parts(site, settings, surveys, guards)
            async with site, aclosing(surveys):
                with suppress(Unusable):
                    await surveys.of(await latest_month(site), wait_seconds=_FIRST_SURVEY_SECONDS)
                log.info("started", host=settings.console_host, port=settings.console_port)
                yield

    # FastAPI's own pages for the description would fetch their scripts from outside.
    app = FastAPI(title="ryokin console", version=version("ryokin"), docs_url=None, redoc_url=None, lifespan=lifespan)
    app.include_router(pages.router)
    app.include_router(api.router)
    app.mount("/static", StaticFiles(packages=[("ryokin_console", "static")]))
    for kind in (Unusable, Rejected, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    app.middleware("http")(partial(_guarded, guards))
    return app


async def _guarded(guards: Guards, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    """The log has the route, and never the address: a search has a name in it."""
    if request.url.path == "/healthz":
        return PlainTextResponse("ok\n")
    began = time.perf_counter()
    try:
        response = guards.refusal(request) or await answer(request)
    except Exception as bug:
        place = place_of(bug)
        log.error("internal_error", detail=place)
        response = PlainTextResponse(f"This is a bug in ryokin ({place}); please report it.\n", 500)
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)
    route = getattr(request.scope.get("route"), "path", None)
    log.info(
        "answered",
        method=request.method,
        route=route,
        status=response.status_code,
        ms=round((time.perf_counter() - began) * 1000),
    )
    return response


async def _refuse(request: Request, error: Exception) -> Response:
    body: dict[str, Any] = {"message": detail_of(error)}
    if isinstance(error, HTTPException):
        status, body = error.status_code, {"message": error.detail}
    elif isinstance(error, RequestValidationError):
        status, body = 422, {"message": "; ".join(f"{item['loc'][-1]}: {explain(item)}" for item in error.errors())}
    elif isinstance(error, Rejected):
        status, body = 422, body | {"reason": error.reason, "retryable": error.retryable}
    else:
        status = 503 if isinstance(error, StoreAway) else 404 if isinstance(error, NotFound) else 400
    if request.url.path.startswith("/api/"):
        coded = body["message"].record() if isinstance(body["message"], Message) else {}
        return JSONResponse(body | coded | {"message": in_english(body["message"])}, status)
    return page(request, "problem.html", status, code=status, problem=body["message"], view=None)


def serve_console(flags: dict[str, Any], settings: ConsoleSettings, announce: Callable[[str], None]) -> None:
    """Runs until SIGTERM or SIGINT."""
    guards, host, port = Guards(settings), settings.console_host, settings.console_port
    try:
        listening = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Unusable(Message("console.cannot_listen", host=host, port=port, cause=error.strerror)) from None
    announce(f"http://{f'[{host}]' if ':' in host else host}:{port}/")
    config = uvicorn.Config(
        create_app(flags, settings, guards),
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=5,
    )
    # Once it has shut down, uvicorn raises the signal again under the handlers that it found.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: None)
    uvicorn.Server(config).run([listening])
