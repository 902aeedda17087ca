"""Runs several workers, each on its own share of the partitions."""

import asyncio
import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import wait
from typing import cast

import structlog

from ryokin.errors import Unusable
from ryokin_billing.app import serve
from ryokin_billing.settings import BillingSettings
from ryokin_streams.logs import configure_logs

log = structlog.get_logger()


def run_workers(settings: BillingSettings) -> int:
    """The exit status. When one worker fails they all stop, so that whatever started them sees it."""
    if settings.workers == 1:
        return _run(settings)
    context = multiprocessing.get_context("spawn")
    workers = [context.Process(target=_child, args=(_settings_of(settings, i),)) for i in range(settings.workers)]

    def stop(*_: object) -> None:
        for worker in workers:
            if worker.is_alive():
                worker.terminate()

    for worker in workers:
        worker.start()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    running = {worker.sentinel: worker for worker in workers}
    while running:
        for sentinel in wait(list(running)):
            ended = running.pop(cast(int, sentinel))
            ended.join()
            if ended.exitcode or not settings.once:
                stop()
    return 0 if all(worker.exitcode in (0, -signal.SIGTERM) for worker in workers) else 2


def _settings_of(settings: BillingSettings, worker: int) -> BillingSettings:
    index, count = map(int, settings.share.split("/"))
    share = f"{index + worker * count}/{count * settings.workers}"
    return settings.model_copy(update={"share": share, "http_port": settings.http_port and settings.http_port + worker})


def _run(settings: BillingSettings) -> int:
    configure_logs(settings.log_level)
    asyncio.run(serve(settings))
    return 0


def _child(settings: BillingSettings) -> None:
    threading.Thread(target=_stop_when_orphaned, daemon=True).start()
    try:
        _run(settings)
    except Unusable as error:
        log.error("stopped", detail=str(error))
        raise SystemExit(2) from None


def _stop_when_orphaned() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
