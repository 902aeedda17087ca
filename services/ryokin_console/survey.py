"""One pass over every supply point, for what a month lacks. Unlike the close, it rates nothing again."""

import asyncio
import secrets
import time
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import structlog

from ryokin.errors import StoreAway, Unusable
from ryokin_app.month.overview import count_held, count_records, redis_time
from ryokin_app.month.point_obstacles import obstacles_at
from ryokin_app.month.site_obstacles import held_by, unbilled_reads
from ryokin_app.site import ARCHIVE, Site
from ryokin_app.status import activity_of
from ryokin_app.supply_points import supply_points
from ryokin_console.background import in_the_background
from ryokin_console.obstacle_list import ObstacleList
from ryokin_messages.message import Message

# Why a contract has no bill, where no read of it is held or rejected.
NO_READ = "no-read"


class Survey(NamedTuple):
    """It is current for as long as the site's `activity` stays the same.

    If the archive was `away`, rejections may have been missed.
    """

    at: datetime
    seconds: float
    activity: list[object]
    found: ObstacleList
    away: dict[str, Message]


async def survey(site: Site, month: str, path: Path | None = None) -> Survey:
    began = time.monotonic()
    at = await redis_time(site)
    activity = await activity_of(site)
    away = {}
    try:
        unbilled = [obstacle async for obstacle in unbilled_reads(site, site.archive_if_any(), month)]
    except StoreAway as error:
        if error.store != ARCHIVE:
            raise
        away = {ARCHIVE: error.detail}
        unbilled = [obstacle async for obstacle in unbilled_reads(site, None, month)]
    found = ObstacleList(path)
    why_none = dict[str | None, str]()
    for obstacle in unbilled:
        found.add(obstacle)
        if obstacle.kind != "held-earlier":
            why_none.setdefault(obstacle.supply_point_id, obstacle.kind)
    async for point, versions, account in supply_points(site):
        for obstacle in obstacles_at(point, versions, account, month):
            found.add(obstacle._replace(cause=why_none.get(point, NO_READ)) if obstacle.kind == "no-bill" else obstacle)
    return Survey(at, time.monotonic() - began, activity, found, away)


HELD_KINDS = ("held", "held-earlier")
_SMALL_SITE_RECORDS, _FEW_HELD_READS = 1000, 500
_MONTHS_KEPT = 6
# A large site is surveyed at most a quarter of the time.
_REST_TIMES, _REST_AFTER_FAILING_SECONDS = 3, 5
log = structlog.get_logger()


class Counted(NamedTuple):
    """`survey` is None while the first is still being made. One that is not current is being made again."""

    survey: Survey | None
    is_current: bool


class SurveyCache:
    """A small site's survey is made for each page, and a large one's in the background."""

    def __init__(self, site: Site, flags: dict[str, Any], folder: Path) -> None:
        self._site, self._flags, self._folder = site, flags, folder
        self._surveys: dict[str, Survey] = {}
        self._wanted: dict[str, None] = {}
        self._running: asyncio.Task[None] | None = None

    async def of(self, month: str) -> Counted:
        if await count_records(self._site) <= _SMALL_SITE_RECORDS:
            return Counted(await survey(self._site, month), is_current=True)
        known = self._surveys.get(month)
        is_current = known is not None and known.activity == await activity_of(self._site)
        if not is_current or (known and known.away):
            self._wanted[month] = None
            if self._running is None or self._running.done():
                self._running = asyncio.create_task(self._make_those_wanted())
        return Counted(known, is_current)

    async def held_now(self, month: str) -> ObstacleList | None:
        """None if there are too many to count for a page."""
        if await count_held(self._site) > _FEW_HELD_READS:
            return None
        found = ObstacleList()
        async for obstacle in held_by(self._site, month):
            found.add(obstacle)
        return found

    async def aclose(self) -> None:
        if self._running:
            self._running.cancel()
            await asyncio.wait([self._running])

    async def _make_those_wanted(self) -> None:
        while self._wanted:
            month = next(reversed(self._wanted))
            try:
                made = await in_the_background(self._flags, survey, month, self._folder / secrets.token_hex(8))
            except Unusable as error:
                log.warning("survey_failed", detail=error.message)
                rest_seconds: float = _REST_AFTER_FAILING_SECONDS
            else:
                self._surveys = dict(list(self._surveys.items())[-_MONTHS_KEPT:]) | {month: made}
                rest_seconds = _REST_TIMES * made.seconds
            del self._wanted[month]
            await asyncio.sleep(rest_seconds)
