"""`ryokin console`."""

from pathlib import Path

from ryokin_app.results import configure_logs
from ryokin_app.site import Site
from ryokin_cli.output import say, tell, warn
from ryokin_cli.running import ALLOW_PLACEHOLDERS, ARCHIVE_URL, INVOICING_URL, REDIS_URL, setting, site_command
from ryokin_console.app import serve_console
from ryokin_console.settings import ConsoleSettings

_SHORTEST_GOOD_TOKEN = 16


@site_command(
    "console",
    setting("console_port", int, "--port", "N", "Default: 8080."),
    setting("console_host", str, "--host", "HOST", "Default: 127.0.0.1. Any but loopback needs a token."),
    setting("console_token", str, "--token", "TEXT", "The password. Prefer the variable."),
    setting("console_users", Path, "--users", "FILE", "Named users, as `ryokin users add` writes them."),
    setting("console_read_only", bool, "--read-only", None, "Refuse every change."),
    *(ALLOW_PLACEHOLDERS, ARCHIVE_URL, INVOICING_URL, REDIS_URL),
    has_json=False,
)
def console(site: Site) -> None:
    """Serve the operator's web console.

    It shows the month, finds customers, explains bills, and takes decisions on held reads. The same data
    is JSON under /api.
    """
    settings = ConsoleSettings.load(**site.flags | {"console_token": site.flags["console_token"] or None})
    if settings.console_token and len(settings.console_token) < _SHORTEST_GOOD_TOKEN:
        warn(say("that token could be guessed; `openssl rand -hex 24` makes a good one."))
    configure_logs(settings.log_level)
    serve_console(site.flags, settings, lambda url: tell("The console is at {url}", url=url))
