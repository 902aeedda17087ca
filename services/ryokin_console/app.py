"""The console's FastAPI app, and its server."""

import asyncio
import signal
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from importlib.metadata import version
from typing import Any

import structlog
import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from ryokin.errors import Rejected, StoreAway, Unusable, detail_of
from ryokin.events.validation import explain
from ryokin_app.customers.directory import Directory
from ryokin_app.private_folder import private_folder
from ryokin_app.site import Site
from ryokin_console import closing_pages, list_pages, review_pages, routes
from ryokin_console.front_door import FrontDoor
from ryokin_console.guards import Guards
from ryokin_console.month_runs import MonthRuns
from ryokin_console.once import Once
from ryokin_console.rendering import page
from ryokin_console.routing import Parts
from ryokin_console.settings import ConsoleSettings
from ryokin_console.survey import SurveyCache
from ryokin_console.views.view import NotFound, in_english
from ryokin_messages.message import Message, Phrase, all_of

ROUTERS = (routes.pages, review_pages.router, list_pages.router, closing_pages.router, routes.api)
_SQL_TIMEOUT_SECONDS = 2
_FOLLOW_PAUSE_SECONDS = 5
log = structlog.get_logger()


def create_app(flags: dict[str, Any], settings: ConsoleSettings, guards: Guards) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        with private_folder("ryokin-console-") as folder:
            site = Site(**flags, sql_timeout_seconds=settings.sql_timeout_seconds or _SQL_TIMEOUT_SECONDS)
            invoices = settings.console_invoices_dir or settings.data_dir / "invoices"
            directory = Directory(site, folder / "directory")
            surveys = SurveyCache(site, flags, folder)
            runs = MonthRuns(flags, folder, invoices)
            app.state.parts = Parts(site, guards, directory, surveys, runs, Once())
            async with site, aclosing(surveys), aclosing(runs):
                following = asyncio.create_task(_follow_contracts(directory))
                log.info("started", host=settings.console_host, port=settings.console_port)
                yield
                while not following.done():  # the Redis client can swallow one cancellation
                    following.cancel()
                    await asyncio.wait([following], timeout=0.1)

    # FastAPI's own pages for the description would fetch their scripts from outside.
    app = FastAPI(
        title="ryokin console",
        version=version("ryokin"),
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        redirect_slashes=False,
    )
    for router in ROUTERS:
        app.include_router(router)
    app.mount("/static", StaticFiles(packages=[("ryokin_console", "static")]))
    for kind in (Unusable, Rejected, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(FrontDoor, guards=guards)
    return app


async def _follow_contracts(directory: Directory) -> None:
    """So that a search finds little left to read."""
    while True:
        with suppress(Unusable):
            await directory.catch_up()
        await asyncio.sleep(_FOLLOW_PAUSE_SECONDS)


async def _refuse(request: Request, error: Exception) -> Response:
    body: dict[str, Any] = {"message": detail_of(error)}
    if isinstance(error, HTTPException):
        status, body = error.status_code, {"message": error.detail}
    elif isinstance(error, RequestValidationError):
        status = 422
        body = {"message": all_of(explain(item).at(str(item["loc"][-1])) for item in error.errors())}
    elif isinstance(error, Rejected):
        status, body = 422, body | {"reason": error.reason, "retryable": error.retryable}
    elif isinstance(error, StoreAway):
        status = 503
    elif isinstance(error, NotFound):
        status = 404
    else:
        status = 400
    if request.url.path.startswith("/api/"):
        coded = body["message"].record() if type(body["message"]) is Message else {}
        return JSONResponse(body | coded | {"message": in_english(body["message"])}, status)
    if isinstance(body["message"], str):  # the router's own words
        body["message"] = Phrase("There is no such page.")
    return page(request, "problem.html", status, code=status, problem=body["message"])


def serve_console(flags: dict[str, Any], settings: ConsoleSettings, announce: Callable[[str], None]) -> None:
    """Runs until SIGTERM or SIGINT."""
    guards = Guards(settings)
    host = settings.console_host
    port = settings.console_port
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
