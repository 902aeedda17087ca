"""The close of a month, and accepting what stands in its way."""

from dataclasses import asdict, astuple

from ryokin.errors import Unusable, shortened, suggestion
from ryokin_app.month.accepting import accept, obstacles_of_kind
from ryokin_app.month.close import Closed, close_month
from ryokin_app.month.obstacles import ACCEPTABLE, KINDS, NOTES, Obstacle, Obstacles, command_for, name_of_kind
from ryokin_app.results import Close
from ryokin_app.site import ARCHIVE, Signature, Site
from ryokin_cli.options import MONTH, YES, argument, option, required, supply_point, switch
from ryokin_cli.output import emit, finish, prints_json, say, show, show_json, show_table, sum_up, tell, words, yen_or
from ryokin_cli.running import ARCHIVE_URL, BY, BY_AND_WHY, INVOICING_URL, REDIS_URL, site_command
from ryokin_cli.terminal import confirm, progress_bar
from ryokin_messages.message import Phrase

_SHOWN = 10


@site_command("invoicing close", ARCHIVE_URL, INVOICING_URL, REDIS_URL)
async def close(
    site: Site,
    month: str = MONTH,
    without: str | None = option("--without", "archive", "For a site that has no archive."),
    signed: Signature = BY,
) -> None:
    """Say whether a month can be sent, and total it by plan.

    Lists what stands in the way, and exits 1 if anything does. Each close is recorded, and the next one
    shows the bills that have changed since. It locks nothing.
    """
    if without not in (None, ARCHIVE):
        raise Unusable(Phrase("--without takes archive"))

    def report(obstacle: Obstacle) -> None:
        show_json({"type": "obstacle", **obstacle.as_shown().record()})

    with progress_bar(say("Closing")):
        closed = await close_month(site, month, signed, report, without=[without] if without else [])
    _show_totals(closed)
    if closed.earlier:
        _show_changes(closed, closed.earlier)
    _show_obstacles(closed.obstacles, month)
    _show_verdict(closed.close)
    finish(closed.obstacles.in_the_way)


def _show_totals(closed: Closed) -> None:
    for plan, totals in closed.by_plan.items():
        show_json({"type": "plan", "plan": plan, **asdict(totals)})
    header = say("plan|bills|kWh|m³|yen|tax|levy|special measures").split("|")
    rows = closed.by_plan | {say("all"): closed.close.totals}
    show_table([header, *((plan, *astuple(totals)[:-1]) for plan, totals in rows.items())])


def _show_changes(closed: Closed, earlier: Close) -> None:
    n = 0
    show("\n" + say("Since close {n}, at {at} by {by}:", n=earlier.number, at=earlier.at[:16], by=earlier.by))
    for n, change in enumerate(closed.changes, start=1):
        before = yen_or(say("no bill"), change.before_yen)
        after = yen_or(say("no bill"), change.after_yen)
        if prints_json() or n <= _SHOWN:
            emit({"type": "changed", **change._asdict()}, f"  {change.bill_id}  {before} -> {after}")
    yen = closed.close.totals.total_yen - earlier.totals.total_yen
    record = {"type": "since", "close": earlier.number, "at": earlier.at, "bills_changed": n, "difference_yen": yen}
    emit(record, "  " + say("{n:# bill} changed, by {yen:+,} yen in all.", n=n, yen=yen))


def _show_obstacles(found: Obstacles, month: str) -> None:
    for kind in (kind for kind in (*NOTES, *KINDS) if found.counts[kind]):
        heading = say("In the way") if kind in KINDS else say("Note")
        show(f"\n{heading}: {words(name_of_kind(kind))}, {found.counts[kind]:,} ({command_for(kind, month)})")
        for obstacle in found.examples[kind][:_SHOWN]:
            show(f"  {obstacle.supply_point_id or '-'}  {words(obstacle.text)}")
        if kind in ACCEPTABLE:
            accepting = f"ryokin invoicing accept POINT --month {month} --kind {kind} --reason TEXT"
            show("  " + say("If one is right as it is: {command}", command=accepting))


def _show_verdict(made: Close) -> None:
    about = {"month": made.month, "close": made.number, "ready": not made.in_the_way, "in_the_way": made.in_the_way}
    about |= asdict(made.totals)
    if made.in_the_way:
        text = say("{month} is NOT ready to send: {bills:# bill}, {total_yen:¥}.", **about)
    else:
        text = say("{month} can be sent: {bills:# bill}, {total_yen:¥}.", **about)
    sum_up(about, f"\n{text}")


@site_command("invoicing accept", ARCHIVE_URL, REDIS_URL)
async def accept_obstacles(
    site: Site,
    month: str = MONTH,
    kind: str = required("--kind", "KIND", "As the close names it, such as no-bill or demand-history."),
    point: str | None = argument("POINT", "The supply point. Default: every one.", supply_point, default=None),
    remove: bool = switch("--remove", "Take the acceptance back."),
    yes: bool = YES,
    signed: Signature = BY_AND_WHY,
) -> None:
    """Accept an obstacle to a close, once you have judged it.

    No bill changes. The close then shows it as a note, until its figures change. Without POINT it lists all
    of that kind, and asks. Exits 1 if there is none.
    """
    if kind not in ACCEPTABLE:
        mend = suggestion(kind, ACCEPTABLE)
        if kind in KINDS:
            mend = Phrase("see `{command}`", command=command_for(kind, month))
        raise Unusable(Phrase("--kind: {kind!r} cannot be accepted; {mend}", kind=shortened(kind), mend=mend))
    found = await obstacles_of_kind(site, month, kind, point)
    if not found:
        where = say(" at {point}", point=point) if point else ""
        tell("{month} has no obstacle of that kind{at_point}.", month=month, at_point=where)
    finish(not found)
    chosen = [obstacle for obstacle in found if bool(obstacle.accepted) == remove]
    for obstacle in chosen:
        emit({"type": "obstacle", **obstacle.record()}, f"{obstacle.supply_point_id}  {words(obstacle.text)}")
    n = len(chosen)
    question = say("Take back these {n:,}?", n=n) if remove else say("Accept these {n:,}?", n=n)
    if chosen and not (point or yes or confirm(question)):
        tell("Nothing was changed. In a script, pass --yes.")
        finish(troubled=True)
    for obstacle in chosen:
        await accept(site, obstacle, signed, stands=not remove)
    text = say("Took back the acceptance of {n:# obstacle}.", n=n) if remove else say("Accepted {n:# obstacle}.", n=n)
    sum_up({"changed": n, "unchanged": len(found) - n}, text)
