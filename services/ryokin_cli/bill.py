"""`ryokin bill`."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ryokin_cli.options import Json, Layer, option
from ryokin_cli.output import counted, finish, progress_bar, remark


def bill(
    reads: Annotated[
        Path, typer.Argument(metavar="READS", help="Reads as CSV, .xlsx or JSON Lines; - is standard input.")
    ],
    contracts: Annotated[Path, option("--contracts", "FILE", "Contracts, one row a version.")],
    layer: Layer = None,
    as_json: Json = False,
    explain: Annotated[
        bool, option("--explain", None, "Show each step, with its rounding, standing and source.")
    ] = False,
) -> None:
    """Rate a file of reads, without Redis.

    Prints a bill or a rejection for each read, in order. Corrections, voids and duplicates in the
    file get the outcomes that the service would give them.
    """
    from ryokin import Bill, explain_bill, load_catalog
    from ryokin.files.contracts import ContractFile
    from ryokin.files.reads import read_reads
    from ryokin.ledger.revisions import Policy
    from ryokin.rating.terms import admit
    from ryokin_billing.offline import bill_offline
    from ryokin_cli.views import show_bill, show_rejection

    catalog = load_catalog(layer)
    counts: Counter[str] = Counter()
    placeholders: set[str] = set()
    with ContractFile() as file, progress_bar("Billing", beside_output=True) as progress:
        for problem in file.load(contracts, partial(admit, catalog=catalog), progress):
            remark(problem)
        for outcomes in bill_offline(read_reads(reads, progress), file, Policy(catalog, allow_placeholders=True)):
            for body in outcomes.bills:
                parsed = Bill.model_validate_json(body)
                placeholders.update(parsed.placeholders)
                if as_json and not explain:
                    print(body.decode())
                else:
                    show_bill(parsed, explain_bill(parsed, catalog) if explain else (), as_json=as_json)
            for rejection in outcomes.rejections:
                print(rejection.to_json().decode()) if as_json else show_rejection(rejection)
            for event_id in outcomes.duplicate_event_ids:
                remark(f"{event_id}: no bill, as it repeats a read, has been superseded, or voids nothing billed")
            counts.update(bill=len(outcomes.bills), rejection=len(outcomes.rejections))
    if placeholders:
        remark(f"Warning: placeholders were used, so do not send these bills: {', '.join(sorted(placeholders))}")
    remark(f"{counted(counts['bill'], 'bill')}, {counted(counts['rejection'], 'rejection')}")
    finish(counts["rejection"] or file.bad_rows)
