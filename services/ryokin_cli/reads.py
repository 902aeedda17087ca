"""`ryokin reads`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from ryokin_cli.options import (
    AllowPlaceholders,
    DataDir,
    Json,
    Month,
    Partitions,
    Redis,
    group,
    month_from,
    option,
    parsed,
)
from ryokin_cli.output import counted, emit, finish, progress_bar, remark, show, show_json, show_table

app = group("Publish meter reads (検針), and find those that have no bill.")


@app.command()
def publish(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="Reads as CSV, .xlsx or JSON Lines; - is standard input.")
    ],
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
    partitions: Partitions = None,
) -> None:
    """Publish a file of reads to their partitions.

    Every bad row is reported and left out. Publishing a file again bills nothing twice.
    """
    from ryokin import Rejection
    from ryokin.files.reads import read_reads
    from ryokin_cli.session import with_redis
    from ryokin_streams.connection import Connection
    from ryokin_streams.publisher import Publisher
    from ryokin_streams.settings import Settings

    async def work(connection: Connection) -> int:
        publisher, bad_rows = Publisher(connection), 0
        try:
            with progress_bar("Publishing") as progress:
                for item in read_reads(path, progress):
                    if isinstance(item, Rejection):
                        bad_rows += 1
                        print(item.to_json().decode()) if as_json else remark(item.message)
                    else:
                        await publisher.add(item[0])
            await publisher.flush()
        except BaseException:
            if publisher.published:
                sent = counted(publisher.published, "read")
                remark(f"Stopped after up to {sent}. Publishing the file again is harmless.")
            raise
        text = f"Published {counted(publisher.published, 'read')}."
        text += f" Not published: {counted(bad_rows, 'bad row')}." if bad_rows else ""
        emit(as_json, {"type": "summary", "published": publisher.published, "bad_rows": bad_rows}, text)
        return bad_rows

    finish(with_redis(Settings.load(redis_url=redis_url, data_dir=data_dir, partitions=partitions), work))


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
    from ryokin.files import cells
    from ryokin.period import MAX_PERIOD_DAYS
    from ryokin_billing.routine import unmetered_reads
    from ryokin_cli.session import catalog_in_use, with_redis
    from ryokin_streams.connection import Connection
    from ryokin_streams.publisher import Publisher
    from ryokin_streams.settings import Settings

    cycle = (
        parsed("--previous-read-date", cells.parsed_day, previous_read_date),
        parsed("--read-date", cells.parsed_day, read_date),
    )
    if not 0 < (cycle[1] - cycle[0]).days <= MAX_PERIOD_DAYS:
        raise Unusable(f"--read-date must be 1 to {MAX_PERIOD_DAYS} days after --previous-read-date; check both")
    billing_month, name = month and month_from(month), parsed("--district", cells.code, district)

    async def work(connection: Connection) -> int:
        publisher = Publisher(connection)
        async for read in unmetered_reads(connection, await catalog_in_use(connection), name, cycle, billing_month):
            await publisher.add(read)
        await publisher.flush()
        return publisher.published

    count = with_redis(Settings.load(redis_url=redis_url, data_dir=data_dir), work, writes=False)
    emit(as_json, {"type": "summary", "published": count}, f"Published {counted(count, 'read')} for district {name}.")
    if not count:
        remark("No unmetered contract in force has that district; it must match the contracts', leading zeros too.")
    finish(not count)


@app.command()
def held(
    retry: Annotated[bool, option("--retry", None, "Try them all again first.")] = False,
    allow_placeholders: AllowPlaceholders = False,
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """List held reads by cause, and retry them.

    A running worker retries a read by itself when its contract or the catalog changes. --json lists
    every read. Exits 1 while any is held.
    """
    from ryokin.ledger.revisions import Policy
    from ryokin_billing.held import HeldCauses, held_reads, retry_held_reads
    from ryokin_billing.settings import BillingSettings
    from ryokin_cli.session import with_redis
    from ryokin_streams.catalog_store import published_catalog
    from ryokin_streams.connection import Connection

    settings = BillingSettings.load(
        redis_url=redis_url, data_dir=data_dir, allow_placeholders=allow_placeholders or None
    )
    causes = HeldCauses()

    async def work(connection: Connection) -> None:
        if retry and (published := await published_catalog(connection.client)):
            policy = Policy(published.catalog, settings.allow_placeholders, settings.history_months)
            remark(f"Released {counted(await retry_held_reads(connection, policy), 'read')}.")
        async for point, read in held_reads(connection):
            causes.add(point, read)
            if as_json:
                about = {name: getattr(read, name) for name in ("event_id", "revision", "reason", "message")}
                show_json({"type": "held", "supply_point_id": point, "previous_read_date": read.start, **about})

    with_redis(settings, work, writes=False)
    for reason, count in () if as_json else causes.counts.most_common():
        show(f"{reason}: {counted(count, 'read')}")
        examples = causes.examples[reason]
        show_table([("event", "supply point", "from", "cause and mend"), *examples], indent="  ")
        show(f"  and {count - len(examples):,} more; --json lists them all\n" if count > len(examples) else "")
    remark(f"{counted(causes.counts.total(), 'read')} held.")
    finish(causes.counts)


@app.command()
def missing(month: Month, as_json: Json = False, redis_url: Redis = None, data_dir: DataDir = None) -> None:
    """List contracts with no bill for a month, and gaps.

    A gap is contracted days between two billed periods. Exits 1 if there is either.
    """
    from ryokin_billing.routine import missing_bills
    from ryokin_cli.session import with_redis
    from ryokin_streams.connection import Connection
    from ryokin_streams.settings import Settings

    billing_month = month_from(month)
    counts: Counter[str] = Counter()

    async def work(connection: Connection) -> None:
        async for found in missing_bills(connection, billing_month):
            counts[found["type"]] += 1
            if found["type"] == "gap":
                text = f"gap between the readings of {found['from']} and {found['to']}"
            else:
                text = f"no bill  {found['customer_id']}  {found['plan']}"
                text += f"  (held: {', '.join(found['held'])})" if found["held"] else ""
                text += "  (starts this month, perhaps after the reading day)" if found["starts_this_month"] else ""
            emit(as_json, found, f"{found['supply_point_id']}  {text}")

    with_redis(Settings.load(redis_url=redis_url, data_dir=data_dir), work, writes=False)
    remark(
        f"{counted(counts['no-bill'], 'contract')} with no bill for {billing_month}; {counted(counts['gap'], 'gap')}."
    )
    finish(counts)
