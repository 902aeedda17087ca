"""The month at a glance."""

import asyncio
from datetime import datetime
from typing import Any, Literal

import msgspec
from pydantic import BaseModel, Field

from ryokin_app.catalogs import catalog_in_use
from ryokin_app.month.obstacles import KINDS, NOTES, Obstacles, command_for, name_of_kind
from ryokin_app.month.overview import posted_in, require_the_archive
from ryokin_app.month.site_obstacles import obstacles_in_health, obstacles_in_totals
from ryokin_app.results import Health, Totals
from ryokin_app.site import ARCHIVE, noting
from ryokin_app.status import require_the_ledger, status
from ryokin_console.routing import ChosenMonth, Console
from ryokin_console.survey import HELD_KINDS, SurveyCache
from ryokin_console.views.view import Record, Said, View

_KEEPS_UP_SECONDS = 60
State = Literal["ok", "behind", "not-started", "lost"]


class Service(BaseModel):
    name: Literal["billing", "audit", "invoicing"]
    state: State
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
    """`held`, `rejected` and `missing` are null while they are first counted, or cannot be.

    Unless they are current, they are as of `counted_at`, and are being counted again.
    """

    month: str
    billed: int | None = None
    held: int | None = None
    rejected: int | None = None
    missing: int | None = None
    missing_by_cause: dict[str, int] = Field(default_factory=dict, description="held, rejected or no-read.")
    counted_at: datetime | None = None
    is_current: bool = False
    held_is_current: bool = False
    totals: Totals | None = None
    by_plan: dict[str, Totals] = Field(default_factory=dict)
    plan_names: dict[str, str] = Field(default_factory=dict)
    services: list[Service] = Field(default_factory=list)
    warnings: list[Said] = Field(default_factory=list)
    next_steps: list[NextStep] = Field(default_factory=list)
    last_close: dict[str, Any] | None = None


async def month_view(parts: Console, month: ChosenMonth) -> MonthView:
    """Counts, totals by plan, the services' health and what to do next."""
    site = parts.site
    view = MonthView(month=month)
    obstacles = Obstacles()
    with noting(view.away):
        health, catalog = await status(site, recount=False), await catalog_in_use(site)
        view.plan_names = {plan_id: plan.name for plan_id, plan in catalog.plans.items()}
        view.services, view.warnings = _services(health), health.warnings
        for obstacle in obstacles_in_health(health):
            obstacles.add(obstacle)
        await require_the_ledger(site)
        await _count(view, parts.surveys, obstacles)
    with noting(view.away):
        view.totals, view.by_plan, close = await asyncio.to_thread(posted_in, site, month)
        view.last_close = msgspec.to_builtins(close) if close else None
        view.billed = view.totals.bills
        for obstacle in obstacles_in_totals(view.by_plan, obstacles):
            obstacles.add(obstacle)
    with noting(view.away):
        await asyncio.to_thread(require_the_archive, site)
    if ARCHIVE in view.away and not any(own.name == "audit" and own.state == "not-started" for own in view.services):
        view.rejected = None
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


async def _count(view: MonthView, surveys: SurveyCache, obstacles: Obstacles) -> None:
    survey, view.is_current = await surveys.of(view.month)
    held = await surveys.held_now(view.month)
    if survey:
        obstacles.take(survey.found.summary, (*KINDS, *NOTES))
        view.counted_at, view.missing = survey.at, obstacles.counts["no-bill"]
        view.rejected = None if survey.away else obstacles.counts["rejected"]
        view.missing_by_cause = {cause: n for (kind, cause), n in survey.found.causes.items() if kind == "no-bill"}
        view.held = obstacles.counts["held"]
    if held:
        for kind in HELD_KINDS:
            del obstacles.counts[kind]
        obstacles.take(held.summary, HELD_KINDS)
        view.held = obstacles.counts["held"]
    view.held_is_current = view.is_current or held is not None


def _services(health: Health) -> list[Service]:
    waiting = sum(status.waiting for status in health.partitions)
    state = _state_of(has_started=bool(health.catalog_hash), is_behind=waiting > 0)
    if any(status.lost for status in health.partitions):
        state = "lost"
    services = [Service(name="billing", state=state, waiting=waiting)]
    for name in ("audit", "invoicing"):
        ages = [seconds for group, seconds in health.seconds_behind.items() if group.partition("-")[0] == name]
        age = max(ages, default=0)
        state = _state_of(has_started=bool(ages), is_behind=age > _KEEPS_UP_SECONDS)
        services.append(Service(name=name, state=state, seconds_behind=int(age)))
    return services


def _state_of(*, has_started: bool, is_behind: bool) -> State:
    if not has_started:
        return "not-started"
    return "behind" if is_behind else "ok"
