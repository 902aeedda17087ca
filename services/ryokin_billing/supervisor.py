"""Runs several workers, each on its own share of the partitions."""

import asyncio
import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import wait
from multiprocessing.queues import SimpleQueue
from typing import cast

import structlog

from ryokin.errors import Unusable
from ryokin_billing.app import serve
from ryokin_billing.settings import BillingSettings
from ryokin_billing.summary import Summary
from ryokin_streams.consuming.logs import configure_logs, for_the_log

log = structlog.get_logger()


def run_workers(settings: BillingSettings) -> Summary | None:
    """None if a worker failed. Then they all stop, so that whatever started them sees it."""
    if settings.workers == 1:
        return _run(settings)
    summary = Summary()
    told_to_stop = threading.Event()
    while (turn := _run_together(settings, told_to_stop)) is not None:
        summary.add(turn)
        # With --once, a worker may have ended before another passed it a read.
        if not settings.once or not turn.counts["forwarded"] or told_to_stop.is_set():
            return summary
    return None


def _run_together(settings: BillingSettings, told_to_stop: threading.Event) -> Summary | None:
    context = multiprocessing.get_context("spawn")
    summaries: SimpleQueue[Summary] = context.SimpleQueue()
    shares = [_settings_of(settings, index) for index in range(settings.workers)]
    workers = [context.Process(target=_child, args=(own, summaries)) for own in shares]

    def stop(*_: object) -> None:
        told_to_stop.set()
        for worker in workers:
            if worker.is_alive():
                worker.terminate()

    for worker in workers:
        worker.start()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    summary = Summary()
    running = {worker.sentinel: worker for worker in workers}
    while running:
        for sentinel in wait(list(running)):
            ended = running.pop(cast(int, sentinel))
            ended.join()
            while not summaries.empty():
                summary.add(summaries.get())
            if ended.exitcode or not settings.once:
                stop()
    return summary if all(worker.exitcode in (0, -signal.SIGTERM) for worker in workers) else None


def _settings_of(settings: BillingSettings, worker: int) -> BillingSettings:
    index, count = map(int, settings.share.split("/"))
    share = f"{index + worker * count}/{count * settings.workers}"
    return settings.model_copy(update={"share": share, "http_port": settings.http_port and settings.http_port + worker})


def _run(settings: BillingSettings) -> Summary:
    configure_logs(settings.log_level)
    return asyncio.run(serve(settings))


def _child(settings: BillingSettings, summaries: "SimpleQueue[Summary]") -> None:
    threading.Thread(target=_stop_when_orphaned, daemon=True).start()
    try:
        summaries.put(_run(settings))
    except Unusable as error:
        log.error("stopped", detail=for_the_log(error.detail))
        raise SystemExit(2) from None


def _stop_when_orphaned() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
