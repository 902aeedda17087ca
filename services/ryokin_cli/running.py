"""Makes a function a command: gives it the flags of its settings, and runs it on a `Site`."""

import asyncio
import getpass
import inspect
import os
import signal
from collections.abc import Callable, Coroutine
from functools import partial, wraps
from inspect import Parameter
from pathlib import Path
from typing import Any

from ryokin.errors import parsed
from ryokin.values import to_text
from ryokin_app.results import configure_logs
from ryokin_app.site import Signature, Site
from ryokin_cli.options import Function, command, option, required, switch, together
from ryokin_cli.output import warn


def setting(name: str, kind: Any, flag: str, metavar: str | None, about: str) -> Parameter:
    """A flag that outranks the variable RYOKIN_NAME. The command finds its value in the site's settings."""
    about = f"{about} [RYOKIN_{name.upper()}]"
    default, kind = (switch(flag, about), bool) if metavar is None else (option(flag, metavar, about), kind | None)
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=kind)


_SQL_URL = "An SQLAlchemy URL. Default: SQLite in the data folder."
REDIS_URL = setting("redis_url", str, "--redis", "URL", "The Redis server. Default: an embedded one.")
ARCHIVE_URL = setting("archive_url", str, "--archive", "URL", _SQL_URL)
INVOICING_URL = setting("invoicing_url", str, "--invoicing", "URL", _SQL_URL)
DATA_DIR = setting(
    "data_dir", Path, "--data-dir", "DIR", "Holds the embedded server and SQLite files. Default: ~/.local/share/ryokin."
)
PARTITIONS = setting("partitions", int, "--partitions", "N", "Default: as recorded, or else 1.")
ALLOW_PLACEHOLDERS = setting(
    "allow_placeholders", bool, "--allow-placeholders", None, "Bill with placeholder figures instead of holding."
)
HTTP_HOST = setting("http_host", str, "--http-host", "HOST", "Where to listen. Default: 127.0.0.1.")
HTTP_PORT = setting("http_port", int, "--http-port", "PORT", "Serve /metrics, /healthz and /readyz.")


def site_command(name: str, *settings: Parameter, has_json: bool = True) -> Callable[[Function], Function]:
    """The function takes the site first, and then its own options. It may be asynchronous."""
    flags = (*settings, DATA_DIR)

    def register(function: Function) -> Function:
        @command(name, *flags, has_json=has_json)
        @wraps(function)
        def run(**given: Any) -> None:
            # A switch that is off was not given, and leaves its variable in force.
            chosen = {flag.name: given.pop(flag.name) for flag in flags}
            site = Site(partial(warn, again=False), **{name: v for name, v in chosen.items() if v is not False})
            configure_logs("error")  # a command prints its own results
            if inspect.iscoroutinefunction(function):
                _run_until_ctrl_c(_on_site(site, function, given))
            else:
                with site:
                    function(site, **given)

        return function

    return register


async def _on_site(site: Site, function: Callable[..., Coroutine[Any, Any, None]], given: dict[str, Any]) -> None:
    async with site:
        await _cancelled_by_ctrl_c(asyncio.create_task(function(site, **given)))


def _run_until_ctrl_c(work: Coroutine[Any, Any, None]) -> None:
    try:
        asyncio.run(work)
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


async def _cancelled_by_ctrl_c(task: asyncio.Task[None]) -> None:
    """asyncio would cancel the work once, which the Redis client can swallow."""
    loop = asyncio.get_running_loop()

    def keep_cancelling() -> None:
        if task.cancel():
            loop.call_soon(keep_cancelling)

    def interrupt(*_: object) -> None:
        # It must not raise: pydantic would swallow that, and write a damaged value.
        task.cancel()
        loop.call_soon_threadsafe(keep_cancelling)

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        await task
    finally:
        signal.signal(signal.SIGINT, previous)


def _signature(by: str | None, reason: str | None = None) -> Signature:
    """Whoever runs the command, unless they name someone else."""
    name = parsed("--by", to_text, by or _system_user())
    return Signature(name, reason if reason is None else parsed("--reason", to_text, reason))


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"uid {os.getuid()}"


_BY = option("--by", "NAME", "Who does this, for the archive. Default: the system user.")
_WHY = "--reason", "TEXT", "Why; auditors will see it."
BY = together(_signature, by=_BY)
BY_AND_WHY = together(_signature, reason=required(*_WHY), by=_BY)
BY_AND_OPTIONAL_WHY = together(_signature, reason=option(*_WHY, parse=str), by=_BY)  # so it may be empty
