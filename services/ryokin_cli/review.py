"""`ryokin reads`: reads that were held or rejected."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from ryokin.model.bill import stored_bill
from ryokin_cli.options import (
    AllowPlaceholders,
    Archive,
    By,
    DataDir,
    Json,
    OnlyMonth,
    Redis,
    Why,
    Yes,
    day_from,
    month_from,
    option,
    supply_point_from,
)
from ryokin_cli.output import confirm, counted, emit, finish, remark, show, show_json, show_table

if TYPE_CHECKING:
    from ryokin_billing.held import Chosen, Decided, HeldRead
    from ryokin_streams.server.connection import Connection

Point = Annotated[str | None, typer.Argument(metavar="POINT", help="The supply point number.")]
Start = Annotated[str | None, option("--previous-read-date", "DATE", "The held read's, which names its period.")]
OnlyCheck = Annotated[str | None, option("--check", "NAME", "Only reads that this check holds.")]


def held(
    retry: Annotated[bool, option("--retry", None, "Try them all again first.")] = False,
    check: OnlyCheck = None,
    month: OnlyMonth = None,
    allow_placeholders: AllowPlaceholders = False,
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """List held reads by cause, and retry them.

    A running worker retries a read by itself when its contract or the catalog changes. One that a check
    doubts waits to be mended, released or withdrawn. --json lists every read. Exits 1 while any is held.
    """
    from ryokin_billing.held import HeldCauses, held_reads, retry_held_reads
    from ryokin_billing.settings import BillingSettings
    from ryokin_cli.session import with_redis
    from ryokin_streams.stores.catalogs import published_catalog

    settings = BillingSettings.load(
        redis_url=redis_url, data_dir=data_dir, allow_placeholders=allow_placeholders or None
    )
    causes, check, month = HeldCauses(), check and _check_from(check), month and month_from(month)

    async def work(connection: Connection) -> None:
        policy = await settings.policy(connection)
        if retry and await published_catalog(connection.client):
            remark(f"Released {counted(await retry_held_reads(connection, policy), 'read')}.")
        async for read in held_reads(connection, policy):
            if check in (None, read.check) and month in (None, read.billing_month):
                causes.add(read)
                if as_json:
                    show_json(read.record())

    with_redis(settings, work, access="change" if retry else "look")
    for cause, count in () if as_json else causes.counts.most_common():
        examples = causes.examples[cause]
        show(f"{cause}: {counted(count, 'read')}{', for review' if examples[0].check else ''}")
        _show_held(examples)
        show(f"  and {count - len(examples):,} more; --json lists them all\n" if count > len(examples) else "")
    remark(f"{counted(causes.counts.total(), 'read')} held.")
    finish(causes.counts)


def _show_held(reads: list[HeldRead]) -> None:
    rows = [(read.event_id, read.supply_point_id, read.previous_read_date, read.message) for read in reads]
    show_table([("event", "supply point", "from", "cause and mend"), *rows], indent="  ")


def _check_from(name: str) -> str:
    from ryokin.checks.settings import CHECKS
    from ryokin.errors import Unusable, quoted, suggestion

    if name not in CHECKS:
        raise Unusable(f"--check: {quoted(name)} is not a check; {suggestion(name, CHECKS)}")
    return name


def _chosen(point: str | None, start: str | None, otherwise: str) -> Chosen:
    from ryokin import Unusable
    from ryokin_billing.held import Chosen

    if not point or not start:
        raise Unusable(f"name the read by POINT and --previous-read-date, or {otherwise}")
    return Chosen(supply_point_from(point, "POINT"), day_from(start, "--previous-read-date"))


def release(
    reason: Why,
    point: Point = None,
    previous_read_date: Start = None,
    check: OnlyCheck = None,
    month: OnlyMonth = None,
    yes: Yes = False,
    by: By = None,
    allow_placeholders: AllowPlaceholders = False,
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Bill a read that a check holds, as it is.

    With --check or --month in place of POINT it lists the reads, asks, and releases them all. --check
    passes over that check alone. Exits 1 if a read is still held for another cause.
    """
    from ryokin import Unusable
    from ryokin_billing.held import Chosen, held_reads, release_read
    from ryokin_billing.settings import BillingSettings
    from ryokin_cli.session import actor_for, with_redis

    settings = BillingSettings.load(
        redis_url=redis_url, data_dir=data_dir, allow_placeholders=allow_placeholders or None
    )
    check, month = check and _check_from(check), month and month_from(month)
    many = bool(check or month) and not point and not previous_read_date
    one = None if many else _chosen(point, previous_read_date, "many by --check and --month")

    async def work(connection: Connection) -> int:
        policy, actor = await settings.policy(connection), await actor_for(connection, by, reason)
        if one:
            return _show_released(await release_read(connection, policy, one, actor, check), as_json)
        doubted = [read async for read in held_reads(connection, policy) if read.check]
        reads = [read for read in doubted if check in (None, read.check) and month in (None, read.billing_month)]
        if not _agreed_to(reads, yes, as_json):
            return 1
        left = 0
        for read in sorted(reads, key=lambda read: (read.previous_read_date, -read.revision)):
            chosen = Chosen(read.supply_point_id, read.previous_read_date, read.source_id)
            try:
                left += _show_released(await release_read(connection, policy, chosen, actor, check), as_json)
            except Unusable as error:
                left += 1
                remark(f"Not released: {error}")
        return left

    finish(with_redis(settings, work, access="change"))


