"""A month's prices with their standing, and what the next month lacks."""

from typing import Any, get_args

from pydantic import BaseModel, Field

from ryokin.catalog.catalog import Catalog
from ryokin.months import shift
from ryokin.price_review.month_needs import PlanMonth, plans_in
from ryokin.provenance.figures import Standing
from ryokin.provenance.workings import Step, step_of
from ryokin_app.catalogs import catalog_in_use
from ryokin_app.status import require_the_ledger
from ryokin_console.routing import ChosenMonth, Console, Spoken
from ryokin_console.views.view import Said, View
from ryokin_messages.message import Language


class PlanPrices(BaseModel):
    """`standing` is the weakest of the figures that the month rests on."""

    plan: str
    name: str
    standing: str | None
    unit_prices: list[dict[str, Any]]
    steps: list[Step]
    problems: list[Said]


class CatalogView(View):
    hash: str
    month: str
    plans: list[PlanPrices]
    next_month: str
    next_month_problems: dict[str, list[Said]] = Field(description="By plan.")
    next_month_placeholders: list[str] = Field(description="The plans that rest on one.")
    next_month_rows: list[tuple[str, str]] = Field(description="The series and periods that indices.csv lacks.")


async def catalog_view(parts: Console, language: Spoken, month: ChosenMonth) -> CatalogView:
    """A month's prices, and what the next lacks."""
    await require_the_ledger(parts.site)
    catalog = await catalog_in_use(parts.site)
    sold = catalog.document.retailer.plans_sold
    following = shift(month, 1)
    coming = plans_in(catalog, following, sold)
    return CatalogView(
        hash=catalog.hash,
        month=month,
        plans=[_prices(catalog, plan, language) for plan in plans_in(catalog, month, sold)],
        next_month=following,
        next_month_problems={plan.plan: plan.problems for plan in coming if plan.problems},
        next_month_placeholders=[plan.plan for plan in coming if plan.placeholders],
        next_month_rows=sorted({row for plan in coming for row in plan.missing_rows}),
    )


def _prices(catalog: Catalog, plan: PlanMonth, language: Language) -> PlanPrices:
    weakest = max((note.standing for note in plan.notes), key=get_args(Standing).index, default=None)
    return PlanPrices(
        plan=plan.plan,
        name=catalog.plans[plan.plan].name,
        standing="placeholder" if plan.placeholders else weakest,
        unit_prices=[price._asdict() for price in plan.unit_prices],
        steps=list(dict.fromkeys(step_of(note, language) for note in plan.notes)),
        problems=plan.problems,
    )
