"""`ryokin invoicing close`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, astuple
from typing import TYPE_CHECKING, Annotated

from ryokin_cli.options import Archive, By, DataDir, Invoicing, Json, Month, Redis, month_from, option
from ryokin_cli.output import counted, emit, finish, progress_bar, show, show_json, show_table

if TYPE_CHECKING:
    from ryokin_invoicing.closes import Changed, Close
    from ryokin_invoicing.totals import Totals
    from ryokin_operations.obstacles import Obstacle, Obstacles
    from ryokin_streams.server.connection import Connection

_SHOWN = 10


def close(
    month: Month,
    without: Annotated[str | None, option("--without", "archive", "For a site that has no archive.")] = None,
    by: By = None,
    as_json: Json = False,
    archive_url: Archive = None,
    invoicing_url: Invoicing = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Say whether a month can be sent, and total it by plan.

    Lists what stands in the way, and exits 1 if anything does. Each close is recorded, and the next one
    shows the bills that have changed since. It locks nothing.
    """
    from ryokin import Unusable
    from ryokin_cli.session import actor_for, with_redis
    from ryokin_invoicing import closes
    from ryokin_invoicing.totals import sum_of_plans
    from ryokin_operations.obstacles import Obstacles
    from ryokin_operations.settings import SiteSettings
    from ryokin_operations.site_obstacles import obstacles_in_stores, obstacles_in_totals
    from ryokin_operations.stores import ARCHIVE, INVOICING, open_stores

    if without not in (None, ARCHIVE):
        raise Unusable("--without takes archive")
    where = {"archive_url": archive_url, "invoicing_url": invoicing_url, "redis_url": redis_url, "data_dir": data_dir}
    settings, month, found = SiteSettings.load(**where), month_from(month), Obstacles()

    def note(obstacle: Obstacle) -> None:
        found.add(obstacle)
        if as_json:
            show_json({"type": "obstacle", **obstacle.as_shown().record()})

    async def look(connection: Connection) -> tuple[str, str]:
        async for obstacle in obstacles_in_stores(
            connection, stores, await settings.policy(connection), month, progress
        ):
            note(obstacle)
        actor = await actor_for(connection, by, None)
        return actor.when, actor.by

    with open_stores(settings, [without] if without else []) as stores:
        if (postings := stores.postings) is None:
            raise stores.away[INVOICING]
        with progress_bar("Closing") as progress:
            at, name = with_redis(settings, look, access="look")
            through, by_plan = closes.count_month(postings, month, progress)
        for obstacle in obstacles_in_totals(by_plan, found):
            note(obstacle)
        _show_totals(by_plan, whole := sum_of_plans(by_plan), as_json)
        if earlier := closes.last_close(postings, month):
            _show_changes(earlier, whole, closes.changes_since(postings, earlier, through), as_json)
        made = closes.Close(
            month=month, number=0, at=at, by=name, through=through, in_the_way=found.in_the_way, totals=whole
        )
        _show_verdict(closes.record_close(postings, made, by_plan), found, as_json)
    finish(found.in_the_way)


def _show_totals(by_plan: dict[str, Totals], whole: Totals, as_json: bool) -> None:
    for plan, totals in by_plan.items() if as_json else ():
        show_json({"type": "plan", "plan": plan, **asdict(totals)})
    if not as_json:
        header = ("plan", "bills", "kWh", "m³", "yen", "tax", "levy", "special measures")
        show_table([header, *((plan, *astuple(totals)[:-1]) for plan, totals in (by_plan | {"all": whole}).items())])


def _show_changes(earlier: Close, whole: Totals, changes: Iterator[Changed], as_json: bool) -> None:
    count = 0
    if not as_json:
        show(f"\nSince close {earlier.number}, at {earlier.at[:16]} by {earlier.by}:")
    for count, change in enumerate(changes, start=1):
        before, after = ("no bill" if yen is None else f"¥{yen:,}" for yen in (change.before_yen, change.after_yen))
        if as_json or count <= _SHOWN:
            emit(as_json, {"type": "changed", **change._asdict()}, f"  {change.bill_id}  {before} -> {after}")
    difference = whole.total_yen - earlier.totals.total_yen
    record = {
        "type": "since",
        "close": earlier.number,
        "at": earlier.at,
        "bills_changed": count,
        "difference_yen": difference,
    }
    emit(as_json, record, f"  {counted(count, 'bill')} changed, by {difference:+,} yen in all.")


def _show_verdict(made: Close, found: Obstacles, as_json: bool) -> None:
    from ryokin_operations.obstacles import ACCEPTABLE, KINDS, NOTES

    for kind, (words, command) in () if as_json else (NOTES | KINDS).items():
        if found.counts[kind]:
            show(
                f"\n{'In the way' if kind in KINDS else 'Note'}: {words}, "
                f"{found.counts[kind]:,} ({command.format(month=made.month)})"
            )
            for obstacle in found.examples[kind][:_SHOWN]:
                show(f"  {obstacle.supply_point_id or '-'}  {obstacle.text}")
            if kind in ACCEPTABLE:
                accept = f"ryokin invoicing accept POINT --month {made.month} --kind {kind} --reason TEXT"
                show(f"  If one is right as it is: {accept}")
    about = {"month": made.month, "close": made.number, "ready": not made.in_the_way, "in_the_way": made.in_the_way}
    verdict = "is NOT ready to send" if made.in_the_way else "can be sent"
    text = f"\n{made.month} {verdict}: {counted(made.totals.bills, 'bill')}, ¥{made.totals.total_yen:,}."
    emit(as_json, {"type": "summary", **about, **asdict(made.totals)}, text)
