"""One pass over every supply point, for what a month lacks. Unlike the close, it rates nothing again."""

import time
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ryokin.errors import StoreAway
from ryokin_app.month.overview import redis_time
from ryokin_app.month.point_obstacles import obstacles_at
from ryokin_app.month.site_obstacles import unbilled_reads
from ryokin_app.site import ARCHIVE, Site
from ryokin_app.status import activity_of
from ryokin_app.supply_points import supply_points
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
    began, at, activity, away = time.monotonic(), await redis_time(site), await activity_of(site), {}
    try:
        unbilled = [obstacle async for obstacle in unbilled_reads(site, site.archive_if_any(), month)]
    except StoreAway as error:
        if error.store != ARCHIVE:
            raise
        away, unbilled = {ARCHIVE: error.detail}, [obstacle async for obstacle in unbilled_reads(site, None, month)]
    found, why_none = ObstacleList(path), dict[str | None, str]()
    for obstacle in unbilled:
        found.add(obstacle)
        if obstacle.kind != "held-earlier":
            why_none.setdefault(obstacle.supply_point_id, obstacle.kind)
    async for point, versions, account in supply_points(site):
        for obstacle in obstacles_at(point, versions, account, month):
            found.add(obstacle._replace(cause=why_none.get(point, NO_READ)) if obstacle.kind == "no-bill" else obstacle)
    return Survey(at, time.monotonic() - began, activity, found, away)
