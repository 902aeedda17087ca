"""The month at a glance."""

import asyncio
from copy import deepcopy
from datetime import datetime
from typing import Any, Literal

import msgspec
from pydantic import BaseModel, Field

from ryokin_app.catalogs import catalog_in_use
from ryokin_app.month.obstacles import KINDS, NOTES, Obstacles, command_for, name_of_kind
from ryokin_app.month.overview import posted_in, require_the_archive
from ryokin_app.month.site_obstacles import obstacles_in_health, obstacles_in_totals
from ryokin_app.results import Health, Totals
from ryokin_app.site import Site, noting
from ryokin_app.status import status
from ryokin_console.survey_cache import SurveyCache
from ryokin_console.views.view import Record, Said, View

_KEEPS_UP_SECONDS = 60


class Service(BaseModel):
    name: Literal["billing", "audit", "invoicing"]
    state: Literal["ok", "behind", "not-started", "lost"]
    waiting: int = 0
    seconds_behind: int = 0


class NextStep(BaseModel):
    kind: str
    count: int
    what: Said
    command: str
    in_the_way: bool
    examples: list[Record]


class MonthView(View):
    """`held`, `rejected` and `missing` are null while they are being counted, and as of `counted_at` after."""

    month: str
    billed: int | None = None
    held: int | None = None
    rejected: int | None = None
    missing: int | None = None
    counted_at: datetime | None = None
    totals: Totals | None = None
    by_plan: dict[str, Totals] = Field(default_factory=dict)
    plan_names: dict[str, str] = Field(default_factory=dict)
    services: list[Service] = Field(default_factory=list)
    warnings: list[Said] = Field(default_factory=list)
    next_steps: list[NextStep] = Field(default_factory=list)
    last_close: dict[str, Any] | None = None


async def month_view(site: Site, surveys: SurveyCache, month: str) -> MonthView:
    view, obstacles = MonthView(month=month), Obstacles()
    with noting(view.away):
        health, catalog = await status(site, recount=False), await catalog_in_use(site)
        view.plan_names = {plan_id: plan.name for plan_id, plan in catalog.plans.items()}
        view.services, view.warnings = _services(health), health.warnings
        if found := await surveys.of(month):
            obstacles, view.counted_at = deepcopy(found.obstacles), found.at
            view.held, view.rejected, view.missing = (obstacles.counts[k] for k in ("held", "rejected", "no-bill"))
        for obstacle in obstacles_in_health(health):
            obstacles.add(obstacle)
    with noting(view.away):
        view.totals, view.by_plan, close = await asyncio.to_thread(posted_in, site, month)
        view.last_close = msgspec.to_builtins(close) if close else None
        view.billed = view.totals.bills
        for obstacle in obstacles_in_totals(view.by_plan, obstacles):
            obstacles.add(obstacle)
    with noting(view.away):
        await asyncio.to_thread(require_the_archive, site)
    view.next_steps = [
        NextStep(
            kind=kind,
            count=obstacles.counts[kind],
            what=name_of_kind(kind),
            command=command_for(kind, month),
            in_the_way=kind in KINDS,
            examples=[obstacle.record() for obstacle in obstacles.examples[kind]],
        )
        for kind in (*KINDS, *NOTES)
        if obstacles.counts[kind]
    ]
    return view


def _services(health: Health) -> list[Service]:
    waiting, is_lost = (
        sum(status.waiting for status in health.partitions),
        any(status.lost for status in health.partitions),
    )
    services = [
        Service(
            name="billing",
            state="lost" if is_lost else "not-started" if not health.catalog_hash else "behind" if waiting else "ok",
            waiting=waiting,
        )
    ]
    for name in ("audit", "invoicing"):
        ages = [seconds for group, seconds in health.seconds_behind.items() if group.partition("-")[0] == name]
        state = "not-started" if not ages else "behind" if max(ages) > _KEEPS_UP_SECONDS else "ok"
        services.append(
            Service.model_validate({"name": name, "state": state, "seconds_behind": int(max(ages, default=0))})
        )
    return services
