"""Sending reads to the workers."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from ryokin.errors import Unusable
from ryokin.events.rejection import Rejection
from ryokin.files.reads.reader import read_reads
from ryokin.files.tables import cells
from ryokin.model.period import MAX_PERIOD_DAYS
from ryokin.regions import unit_of
from ryokin_app.reads.missing import ReadingStep
from ryokin_app.reads.publishing import Difference, PublishedReads, Remark, publish_reads
from ryokin_app.reads.unmetered import publish_unmetered
from ryokin_app.site import Site
from ryokin_cli.options import DRY_RUN, FILES_POINT, READ_FILES, WORKERS, argument, option, required, switch
from ryokin_cli.output import finish, prints_json, remark, repeat_warnings, say, show_json, sum_up, tell, warn, words
from ryokin_cli.running import PARTITIONS, REDIS_URL, site_command
from ryokin_cli.terminal import progress_bar
from ryokin_messages.message import Phrase, all_of

_FATES = {
    "corrected": Phrase("sent as revision {next}"),
    "conflict": Phrase("the worker will reject it as a conflict"),
    "superseded": Phrase("the worker will pass it over as an earlier revision"),
    "voided": Phrase("it will not be billed; to bill the period again, give it revision {next}"),
    "ambiguous": Phrase("not sent, as the file has other values for this period too; keep one row"),
    "sent-before": Phrase(
        "not sent, as it was sent before and then replaced; to bring it back, give it revision {next}"
    ),
    "repeated": Phrase("only one of them can be billed, so keep the right row and publish it with --correct"),
    "estimate": Phrase(
        "not sent, as it is an estimate and that is a true read; if it is right, give it revision {next}"
    ),
    "partial": Phrase("not sent, as it lacks one of the period's meters; add that row, or give this revision {next}"),
}
_KNOWN_AS = {
    "billed": Phrase("billed"),
    "held": Phrase("held"),
    "doubted": Phrase("held"),
    "voided": Phrase("voided"),
    "in this file": Phrase("in this file"),
}


@site_command("reads publish", REDIS_URL, PARTITIONS)
async def publish(
    site: Site,
    path: Path = argument("FILE", READ_FILES),
    correct: bool = switch("--correct", "Send each row that differs from what was billed as its next revision."),
    point: str | None = FILES_POINT,
    workers: int = WORKERS,
    dry_run: bool = DRY_RUN,
) -> None:
    """Publish a file of reads to their partitions.

    Every bad row is reported and left out, and so is named each row that differs from what was billed.
    Publishing a file again bills nothing twice, with --correct or without.
    """
    with progress_bar(say("Publishing")):
        rows = read_reads(path, point, workers=workers)
        done = await publish_reads(site, rows, _show_finding, correct=correct, dry_run=dry_run)
    counts = {"published": done.published, "bad_rows": done.not_published, "corrected": done.fates["corrected"]}
    counts |= {"differ": done.not_to_be_billed, "sent_before": done.fates["sent-before"]}
    sum_up(counts, " ".join(_sentences(done, correct, dry_run)))
    repeat_warnings()
    finish(done.not_published or done.fates["conflict"] or done.fates["history"] or done.fates["repeated"])


def _sentences(done: PublishedReads, correct: bool, dry_run: bool) -> Iterator[str]:
    reads = say("{n:# read}", n=done.published)
    if correct:
        reads = say("{reads}, {n:,} as corrections", reads=reads, n=done.fates["corrected"])
    yield say("Would publish {reads}.", reads=reads) if dry_run else say("Published {reads}.", reads=reads)
    if done.not_published:
        yield say("Not published: {n:# bad row}.", n=done.not_published)
    if (n := done.not_to_be_billed) > done.of_voided_periods:
        yield say(
            "Will not be billed: {n:# changed row}; if this file is newer than what was billed, add --correct.", n=n
        )
    elif n:
        yield say("Will not be billed: {n:# changed row}.", n=n)
    if n := done.fates["history"]:
        yield say("Will not be billed: {n:# row} that the earlier system billed otherwise.", n=n)
    if n := done.fates["sent-before"]:
        yield say("Passed over: {n:# row} that a later value has replaced.", n=n)


def _show_finding(found: Remark) -> None:
    if isinstance(found, ReadingStep):
        _warn_of_step(found)
    elif isinstance(found, Rejection) and prints_json():
        show_json(found.to_json())
    elif isinstance(found, Rejection):
        remark(found.detail)
    elif prints_json():
        fields = {name: value for name, value in found._asdict().items() if name != "against_history" or value}
        show_json({"type": "difference", **fields})
    else:
        remark(_difference(found))


def _difference(found: Difference) -> str:
    if found.against_history:
        return words(found.against_history.at(found.source_id))
    text = say(
        "{source_id}: {supply_point_id} from {previous_read_date} "
        "differs from revision {known_revision}, which is {state}",
        state=_KNOWN_AS[found.known_as],
        **found._asdict(),
    )
    if None not in (found.usage, found.known_usage) and found.usage != found.known_usage:
        text += " " + say("(usage {usage}, against {known_usage})", **found._asdict())
    fate = _FATES["voided" if found.known_as == "voided" else found.fate]
    return words(all_of([text, say(fate.code, next=found.known_revision + 1)]))


def _warn_of_step(step: ReadingStep) -> None:
    text = say(
        "a period now closes at {closing_reading} on {on}, but the next opens at {previous_reading}", **step._asdict()
    )
    if step.billed_twice:
        unit = unit_of(step.supply_point_id)
        text += say(", so {usage:,} {unit} are billed twice", usage=step.billed_twice, unit=unit)
    warn(say("{point}: {step}; correct the other period too.", point=step.supply_point_id, step=text))


@site_command("reads unmetered", REDIS_URL)
async def unmetered(
    site: Site,
    district: str = required("--district", "NAME", "The reading district (検針区域), as in the contracts.", cells.code),
    first: date = required("--previous-read-date", "DATE", "The district's previous reading day.", cells.parsed_day),
    last: date = required("--read-date", "DATE", "The district's reading day.", cells.parsed_day),
    month: str | None = option("--month", "YYYY-MM", "The billing month, if the reading day slipped.", cells.month),
) -> None:
    """Publish the reads of a district's late-night A contracts.

    A contract that starts or ends between the two days gets a part period. Running it twice bills
    nothing twice. Exits 1 if the district has no such contract.
    """
    if not 0 < (last - first).days <= MAX_PERIOD_DAYS:
        raise Unusable(
            Phrase("--read-date must be 1 to {most} days after --previous-read-date; check both", most=MAX_PERIOD_DAYS)
        )
    n = await publish_unmetered(site, district, (first, last), month)
    text = say("Published {n:# read} for district {district}.", n=n, district=district)
    sum_up({"published": n}, text)
    if not n:
        tell("No unmetered contract in force has that district; it must match the contracts', leading zeros too.")
    finish(not n)
