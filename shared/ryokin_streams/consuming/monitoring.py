"""`/metrics`, `/healthz` and `/readyz`, served from a thread so that a busy loop still answers."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_LATEST, Gauge, generate_latest

from ryokin.errors import Unusable
from ryokin_messages.message import Message
from ryokin_streams.consuming.retries import ServiceState
from ryokin_streams.settings import Settings

STUCK_AFTER_SECONDS = 120
_READY = Gauge("ryokin_ready", "1 while the service is started and its stores answer.")
_SERVICE = Gauge("ryokin_service", "1, under the name of the service.", ["name"])


@contextmanager
def monitoring(service: str, settings: Settings, state: ServiceState, *, if_free: bool = False) -> Iterator[None]:
    """With `if_free`, the work goes on unwatched if the port cannot be had."""
    if (server := _server_for(settings, state, if_free)) is None:
        yield
        return
    _READY.set_function(lambda: state.ready)
    _SERVICE.labels(service).set(1)
    threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()


def _server_for(settings: Settings, state: ServiceState, if_free: bool) -> ThreadingHTTPServer | None:
    if settings.http_port is None:
        return None

    class Routes(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, kind, body = _answer(self.path.partition("?")[0], state)
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            """Probes would drown the log."""

    try:
        return ThreadingHTTPServer((settings.http_host, settings.http_port), Routes)
    except OSError as error:
        if if_free:
            return None
        address = f"{settings.http_host}:{settings.http_port}"
        raise Unusable(Message("setting.cannot_listen", address=address, cause=error.strerror)) from None


def _answer(path: str, state: ServiceState) -> tuple[int, str, bytes]:
    if path == "/metrics":
        return 200, CONTENT_TYPE_LATEST, generate_latest()
    # Migrating a store, or waiting for Redis, is alive but not ready: a restart would not help.
    is_alive = not state.started or time.monotonic() - state.last_beat < STUCK_AFTER_SECONDS
    checks = {"/healthz": is_alive, "/readyz": state.ready}
    if path not in checks:
        return 404, "text/plain", b"try /metrics, /healthz or /readyz\n"
    return (200, "text/plain", b"ok\n") if checks[path] else (503, "text/plain", b"not ok\n")
