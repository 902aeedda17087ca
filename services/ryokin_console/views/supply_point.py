"""One supply point: its contracts, bills, held reads and changes."""

from pydantic import Field

from ryokin import Contract
from ryokin.events.change import Change
from ryokin.files.tables.cells import supply_point
from ryokin.regions import is_gas
from ryokin.values import to_supply_point
from ryokin_audit.history import changes_logged
from ryokin_console.desk import REDIS, Desk, noting
from ryokin_console.views.review import HeldRow, PeriodRow, held_rows, period_rows
from ryokin_console.views.view import NotFound, View
from ryokin_streams.stores.ledger import LedgerStore

_MOST_CHANGES = 200


class SupplyPointView(View):
    supply_point_id: str
    unit: str
    contracts: list[Contract] = Field(default_factory=list)
    plan_names: dict[str, str] = Field(default_factory=dict)
    periods: list[PeriodRow] = Field(default_factory=list)
    held: list[HeldRow] = Field(default_factory=list)
    changes: list[Change] = Field(default_factory=list, description="The latest first.")


async def supply_point_view(desk: Desk, text: str) -> SupplyPointView:
    try:
        point = to_supply_point(supply_point(text))
    except ValueError as error:
        raise NotFound(str(error)) from None
    view = SupplyPointView(supply_point_id=point, unit="m³" if is_gas(point) else "kWh")
    with noting(view.away):
        async with desk.redis() as connection:
            policy = await desk.policy(connection)
            book = (await LedgerStore(connection, connection.keys_of(point)).open([point], policy)).books[point]
        view.contracts, view.periods, view.held = (
            [Contract.model_validate(version.fields()) for version in book.contracts],
            period_rows(point, book.account),
            held_rows(point, book),
        )
        view.plan_names = {v.plan: plan.name for v in view.contracts if (plan := policy.catalog.plans.get(v.plan))}
    with noting(view.away):
        changes = await desk.from_archive(
            lambda archive: list(changes_logged(archive, supply_point_id=point, kind=None, first=None, last=None))
        )
        view.changes = changes[::-1][:_MOST_CHANGES]
    if not (view.contracts or view.periods or view.held or view.changes or REDIS in view.away):
        raise NotFound(f"{point} has no contract and no read; check the number")
    return view
