"""Options that require another supply, such as a discount for having both electricity and gas (セット割)."""

from collections.abc import Iterator
from datetime import date

from ryokin.charges.options import Option
from ryokin.ledger.book import Book
from ryokin.model.bill import bill_id_of
from ryokin.model.contract import spans_of
from ryokin.model.period import Period
from ryokin.model.period_entries import Billed
from ryokin.rating.moves import in_force
from ryokin.regions import is_gas
from ryokin.spool import Spool
from ryokin_app.month.obstacles import Obstacle
from ryokin_app.month.point_obstacles import with_its_acceptance
from ryokin_app.site import Site
from ryokin_app.supply_points import supply_points
from ryokin_messages.message import Message

# By customer and kind of supply: the first day of each contract version, and the day after its last.
Supplies = Spool[tuple[date, date]]


async def supplies_held(site: Site) -> Supplies:
    """It takes a pass over every contract, so it is skipped if no option requires anything."""
    async with site.redis() as connection:
        catalog = (await site.policy(connection)).catalog
        supplies = Supplies()
    entries = (prices for plan in catalog.plans.values() for prices in plan.prices)
    if any(option.requires for prices in entries for option in prices.options.values()):
        async for point, versions, _ in supply_points(site):
            for start, end, version in spans_of(versions):
                supplies.add((version.customer_id, "gas" if is_gas(point) else "electricity"), (start, end))
    return supplies


def unmet_requirements(book: Book, month: str, supplies: Supplies) -> Iterator[Obstacle]:
    if not any(version.options for version in book.contracts):
        return
    for entry in book.account.entries:
        if (billed := entry.standing_bill) is None or billed.billing_month != month:
            continue
        period, bill_id = entry.period, bill_id_of(book.point, entry.start)
        for name, option in _options_of(book, billed, period).items():
            held = supplies.at((billed.customer_id, option.requires))
            if option.requires and not any(start <= period.last_day and period.first_day < end for start, end in held):
                if option.requires == "gas":
                    lacks = Message("obstacle.lacks_gas", label=option.label)
                else:
                    lacks = Message("obstacle.lacks_electricity", label=option.label)
                obstacle = Obstacle("required-supply", book.point, lacks.at(bill_id), 1, entry.start, name)
                yield with_its_acceptance(obstacle, book.account)


def _options_of(book: Book, billed: Billed, period: Period) -> dict[str, Option]:
    """Electricity goes by the terms of its last day, and gas by those of its first."""
    version = in_force(book.contracts, period.first_day if billed.supply == "gas" else period.last_day)
    plan = book.policy.catalog.plans.get(billed.plan)
    for prices in plan.prices if plan else ():
        if version and prices.applies(billed.billing_month, period.first_day):
            return {name: option for name, option in prices.options.items() if name in version.options}
    return {}
