"""`ryokin contracts`."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ryokin.model.contract import Contract
from ryokin_cli.options import (
    By,
    DataDir,
    DryRun,
    Json,
    OptionalWhy,
    Partitions,
    Redis,
    group,
    option,
    supply_point_from,
)
from ryokin_cli.output import counted, emit, finish, progress_bar, remark, repeat_warnings, show, show_json, show_table

if TYPE_CHECKING:
    from ryokin.files.contracts import ContractFile
    from ryokin_billing.contracts import Imported
    from ryokin_streams.server.connection import Connection

app = group("Load, show and export contracts (需給契約).")


@app.command("import")
def import_(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="Contracts as CSV, .xlsx or JSON Lines.")],
    replace: Annotated[
        bool, option("--replace", None, "Drop the other versions of each supply point in the file.")
    ] = False,
    amend: Annotated[bool, option("--amend", None, "Change only the columns that the file has.")] = False,
    dry_run: DryRun = False,
    layer: Annotated[
        Path | None, option("--catalog", "DIR", "Check plans against this layer, not the published catalog.")
    ] = None,
    reason: OptionalWhy = None,
    by: By = None,
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
    partitions: Partitions = None,
) -> None:
    """Load contracts, one row a version.

    A row replaces the whole version with the same valid_from, unless --amend is given. Every bad row is
    reported, and none of that supply point's rows is loaded. Reads that were held for a contract are
    then billed.
    """
    from ryokin import Unusable, load_catalog
    from ryokin.errors import quoted, suggestion
    from ryokin.files.contracts import ContractFile
    from ryokin.rating.terms import admit
    from ryokin_billing.contracts import Import
    from ryokin_cli.session import actor_for, stop_if_interrupted, with_redis
    from ryokin_streams.consuming.retries import PartitionLost
    from ryokin_streams.settings import Settings
    from ryokin_streams.status import lost_partitions
    from ryokin_streams.stores.catalogs import catalog_in_use

    if amend and replace:
        raise Unusable("--amend keeps what the file leaves out, and --replace drops it; give one of them")

    def report(problem: str) -> None:
        show_json({"type": "bad-row", "message": problem}) if as_json else remark(problem)

    async def work(connection: Connection) -> int:
        catalog = load_catalog(layer) if layer else await catalog_in_use(connection.client)
        actor, unknown = await actor_for(connection, by, reason), Counter[str]()

        def check(contract: Contract) -> Contract:
            stop_if_interrupted()
            contract = admit(contract, catalog)
            if contract.plan not in catalog.plans:
                unknown[contract.plan] += 1
            return contract

        with ContractFile() as file, progress_bar("Importing") as progress:
            for problem in file.load_amendments(path, progress) if amend else file.load(path, check, progress):
                report(problem)
            job = Import(connection, actor, check, "amend" if amend else "replace" if replace else "merge", dry_run)
            result = await job.run(file, progress)
            for problem in result.bad_amendments:
                report(problem)
            for plan, rows in unknown.most_common(20):
                cause = f"plan {quoted(plan)} ({counted(rows, 'row')}) is not in the catalog, so its reads are held"
                remark(f"Warning: {cause}; add it in a layer, or {suggestion(plan, catalog.plans)}")
            for partition in await lost_partitions(connection):
                remark(f"Warning: {PartitionLost(partition)}")
            return _summarise(result, file, dry_run=dry_run, as_json=as_json)

    settings = Settings.load(redis_url=redis_url, data_dir=data_dir, partitions=partitions)
    finish(with_redis(settings, work, access="look" if dry_run else "set up", may_be_new=True))


def _summarise(result: Imported, file: ContractFile, *, dry_run: bool, as_json: bool) -> int:
    """Returns the number of bad rows."""
    bad_rows, set_aside = file.bad_rows + len(result.bad_amendments), file.count_versions(sound=False)
    versions = f"{counted(result.loaded, 'contract version')} of {counted(result.supply_points, 'supply point')}"
    text = f"{'Would load' if dry_run else 'Loaded'} {versions}."
    if bad_rows:
        text += f" Not loaded: {counted(bad_rows, 'bad row')}, and {set_aside:,} more of their supply points."
    text += f"\n{result.added:,} added, {result.changed:,} changed, {result.unchanged:,} unchanged"
    text += f", {result.dropped:,} dropped." if result.dropped else "."
    text += "".join(f"\n  {name}: changed in {count:,}" for name, count in result.fields.most_common())
    counts = {
        "loaded": result.loaded,
        "supply_points": result.supply_points,
        "bad_rows": bad_rows,
        "set_aside": set_aside,
    }
    counts |= {name: getattr(result, name) for name in ("added", "changed", "unchanged", "dropped", "fields")}
    emit(
        as_json, {"type": "summary", **counts, "billed_periods": result.billed_months.total(), "dry_run": dry_run}, text
    )
    repeat_warnings()
    if cleared := [name for name in result.fields if name not in file.fields_given]:
        mend = "load a file that has them" if not dry_run else "add --amend to keep them"
        remark(f"Warning: the file has no column for {', '.join(cleared)}, and a row without one clears it; {mend}.")
    if months := sorted(result.billed_months):
        periods = f"{counted(result.billed_months.total(), 'billed period')}, such as at {result.billed_example}"
        rebill = f"`ryokin rebill --from {months[0]} --to {months[-1]}`"
        remark(f"Warning: this changes the terms of {periods}. Their bills stand; {rebill} shows what would differ.")
    return bad_rows


@app.command("show")
def show_(
    point: Annotated[str, typer.Argument(metavar="POINT", help="The supply point number.")],
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Show a supply point's contract versions. Exits 1 if it has none."""
    from ryokin_billing.contracts import contracts_at
    from ryokin_cli.session import with_redis
    from ryokin_streams.settings import Settings

    number, settings = supply_point_from(point, "POINT"), Settings.load(redis_url=redis_url, data_dir=data_dir)
    versions = with_redis(settings, lambda connection: contracts_at(connection, number), access="look")
    records = [json.loads(version.to_json()) for version in versions]
    if not records:
        remark(f"{number} has no contract.")
    elif as_json:
        for record in records:
            show_json(record)
    else:
        names = dict.fromkeys(["valid_from", *(name for record in records for name in record)])
        show_table([[name, *(str(record.get(name, "")) for record in records)] for name in names])
    finish(not records)


@app.command()
def export(
    out: Annotated[Path | None, option("--out", "FILE", "Default: standard output.")] = None,
    as_json: Json = False,
    redis_url: Redis = None,
    data_dir: DataDir = None,
) -> None:
    """Write every contract version as CSV, which loads again unchanged."""
    import sys
    from contextlib import nullcontext

    from ryokin.files.writing import ContractWriter, csv_file, private_file
    from ryokin_billing.contracts import all_contracts
    from ryokin_cli.session import with_redis
    from ryokin_streams.settings import Settings

    lines = as_json or (out is not None and out.suffix.lower() in (".jsonl", ".ndjson", ".json"))

    async def work(connection: Connection) -> int:
        count = 0
        with (private_file(out) if lines else csv_file(out)) if out else nullcontext(sys.stdout) as file:
            table = None if lines else ContractWriter(file)
            async for contract in all_contracts(connection):
                count += 1
                table.write(contract) if table else print(contract.to_json().decode(), file=file)
        return count

    count = with_redis(Settings.load(redis_url=redis_url, data_dir=data_dir), work, access="look")
    (show if out and not as_json else remark)(
        f"Wrote {counted(count, 'contract version')}{f' to {out}' if out else ''}."
    )
