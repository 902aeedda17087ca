"""Reads that were held or rejected, and what a person decides about them."""

from datetime import date

from ryokin.checks.settings import CHECKS
from ryokin.errors import Unusable, shortened
from ryokin.files.tables import cells
from ryokin_app.reads.held import HeldCauses, HeldRead, held_reads, retry_held_reads
from ryokin_app.reads.rejected import dismiss, rejected_reads
from ryokin_app.reads.review import Chosen, Decided, mend_read, release_read, release_reads, withdraw_read
from ryokin_app.site import Signature, Site
from ryokin_cli.options import ONLY_MONTH, YES, argument, one_of, option, supply_point, switch
from ryokin_cli.output import emit, finish, remark, say, show, show_json, show_table, tell, words
from ryokin_cli.running import ALLOW_PLACEHOLDERS, ARCHIVE_URL, BY_AND_WHY, REDIS_URL, site_command
from ryokin_cli.terminal import confirm
from ryokin_messages.message import Phrase


def _check(name: str) -> str:
    return one_of(CHECKS, name, Phrase("{name!r} is not a check", name=shortened(name)))


HELD_POINT = argument("POINT", "The supply point number.", supply_point, default=None)
START = option("--previous-read-date", "DATE", "The held read's, which names its period.", cells.parsed_day)
ONLY_CHECK = option("--check", "NAME", "Only reads that this check holds.", _check)


@site_command("reads held", ALLOW_PLACEHOLDERS, REDIS_URL)
async def held(
    site: Site,
    retry: bool = switch("--retry", "Try them all again first."),
    check: str | None = ONLY_CHECK,
    month: str | None = ONLY_MONTH,
) -> None:
    """List held reads by cause, and retry them.

    A running worker retries a read by itself when its contract or the catalog changes. One that a check
    doubts waits to be mended, released or withdrawn. --json lists every read. Exits 1 while any is held.
    """
    if retry and (released := await retry_held_reads(site)) is not None:
        tell("Released {n:# read}.", n=released)
    causes = HeldCauses()
    async for read in held_reads(site, check, month):
        causes.add(read)
        show_json(read.record())
    for cause, n in causes.counts.most_common():
        examples = causes.examples[cause]
        show(f"{cause}: {say('{n:# read}', n=n)}{say(', for review') if examples[0].check else ''}")
        _show_held(examples)
        if more := n - len(examples):
            show("  " + say("and {n:,} more; --json lists them all", n=more))
        show()
    tell("{n:# read} held.", n=causes.counts.total())
    finish(causes.counts)


def _show_held(reads: list[HeldRead]) -> None:
    rows = [(read.event_id, read.supply_point_id, read.previous_read_date, words(read.message)) for read in reads]
    show_table([say("event|supply point|from|cause and mend").split("|"), *rows], indent="  ")


def _chosen(point: str | None, start: date | None, otherwise: str) -> Chosen:
    if not point or not start:
        raise Unusable(Phrase("name the read by POINT and --previous-read-date, or {otherwise}", otherwise=otherwise))
    return Chosen(point, start)


@site_command("reads release", ALLOW_PLACEHOLDERS, REDIS_URL)
async def release(
    site: Site,
    point: str | None = HELD_POINT,
    start: date | None = START,
    check: str | None = ONLY_CHECK,
    month: str | None = ONLY_MONTH,
    yes: bool = YES,
    signed: Signature = BY_AND_WHY,
) -> None:
    """Bill a read that a check holds, as it is.

    With --check or --month in place of POINT it lists the reads, asks, and releases them all. --check
    passes over that check alone. Exits 1 if a read is still held for another cause.
    """
    left = 0
    if point or start or not (check or month):
        chosen = _chosen(point, start, say("many by --check and --month"))
        finish(_show_decided(await release_read(site, chosen, signed, check), say("Released")))
        return
    reads = [read async for read in held_reads(site, check, month) if read.check]
    finish(not _agreed_to(reads, yes))
    async for decided in release_reads(site, reads, signed, check):
        if isinstance(decided, Unusable):
            tell("Not released: {cause}", cause=decided.detail)
        left += isinstance(decided, Unusable) or _show_decided(decided, say("Released"))
    finish(left)


