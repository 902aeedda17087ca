"""Gives up on a PostgreSQL server that hangs. A server that has stopped cannot keep its own `statement_timeout`."""

import time
from typing import Any

import psycopg
from psycopg.abc import PQGen
from sqlalchemy import Engine, event

# For so long after one wait was in vain, others fail at once.
_REST_SECONDS = 3


def limit_waiting(engine: Engine, seconds: float) -> None:
    failed_at = -float("inf")

    class Impatient(psycopg.Connection[Any]):
        def wait(self, gen: PQGen[Any], interval: float = 0.1, timeout: float | None = None) -> Any:
            nonlocal failed_at
            began = time.monotonic()
            try:
                return super().wait(gen, interval, timeout or seconds)
            except Exception:
                if time.monotonic() - began < seconds:
                    raise
                failed_at = time.monotonic()
                self.close()
                raise psycopg.OperationalError(f"timeout: {seconds:g} s") from None

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, arguments: list[Any], options: dict[str, Any]) -> Impatient:
        nonlocal failed_at
        if time.monotonic() < failed_at + _REST_SECONDS:
            raise psycopg.OperationalError(f"timeout: {seconds:g} s")
        try:
            return Impatient.connect(*arguments, **options)
        except psycopg.errors.ConnectionTimeout:
            failed_at = time.monotonic()
            raise
