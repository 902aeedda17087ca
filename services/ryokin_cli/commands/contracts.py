"""`ryokin contracts`."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ryokin.errors import Unusable
from ryokin.files.writing import ContractWriter, csv_file, private_file
from ryokin_app.contracts import How, Imported, all_contracts, contracts_at, import_contracts
from ryokin_app.site import Signature, Site
from ryokin_cli.options import DRY_RUN, POINT, argument, option, switch
from ryokin_cli.output import (
    finish,
    prints_json,
    remark,
    repeat_warnings,
    say,
    show,
    show_json,
    show_table,
    sum_up,
    tell,
    warn,
)
from ryokin_cli.running import BY_AND_OPTIONAL_WHY, PARTITIONS, REDIS_URL, site_command
from ryokin_cli.terminal import progress_bar
from ryokin_messages.message import Message, Phrase


@site_command("contracts import", REDIS_URL, PARTITIONS)
async def load(
    site: Site,
    path: Path = argument("FILE", "Contracts as CSV, .xlsx or JSON Lines."),
    replace: bool = switch("--replace", "Drop the other versions of each supply point in the file."),
    amend: bool = switch("--amend", "Change only the columns that the file has."),
    dry_run: bool = DRY_RUN,
    layer: Path | None = option("--catalog", "DIR", "Check plans against this layer, not the published catalog."),
    signed: Signature = BY_AND_OPTIONAL_WHY,
) -> None:
    """Load contracts, one row a version.

    A row replaces the whole version with the same valid_from, unless --amend is given. Every bad row is
    reported, and none of that supply point's rows is loaded. Reads that were held for a contract are
    then billed.
    """
    if amend and replace:
        raise Unusable(Phrase("--amend keeps what the file leaves out, and --replace drops it; give one of them"))

    def report(problem: Message) -> None:
        if prints_json():
            show_json({"type": "bad-row", "message": problem, **problem.record()})
        else:
            remark(problem)

    how: How = "amend" if amend else "replace" if replace else "merge"
    with progress_bar(say("Importing")):
        done = await import_contracts(site, path, how, signed, report, layer=layer, dry_run=dry_run)
    names = ("loaded", "supply_points", "bad_rows", "set_aside", "added", "changed", "unchanged", "dropped", "fields")
    counts = {name: getattr(done, name) for name in names}
    sum_up({**counts, "billed_periods": done.billed_months.total(), "dry_run": dry_run}, _summary(counts, dry_run))
    repeat_warnings()
    _warn_of_effects(done, dry_run)
    finish(done.bad_rows)


def _summary(counts: dict[str, Any], dry_run: bool) -> str:
    if dry_run:
        text = say("Would load {loaded:# contract version} of {supply_points:# supply point}.", **counts)
    else:
        text = say("Loaded {loaded:# contract version} of {supply_points:# supply point}.", **counts)
    if counts["bad_rows"]:
        text += " " + say("Not loaded: {bad_rows:# bad row}, and {set_aside:,} more of their supply points.", **counts)
    if counts["dropped"]:
        text += "\n" + say(
            "{added:,} added, {changed:,} changed, {unchanged:,} unchanged, {dropped:,} dropped.", **counts
        )
    else:
        text += "\n" + say("{added:,} added, {changed:,} changed, {unchanged:,} unchanged.", **counts)
    fields = [say("{name}: changed in {n:,}", name=name, n=n) for name, n in counts["fields"].most_common()]
    return "\n  ".join([text, *fields])


def _warn_of_effects(done: Imported, dry_run: bool) -> None:
    if done.cleared:
        mend = say("add --amend to keep them") if dry_run else say("load a file that has them")
        warn(
            say(
                "the file has no column for {names:, }, and a row without one clears it; {mend}.",
                names=done.cleared,
                mend=mend,
            )
        )
    if months := sorted(done.billed_months):
        warn(
            say(
                "this changes the terms of {n:# billed period}, such as at {point}. "
                "Their bills stand; {rebill} shows what would differ.",
                n=done.billed_months.total(),
                point=done.billed_example,
                rebill=f"`ryokin rebill --from {months[0]} --to {months[-1]}`",
            )
        )


@site_command("contracts show", REDIS_URL)
async def show_versions(site: Site, point: str = POINT) -> None:
    """Show a supply point's contract versions. Exits 1 if it has none."""
    records = [json.loads(version.to_json()) for version in await contracts_at(site, point)]
    for record in records:
        show_json(record)
    if not records:
        tell("{point} has no contract.", point=point)
    else:
        names = dict.fromkeys(["valid_from", *(name for record in records for name in record)])
        show_table([[name, *(str(record.get(name, "")) for record in records)] for name in names])
    finish(not records)


@site_command("contracts export", REDIS_URL)
async def export(site: Site, out: Path | None = option("--out", "FILE", "Default: standard output.")) -> None:
    """Write every contract version as CSV, which loads again unchanged."""
    n = 0
    as_lines = prints_json() or (out is not None and out.suffix.lower() in (".jsonl", ".ndjson", ".json"))
    open_file = private_file if as_lines else csv_file
    with open_file(out) if out else nullcontext(sys.stdout) as file:
        table = None if as_lines else ContractWriter(file)
        async for contract in all_contracts(site):
            n += 1
            if table:
                table.write(contract)
            else:
                print(contract.to_json().decode(), file=file)
    if out:
        (remark if prints_json() else show)(say("Wrote {n:# contract version} to {out}.", n=n, out=out))
    else:
        tell("Wrote {n:# contract version}.", n=n)
