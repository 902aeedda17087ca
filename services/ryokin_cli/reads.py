"""`ryokin reads`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ryokin_cli import estimates, review
from ryokin_cli.options import (
    READ_FILES,
    DataDir,
    DryRun,
    FilesPoint,
    Json,
    Month,
    Partitions,
    Redis,
    group,
    month_from,
    option,
    parsed,
    supply_point_from,
)
from ryokin_cli.output import counted, emit, finish, progress_bar, remark, repeat_warnings, show_json, warn

if TYPE_CHECKING:
    from ryokin_billing.corrections import Difference
    from ryokin_billing.steps_left import StepLeft

app = group("Publish meter reads (検針), review held ones, and find those that have no bill.")
_FATES = {
    "corrected": "sent as revision {next}",
    "conflict": "the worker will reject it as a conflict",
    "superseded": "the worker will pass it over as an earlier revision",
    "voided": "it will not be billed; to bill the period again, give it revision {next}",
    "ambiguous": "not sent, as the file has other values for this period too; keep one row",
    "sent-before": "not sent, as it was sent before and then replaced; to bring it back, give it revision {next}",
    "repeated": "only one of them can be billed, so keep the right row and publish it with --correct",
    "estimate": "not sent, as it is an estimate and that is a true read; if it is right, give it revision {next}",
    "partial": "not sent, as it lacks one of the period's meters; add that row, or give this revision {next}",
}


@app.command()
def publish(
    path: Annotated[Path, typer.Argument(metavar="FILE", help=READ_FILES)],
    correct: Annotated[
        bool, option("--correct", None, "Send each row that differs from what was billed as its next revision.")
    ] = False,
    supply_point: FilesPoint = None,
    dry_run: DryRun = False,
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
    partitions: Partitions = None,
) -> None:
    """Publish a file of reads to their partitions.

    Every bad row is reported and left out, and so is named each row that differs from what was billed.
    Publishing a file again bills nothing twice, with --correct or without.
    """
    from ryokin import Rejection
    from ryokin.files.reads.reader import read_reads
    from ryokin_billing.corrections import NOT_SENT, publish_reads
    from ryokin_billing.steps_left import StepLeft
    from ryokin_cli.session import with_redis
    from ryokin_streams.publisher import Publisher
    from ryokin_streams.server.connection import Connection
    from ryokin_streams.settings import Settings

    counts, point = Counter[str](), supply_point and supply_point_from(supply_point, "--supply-point")

    async def work(connection: Connection) -> int:
        publisher = Publisher(connection, dry_run=dry_run)
        try:
            with progress_bar("Publishing") as progress:
                reads = read_reads(path, progress, point)
                async for found in publish_reads(connection, publisher, reads, correct=correct):
                    if isinstance(found, Rejection):
                        counts["bad_rows"] += 1
                        print(found.to_json().decode()) if as_json else remark(found.message)
                    elif isinstance(found, StepLeft):
                        _warn_of_step(found)
                    else:
                        counts.update([found.fate, f"known as {found.known_as}"])
                        _show_difference(found, as_json)
        except BaseException:
            if publisher.published:
                sent = counted(publisher.published, "read")
                remark(f"Stopped after up to {sent}. Publishing the file again is harmless.")
            raise
        return publisher.published

    settings = Settings.load(redis_url=redis_url, data_dir=data_dir, partitions=partitions)
    published = with_redis(settings, work, access="look" if dry_run else "set up")
    left_out, differ = sum(counts[fate] for fate in NOT_SENT), counts["conflict"] + counts["superseded"]
    text = f"{'Would publish' if dry_run else 'Published'} {counted(published, 'read')}"
    text += f", {counts['corrected']:,} as corrections." if correct else "."
    text += (
        f" Not published: {counted(counts['bad_rows'] + left_out, 'bad row')}."
        if counts["bad_rows"] or left_out
        else ""
    )
    if differ:
        mend = (
            "; if this file is newer than what was billed, add --correct" if differ > counts["known as voided"] else ""
        )
        text += f" Will not be billed: {counted(differ, 'changed row')}{mend}."
    if counts["sent-before"]:
        text += f" Passed over: {counted(counts['sent-before'], 'row')} that a later value has replaced."
    summary = {"published": published, "bad_rows": counts["bad_rows"] + left_out}
    emit(
        as_json,
        {
            "type": "summary",
            **summary,
            "corrected": counts["corrected"],
            "differ": differ,
            "sent_before": counts["sent-before"],
        },
        text,
    )
    repeat_warnings()
    finish(counts["bad_rows"] or left_out or counts["conflict"] or counts["repeated"])


def _show_difference(found: "Difference", as_json: bool) -> None:
    usages = (found.usage, found.known_usage)
    usage = "" if None in usages or usages[0] == usages[1] else f" (usage {usages[0]}, against {usages[1]})"
    known = f"revision {found.known_revision}, which is {'held' if found.known_as == 'doubted' else found.known_as}"
    fate = _FATES["voided" if found.known_as == "voided" else found.fate].format(next=found.known_revision + 1)
    row = f"{found.source_id}: {found.supply_point_id} from {found.previous_read_date}"
    text = f"{row} differs from {known}{usage}; {fate}"
    show_json({"type": "difference", **found._asdict()}) if as_json else remark(text)


def _warn_of_step(step: "StepLeft") -> None:
    from ryokin.regions import is_gas

    readings = f"closes at {step.closing_reading} on {step.on}, but the next opens at {step.previous_reading}"
    unit = "m³" if is_gas(step.supply_point_id) else "kWh"
    twice = f", so {step.billed_twice:,} {unit} are billed twice" if step.billed_twice else ""
    warn(f"{step.supply_point_id}: a period now {readings}{twice}; correct the other period too.")


@app.command()
def unmetered(
    district: Annotated[str, option("--district", "NAME", "The reading district (検針区域), as in the contracts.")],
    previous_read_date: Annotated[str, option("--previous-read-date", "DATE", "The district's previous reading day.")],
    read_date: Annotated[str, option("--read-date", "DATE", "The district's reading day.")],
    month: Annotated[str | None, option("--month", "YYYY-MM", "The billing month, if the reading day slipped.")] = None,
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Publish the reads of a district's late-night A contracts.

    A contract that starts or ends between the two days gets a part period. Running it twice bills
    nothing twice. Exits 1 if the district has no such contract.
    """
    from ryokin import Unusable
    from ryokin.files.tables import cells
    from ryokin.model.period import MAX_PERIOD_DAYS
    from ryokin_billing.unmetered import unmetered_reads
    from ryokin_cli.session import with_redis
    from ryokin_streams.publisher import Publisher
    from ryokin_streams.server.connection import Connection
    from ryokin_streams.settings import Settings
    from ryokin_streams.stores.catalogs import catalog_in_use

    cycle = (
        parsed("--previous-read-date", cells.parsed_day, previous_read_date),
        parsed("--read-date", cells.parsed_day, read_date),
    )
    if not 0 < (cycle[1] - cycle[0]).days <= MAX_PERIOD_DAYS:
        raise Unusable(f"--read-date must be 1 to {MAX_PERIOD_DAYS} days after --previous-read-date; check both")
    billing_month, name = month and month_from(month), parsed("--district", cells.code, district)

    async def work(connection: Connection) -> int:
        publisher = Publisher(connection)
        async for read in unmetered_reads(
            connection, await catalog_in_use(connection.client), name, cycle, billing_month
        ):
            await publisher.add(read)
        await publisher.flush()
        return publisher.published

    count = with_redis(Settings.load(redis_url=redis_url, data_dir=data_dir), work, access="look")
    emit(as_json, {"type": "summary", "published": count}, f"Published {counted(count, 'read')} for district {name}.")
    if not count:
        remark("No unmetered contract in force has that district; it must match the contracts', leading zeros too.")
    finish(not count)


