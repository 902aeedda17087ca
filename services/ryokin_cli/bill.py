"""`ryokin bill`."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ryokin_cli.options import READ_FILES, FilesPoint, Json, Layer, option, supply_point_from
from ryokin_cli.output import finish, progress_bar, remark


def bill(
    reads: Annotated[Path, typer.Argument(metavar="READS", help=READ_FILES)],
    contracts: Annotated[Path, option("--contracts", "FILE", "Contracts, one row a version.")],
    layer: Layer = None,
    supply_point: FilesPoint = None,
    as_json: Json = False,
    explain: Annotated[
        bool, option("--explain", None, "Show each step, with its rounding, standing and source.")
    ] = False,
    no_checks: Annotated[bool, option("--no-checks", None, "Rate even a read that a check would hold.")] = False,
) -> None:
    """Rate a file of reads, without Redis.

    Prints a bill or a rejection for each read, in order. Corrections, voids, duplicates and doubtful
    reads get the outcomes that the service would give them.
    """
    from ryokin import load_catalog
    from ryokin.files.contracts import ContractFile
    from ryokin.files.reads.reader import read_reads
    from ryokin.ledger.revisions import Policy
    from ryokin.rating.terms import admit
    from ryokin.values import JAPAN
    from ryokin_billing.file_billing import bill_offline
    from ryokin_cli.bill_report import BillReport

    catalog, point = load_catalog(layer), supply_point and supply_point_from(supply_point, "--supply-point")
    policy = Policy(catalog, allow_placeholders=True, checks=not no_checks, today=datetime.now(JAPAN).date())
    report = BillReport(catalog, as_json=as_json, explain=explain)
    with ContractFile() as file, progress_bar("Billing", beside_output=True) as progress:
        for problem in file.load(contracts, partial(admit, catalog=catalog), progress):
            remark(problem)
        for outcomes in bill_offline(read_reads(reads, progress, point), file, policy):
            report.show(outcomes)
    report.close()
    finish(report.rejections or file.bad_rows)
