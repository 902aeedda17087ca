"""The month at a glance."""

from contextlib import suppress
from copy import deepcopy
from datetime import datetime
from typing import Any, Literal

import msgspec
from pydantic import BaseModel, Field

from ryokin.months import month_of
from ryokin.values import JAPAN
from ryokin_audit.archive import Archive
from ryokin_console.desk import Desk, StoreAway, noting
from ryokin_console.surveyor import Surveyor
from ryokin_console.views.view import View
from ryokin_invoicing.closes import last_close
from ryokin_invoicing.postings import Postings
from ryokin_invoicing.totals import Totals, sum_of_plans
from ryokin_operations.obstacles import KINDS, NOTES, Obstacles
from ryokin_operations.site_obstacles import obstacles_in_health, obstacles_in_totals
from ryokin_streams.health import Health, health_of
from ryokin_streams.stores.ledger import LedgerStore

_SAMPLED_ACCOUNTS = 20
_KEEPS_UP_SECONDS = 60


class Service(BaseModel):
    name: Literal["billing", "audit", "invoicing"]
    state: Literal["ok", "behind", "not-started", "lost"]
    waiting: int = 0
    seconds_behind: int = 0


class NextStep(BaseModel):
    kind: str
    count: int
    what: str
    command: str
    in_the_way: bool
    examples: list[dict[str, Any]]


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
    warnings: list[str] = Field(default_factory=list)
    next_steps: list[NextStep] = Field(default_factory=list)
    last_close: dict[str, Any] | None = None


async def latest_month(desk: Desk) -> str:
    """The last with a bill."""
    with suppress(StoreAway):
        if months := await desk.from_invoicing(Postings.months):
            return months[-1]
    with suppress(StoreAway):
        async with desk.redis() as connection:
            for keys in connection.partitions:
                async for accounts in LedgerStore(connection, keys).all_accounts(_SAMPLED_ACCOUNTS):
                    if billed := [e.billed.billing_month for own in accounts.values() for e in own.entries if e.billed]:
                        return max(billed)
                    break
    return month_of(datetime.now(JAPAN).date())


async def month_view(desk: Desk, surveyor: Surveyor, month: str) -> MonthView:
    view, obstacles = MonthView(month=month), Obstacles()
    with noting(view.away):
        async with desk.redis() as connection:
            health, catalog = await health_of(connection, recount=False), (await desk.policy(connection)).catalog
            view.plan_names = {plan_id: plan.name for plan_id, plan in catalog.plans.items()}
            view.services, view.warnings = _services(health), health.warnings
            if found := await surveyor.of(connection, month):
                obstacles, view.counted_at = deepcopy(found.obstacles), found.at
                view.held, view.rejected, view.missing = (obstacles.counts[k] for k in ("held", "rejected", "no-bill"))
            for obstacle in obstacles_in_health(health):
                obstacles.add(obstacle)
    with noting(view.away):
        view.by_plan, close = await desk.from_invoicing(lambda store: (store.totals(month), last_close(store, month)))
        view.totals = sum_of_plans(view.by_plan)
        view.last_close = msgspec.to_builtins(close) if close else None
        view.billed = view.totals.bills
        for obstacle in obstacles_in_totals(view.by_plan, obstacles):
            obstacles.add(obstacle)
    with noting(view.away):
        await desk.from_archive(Archive.head)
    view.next_steps = [
        NextStep(
            kind=kind,
            count=obstacles.counts[kind],
            what=what,
            command=command.format(month=month),
            in_the_way=kind in KINDS,
            examples=[obstacle.record() for obstacle in obstacles.examples[kind]],
        )
        for kind, (what, command) in (KINDS | NOTES).items()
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