for command in (
    review.held,
    review.release,
    review.mend,
    review.withdraw,
    review.rejected,
    estimates.estimates,
    estimates.true_up,
):
    app.command()(command)


@app.command()
def missing(month: Month, as_json: Json = False, redis_url: Redis = None, data_dir: DataDir = None) -> None:
    """List contracts with no bill for a month, gaps and steps.

    A gap is contracted days between two billed periods. A step is a reading that does not follow on from
    the period before. Exits 1 if there is any.
    """
    from ryokin_billing.missing_bills import missing_bills
    from ryokin_cli.session import with_redis
    from ryokin_streams.server.connection import Connection
    from ryokin_streams.settings import Settings

    billing_month = month_from(month)
    counts: Counter[str] = Counter()

    async def work(connection: Connection) -> None:
        async for found in missing_bills(connection, billing_month):
            counts[found["type"]] += 1
            if found["type"] == "gap":
                text = f"gap between the readings of {found['from']} and {found['to']}"
            elif found["type"] == "step":
                text = "step on {on}: closed at {closing_reading}, opened at {previous_reading}".format(**found)
                text += f", so {found['billed_twice']:,} are billed twice" if found["billed_twice"] else ""
            else:
                text = f"no bill  {found['customer_id']}  {found['plan']}"
                text += f"  (held: {', '.join(found['held'])})" if found["held"] else ""
                text += "  (starts this month, perhaps after the reading day)" if found["starts_this_month"] else ""
            emit(as_json, found, f"{found['supply_point_id']}  {text}")

    with_redis(Settings.load(redis_url=redis_url, data_dir=data_dir), work, access="look")
    remark(
        f"{counted(counts['no-bill'], 'contract')} with no bill for {billing_month}; {counted(counts['gap'], 'gap')}; "
        f"{counted(counts['step'], 'step')}."
    )
    finish(counts)
