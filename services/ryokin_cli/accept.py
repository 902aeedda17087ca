"""`ryokin invoicing accept`."""

from typing import Annotated

import typer

from ryokin_cli.options import Archive, By, DataDir, Json, Month, Redis, Why, Yes, month_from, option, supply_point_from
from ryokin_cli.output import confirm, counted, emit, finish, remark


def accept(
    month: Month,
    kind: Annotated[str, option("--kind", "KIND", "As the close names it, such as no-bill or demand-history.")],
    reason: Why,
    point: Annotated[str | None, typer.Argument(metavar="POINT", help="The supply point. Default: every one.")] = None,
    remove: Annotated[bool, option("--remove", None, "Take the acceptance back.")] = False,
    yes: Yes = False,
    by: By = None,
    as_json: Json = False,
    archive_url: Archive = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Accept an obstacle to a close, once you have judged it.

    No bill changes. The close then shows it as a note, until its figures change. Without POINT it lists all
    of that kind, and asks. Exits 1 if there is none.
    """
    from ryokin.errors import Unusable, quoted, suggestion
    from ryokin_audit.archive import archive_if_any
    from ryokin_cli.session import actor_for, with_redis
    from ryokin_operations import point_obstacles
    from ryokin_operations.obstacles import ACCEPTABLE, KINDS, Obstacle
    from ryokin_operations.settings import SiteSettings
    from ryokin_operations.site_obstacles import obstacles_at_points
    from ryokin_streams.server.connection import Connection

    month, point = month_from(month), point and supply_point_from(point, "POINT")
    if kind not in ACCEPTABLE:
        mend = f"see `{KINDS[kind][1].format(month=month)}`" if kind in KINDS else suggestion(kind, ACCEPTABLE)
        raise Unusable(f"--kind: {quoted(kind)} cannot be accepted; {mend}")
    settings = SiteSettings.load(archive_url=archive_url, redis_url=redis_url, data_dir=data_dir)

    async def work(connection: Connection) -> bool:
        policy, found = await settings.policy(connection), list[Obstacle]()
        with archive_if_any(settings) as archive:
            async for obstacle in obstacles_at_points(connection, archive, policy, month, only_point=point):
                if obstacle.kind == "store-away":
                    raise Unusable(f"{obstacle.text}; check --archive")
                if obstacle.kind == kind:
                    found.append(obstacle)
        chosen = [obstacle for obstacle in found if bool(obstacle.accepted) == remove]
        for obstacle in chosen:
            emit(as_json, {"type": "obstacle", **obstacle.record()}, f"{obstacle.supply_point_id}  {obstacle.text}")
        if not found:
            remark(f"{month} has no obstacle of that kind{f' at {point}' if point else ''}.")
            return False
        if chosen and not (point or yes or confirm(f"{'Take back' if remove else 'Accept'} these {len(chosen):,}?")):
            remark("Nothing was changed. In a script, pass --yes.")
            return False
        actor = await actor_for(connection, by, reason)
        for obstacle in chosen:
            await point_obstacles.accept(connection, policy, obstacle, actor, stands=not remove)
        text = f"{'Took back the acceptance of' if remove else 'Accepted'} {counted(len(chosen), 'obstacle')}."
        emit(as_json, {"type": "summary", "changed": len(chosen), "unchanged": len(found) - len(chosen)}, text)
        return True

    finish(not with_redis(settings, work, access="change"))
