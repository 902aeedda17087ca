"""`ryokin history`."""

from pathlib import Path

import msgspec

from ryokin.errors import Unusable
from ryokin.selection import Selection
from ryokin_app.history import history_at, import_history, remove_history_of, remove_history_of_file
from ryokin_app.site import Signature, Site
from ryokin_cli.options import DRY_RUN, MONTHS_AND_POINT, POINT, argument, switch
from ryokin_cli.output import finish, remark, repeat_warnings, say, show_json, show_table, sum_up, tell
from ryokin_cli.running import BY_AND_OPTIONAL_WHY, PARTITIONS, REDIS_URL, site_command
from ryokin_cli.terminal import progress_bar
from ryokin_messages.message import Message, Phrase


@site_command("history import", REDIS_URL, PARTITIONS)
async def load(
    site: Site,
    path: Path = argument("FILE", "Reads, with any customer_id, total_yen, tax_yen and invoice_number."),
    replaces: bool = switch("--replace", "Let a row take the place of any history that it overlaps."),
    dry_run: bool = DRY_RUN,
    signed: Signature = BY_AND_OPTIONAL_WHY,
) -> None:
    """Load periods that an earlier system billed.

    They are never billed or invoiced here. Each bad row is named, and the rest load. A second run changes nothing."""
    with progress_bar(say("Importing")):
        done = await import_history(site, path, signed, remark, replaces=replaces, dry_run=dry_run)
    counts = vars(done)
    text = say(
        "{added:# period} added, {replaced:,} replaced and {unchanged:,} unchanged; {bad_rows:# bad row}.", **counts
    )
    sum_up(counts, _tried(text, dry_run))
    repeat_warnings()
    finish(done.bad_rows or not any(counts.values()))


@site_command("history remove", REDIS_URL)
async def remove(
    site: Site,
    path: Path | None = argument("[FILE]", "The rows to take out, as they were loaded.", default=None),
    selection: Selection = MONTHS_AND_POINT,
    dry_run: bool = DRY_RUN,
    signed: Signature = BY_AND_OPTIONAL_WHY,
) -> None:
    """Take out a file's periods, or those of one supply point.

    A read for such a period is then billed like any other. Exits 1 if there was none to take out."""
    problems = list[Message]()
    if path and selection == Selection():
        n = await remove_history_of_file(site, path, signed, problems.append, dry_run=dry_run)
    elif (point := selection.supply_point_id) and not path:
        n = await remove_history_of(site, point, selection, signed, dry_run=dry_run)
    else:
        raise Unusable(Phrase("give a file alone, or --supply-point with any months"))
    for problem in problems:
        remark(problem)
    text = say("Took out {n:# period} of history.", n=n)
    sum_up({"removed": n, "bad_rows": len(problems)}, _tried(text, dry_run))
    finish(problems or not n)


@site_command("history show", REDIS_URL)
async def show_history(site: Site, point: str = POINT) -> None:
    """Show a supply point's history. Exits 1 if it has none."""
    periods = await history_at(site, point)
    for period in periods:
        show_json({"type": "history", "supply_point_id": point} | msgspec.to_builtins(period))
    if periods:
        header = say("month|from|to|customer|usage|kW|yen|invoice").split("|")
        rows = [
            (p.billing_month, p.start, p.end, p.customer_id, p.usage, p.max_demand_kw, p.total_yen, p.invoice_number)
            for p in periods
        ]
        show_table([header, *rows])
    else:
        tell("That supply point has no history.")
    finish(not periods)


def _tried(text: str, dry_run: bool) -> str:
    return say("{text} This was a dry run, and nothing was changed.", text=text) if dry_run else text
