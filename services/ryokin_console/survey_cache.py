"""Keeps the console's surveys: a small site's is made for each page, and a large one's in the background."""

import asyncio
import mmap
import pickle
import sys
import time
from pathlib import Path

import structlog

from ryokin_app.month.overview import count_records
from ryokin_app.site import Site
from ryokin_console.survey import Survey, searchable, survey

_SMALL_SITE_RECORDS = 1000
_MONTHS_KEPT = 24
# A large site is surveyed at most a tenth of the time.
_REST_TIMES, _LEAST_REST_SECONDS = 9, 5
_PROGRAM = "from ryokin_console.survey import run_for_the_console; run_for_the_console()"
log = structlog.get_logger()


class SurveyCache:
    def __init__(self, site: Site, folder: Path) -> None:
        self._site, self._people = site, folder / "people"
        self._surveys: dict[str, tuple[Survey, float]] = {}
        self._running: asyncio.Task[None] | None = None
        self._rest_until = 0.0

    async def of(self, month: str, *, wait_seconds: float = 0) -> Survey | None:
        """None while the first is still being made."""
        if await count_records(self._site) <= _SMALL_SITE_RECORDS:
            return await survey(self._site, month, self._people)
        known, due_at = self._surveys.get(month, (None, self._rest_until))
        if time.monotonic() >= due_at and (self._running is None or self._running.done()):
            self._running = asyncio.create_task(self._make(month))
        if known is None and self._running and wait_seconds:
            await asyncio.wait([self._running], timeout=wait_seconds)
        return self._surveys.get(month, (None,))[0]

    async def aclose(self) -> None:
        if self._running:
            self._running.cancel()
            await asyncio.wait([self._running])

    async def _make(self, month: str) -> None:
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(sys.executable, "-P", "-c", _PROGRAM, stdin=pipe, stdout=pipe)
        try:
            output, _ = await process.communicate(pickle.dumps((self._site.flags, month, self._people)))
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()
        result = pickle.loads(output) if output else "it ended with no result"
        if isinstance(result, Survey):
            self._surveys = dict(list(self._surveys.items())[-_MONTHS_KEPT:])
            self._surveys[month] = result, time.monotonic() + max(_LEAST_REST_SECONDS, _REST_TIMES * result.seconds)
        else:
            self._rest_until = time.monotonic() + _LEAST_REST_SECONDS
            log.warning("survey_failed", detail=result)

    def points_of(self, text: str, most: int) -> list[str] | None:
        """Those of a customer with just that id or name come first. None before the first survey."""
        if not self._people.exists():
            return None
        points, wanted = dict[str, None](), searchable(text).encode()
        if not wanted or not self._people.stat().st_size:
            return []
        with self._people.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as people:
            for pattern in (b"\t%s\t" % wanted, wanted):
                end = 0
                while len(points) < most and (at := people.find(pattern, end)) >= 0:
                    end = people.find(b"\n", at)
                    points[people[people.rfind(b"\t", 0, end) + 1 : end].decode()] = None
        return list(points)
