"""One pass over every supply point: what a month lacks, and a file in which to search for customers.

A large site's takes a while, so it runs in a process of its own.
"""

import asyncio
import os
import pickle
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from ryokin.errors import Unusable
from ryokin.names import normalised
from ryokin_app.month.obstacles import Obstacles
from ryokin_app.month.overview import redis_time
from ryokin_app.month.point_obstacles import obstacles_at
from ryokin_app.month.site_obstacles import unbilled_reads
from ryokin_app.site import INVOICING, Site
from ryokin_app.supply_points import supply_points


@dataclass
class Survey:
    month: str
    at: datetime
    seconds: float
    obstacles: Obstacles


async def survey(site: Site, month: str, people: Path) -> Survey:
    """`people` gets a line for each supply point: its customers' ids and names, folded, and then its number."""
    began, at, obstacles = time.monotonic(), await redis_time(site), Obstacles()
    async for obstacle in unbilled_reads(site, site.stores(without=[INVOICING]).archive, month):
        obstacles.add(obstacle)
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=people.parent, delete=False) as draft:
        async for point, spans, account in supply_points(site):
            for obstacle in obstacles_at(point, spans, account, month):
                obstacles.add(obstacle)
            names = {name for _, _, version in spans for name in (version.customer_id, version.customer_name) if name}
            draft.write("".join(f"\t{searchable(name)}\t" for name in names) + f"{point}\n")
    await asyncio.to_thread(os.replace, draft.name, people)
    return Survey(month, at, time.monotonic() - began, obstacles)


def searchable(text: str) -> str:
    """Hiragana finds katakana too. ー is dropped, as a Japanese keyboard types it for a hyphen."""
    return normalised(text).translate(_TO_KATAKANA).replace("ー", "")


_TO_KATAKANA = {code: code + ord("ァ") - ord("ぁ") for code in range(ord("ぁ"), ord("ゖ") + 1)}


def run_for_the_console() -> None:
    """The settings, which hold passwords, come on standard input."""

    async def run(flags: dict[str, Any], month: str, people: Path) -> Survey | str:
        try:
            async with Site(**flags) as site:
                return await survey(site, month, people)
        except Unusable as error:
            return str(error)

    os.nice(10)
    pickle.dump(asyncio.run(run(*pickle.load(sys.stdin.buffer))), sys.stdout.buffer)