def _agreed_to(reads: list[HeldRead], yes: bool) -> bool:
    if not reads:
        tell("No read is held for review under that check and month.")
        return False
    for read in reads:
        show_json(read.record())
    _show_held(reads)
    if not (agreed := yes or confirm(say("Bill {n:# read} as they are?", n=len(reads)))):
        tell("Nothing was released. In a script, pass --yes.")
    return agreed


def _show_decided(decided: Decided, done: str) -> bool:
    """Whether the read is still held."""
    for bill in decided.bills:
        shown = bill.fields("bill_id", "revision", "total_yen", "delta_yen")
        emit({"type": "billed", **shown}, say("Billed {bill_id}, revision {revision}: {total_yen:¥}", **shown))
    if read := decided.still_held:
        text = say("{done} {id}, but it is still held: {cause}", done=done, id=read.event_id, cause=read.message)
        emit(read.record(), text)
    return read is not None


@site_command("reads mend", ALLOW_PLACEHOLDERS, REDIS_URL)
async def mend(
    site: Site,
    point: str | None = HELD_POINT,
    start: date | None = START,
    values: list[str] | None = option(
        "--set", "NAME=VALUE", "A field, or a half hour like '2026-01-20 13:30=0.3'. May be repeated."
    ),
    signed: Signature = BY_AND_WHY,
) -> None:
    """Give a held read other values, and bill it.

    `usage` takes the place of its readings or half hours. Exits 1 if it is still held.
    """
    chosen = _chosen(point, start, say("publish a mended file"))
    pairs = [value.partition("=") for value in values or ()]
    if not pairs or not all(value for _, _, value in pairs):
        raise Unusable(Phrase("give each new value as --set NAME=VALUE, such as --set usage=260"))
    fields = {name: value for name, _, value in pairs if ":" not in name}
    half_hours = {name: value for name, _, value in pairs if ":" in name}
    decided = await mend_read(site, chosen, signed, fields, half_hours)
    finish(_show_decided(decided, say("Mended")))


@site_command("reads withdraw", ARCHIVE_URL, REDIS_URL)
async def withdraw(
    site: Site,
    point: str | None = HELD_POINT,
    start: date | None = START,
    entry: str | None = option("--rejected", "ENTRY", "Give up this rejected read, not a held one."),
    signed: Signature = BY_AND_WHY,
) -> None:
    """Give up a read that will never be right.

    A held read is rejected for good, and counts as a duplicate if it is sent again. The period stays
    open for another read.
    """
    if entry and not point:
        event_id = (await dismiss(site, entry, signed)).event_id
    else:
        chosen = _chosen(point, start, say("a rejected one by --rejected"))
        event_id = (await withdraw_read(site, chosen, signed)).event_id
    emit({"type": "withdrawn", "event_id": event_id}, say("Withdrew {read}.", read=event_id or say("the read")))


@site_command("reads rejected", ARCHIVE_URL, REDIS_URL)
async def rejected(
    site: Site,
    month: str | None = option("--month", "YYYY-MM", "Only those read in this month.", cells.month),
) -> None:
    """List final rejections that have not been mended.

    One goes from the list when a later read for its period is billed or held, or when it is withdrawn.
    Exits 1 if there is any.
    """
    n = 0
    async for read in rejected_reads(site, month):
        n, names = n + 1, (read.source_id, read.event_id, read.supply_point_id, read.previous_read_date, read.reason)
        emit(read.record(), f"{'  '.join(str(name or '-') for name in names)}\n  {words(read.message)}")
    if site.archive_if_any() is None:
        tell("There is no archive here, so only the streams were read. If there is one, give --archive.")
    text = say("{n:# read} rejected and not mended.", n=n)
    if n:
        text += " " + say("Send each again, mended; or give it up with `ryokin reads withdraw --rejected ENTRY`.")
    remark(text)
    finish(n)