def _agreed_to(reads: list[HeldRead], yes: bool, as_json: bool) -> bool:
    if not reads:
        remark("No read is held for review under that check and month.")
        return False
    if as_json:
        for read in reads:
            show_json(read.record())
    else:
        _show_held(reads)
    if not (agreed := yes or confirm(f"Bill {counted(len(reads), 'read')} as they are?")):
        remark("Nothing was released. In a script, pass --yes.")
    return agreed


def _show_released(decided: Decided, as_json: bool, done: str = "Released") -> bool:
    """Whether the read is still held."""
    from ryokin_cli.views import yen

    for body in decided.outcomes.bills:
        bill = stored_bill(body)
        record = {
            "type": "billed",
            **{name: getattr(bill, name) for name in ("bill_id", "revision", "total_yen", "delta_yen")},
        }
        emit(as_json, record, f"Billed {bill.bill_id}, revision {bill.revision}: {yen(bill.total_yen)}")
    if read := decided.still_held:
        emit(as_json, read.record(), f"{done} {read.event_id}, but it is still held: {read.message}")
    return read is not None


def mend(
    reason: Why,
    point: Point = None,
    previous_read_date: Start = None,
    values: Annotated[
        list[str] | None,
        option("--set", "NAME=VALUE", "A field, or a half hour like '2026-01-20 13:30=0.3'. May be repeated."),
    ] = None,
    by: By = None,
    allow_placeholders: AllowPlaceholders = False,
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Give a held read other values, and bill it.

    `usage` takes the place of its readings or half hours. Exits 1 if it is still held.
    """
    from ryokin import Unusable
    from ryokin_billing.held import mend_read
    from ryokin_billing.settings import BillingSettings
    from ryokin_cli.session import actor_for, with_redis

    settings = BillingSettings.load(
        redis_url=redis_url, data_dir=data_dir, allow_placeholders=allow_placeholders or None
    )
    chosen, pairs = (
        _chosen(point, previous_read_date, "publish a mended file"),
        [value.partition("=") for value in values or ()],
    )
    if not pairs or not all(value for _, _, value in pairs):
        raise Unusable("give each new value as --set NAME=VALUE, such as --set usage=260")
    fields, half_hours = ({n: v for n, _, v in pairs if (":" in n) == is_a_time} for is_a_time in (False, True))

    async def work(connection: Connection) -> bool:
        policy, actor = await settings.policy(connection), await actor_for(connection, by, reason)
        return _show_released(await mend_read(connection, policy, chosen, actor, fields, half_hours), as_json, "Mended")

    finish(with_redis(settings, work, access="change"))


def withdraw(
    reason: Why,
    point: Point = None,
    previous_read_date: Start = None,
    entry: Annotated[str | None, option("--rejected", "ENTRY", "Give up this rejected read, not a held one.")] = None,
    by: By = None,
    as_json: Json = False,
    archive_url: Archive = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Give up a read that will never be right.

    A held read is rejected for good, and counts as a duplicate if it is sent again. The period stays
    open for another read.
    """
    from ryokin_billing.held import withdraw_read
    from ryokin_cli.session import actor_for, with_redis
    from ryokin_operations.settings import SiteSettings

    settings = SiteSettings.load(redis_url=redis_url, data_dir=data_dir, archive_url=archive_url)
    chosen = None if entry and not point else _chosen(point, previous_read_date, "a rejected one by --rejected")

    async def work(connection: Connection) -> str | None:
        actor = await actor_for(connection, by, reason)
        if chosen:
            decided = await withdraw_read(connection, await settings.policy(connection), chosen, actor)
            return decided.outcomes.rejections[0].event_id
        from ryokin_audit.archive import archive_if_any
        from ryokin_operations.rejected import dismiss

        with archive_if_any(settings) as archive:
            return (await dismiss(connection, archive, entry or "", actor)).event_id

    event_id = with_redis(settings, work, access="change")
    emit(as_json, {"type": "withdrawn", "event_id": event_id}, f"Withdrew {event_id or 'the read'}.")


def rejected(
    month: Annotated[str | None, option("--month", "YYYY-MM", "Only those read in this month.")] = None,
    as_json: Json = False,
    archive_url: Archive = None,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """List final rejections that have not been mended.

    One goes from the list when a later read for its period is billed or held, or when it is withdrawn.
    Exits 1 if there is any.
    """
    from ryokin_audit.archive import archive_if_any
    from ryokin_audit.settings import AuditSettings
    from ryokin_cli.session import with_redis
    from ryokin_operations.rejected import rejected_reads

    settings = AuditSettings.load(redis_url=redis_url, data_dir=data_dir, archive_url=archive_url)
    month = month and month_from(month)

    async def work(connection: Connection) -> int:
        count = 0
        with archive_if_any(settings) as archive:
            async for read in rejected_reads(connection, archive):
                if month in (None, read.month):
                    count += 1
                    names = (read.source_id, read.event_id, read.supply_point_id, read.previous_read_date, read.reason)
                    emit(as_json, read.record(), f"{'  '.join(str(name or '-') for name in names)}\n  {read.message}")
            if archive is None:
                remark("There is no archive here, so only the streams were read. If there is one, give --archive.")
        return count

    count = with_redis(settings, work, access="look")
    mend = " Send each again, mended; or give it up with `ryokin reads withdraw --rejected ENTRY`." if count else ""
    remark(f"{counted(count, 'read')} rejected and not mended.{mend}")
    finish(count)
