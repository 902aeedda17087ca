"""The demo: the real commands, each in a process of its own."""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import IO

from ryokin import Rejection, Unusable
from ryokin.model.bill import stored_bill
from ryokin_cli.output import show, show_table
from ryokin_cli.session import with_redis
from ryokin_cli.views import show_bill, show_rejection
from ryokin_streams.entries import DATA, Entry
from ryokin_streams.server.connection import Connection
from ryokin_streams.settings import Settings

SAMPLES = Path(__file__).parent / "samples"
_BAD_READ = (
    b'{"event_id":"bad-1","supply_point_id":"0400000000000000000001",'
    b'"previous_read_date":"2026-02-09","read_date":"2026-03-10","usage":"-5"}'
)
_RELEASED_POINT = "10000000000000009"
_CORRECTED_BILL = "0400000000000000000002-20260109"


def run_demo(folder: Path) -> None:
    for name in [name for name in os.environ if name.upper().startswith("RYOKIN_")]:
        del os.environ[name]
    os.environ["RYOKIN_DATA_DIR"] = str(folder)
    os.environ["RYOKIN_ISSUER_NAME"] = "見本エネルギー（架空の事業者）"
    os.environ["RYOKIN_ISSUER_REGISTRATION_NUMBER"] = "T0000000000000"
    with_redis(Settings.load(), lambda connection: _flow(connection, folder))


async def _flow(connection: Connection, folder: Path) -> None:
    keys = connection.partitions[0]
    _run("contracts", "import", SAMPLES / "contracts.csv")
    _run("reads", "publish", SAMPLES / "history.csv")
    _run("reads", "publish", SAMPLES / "reads.csv")
    _run("reads", "publish", SAMPLES / "half-hours.csv")
    _run("reads", "publish", SAMPLES / "W51220202602090000000.zip")
    await connection.client.xadd(keys.reads, {DATA: _BAD_READ})
    show("One read is a duplicate and one a correction. A bad one went straight onto the stream.")
    with (folder / "worker.log").open("wb") as log:
        _run("serve", "--once", "--allow-placeholders", log=log)
        _run("reads", "held", status=1)
        show("Two reads are more than their supplies can draw. The first had a digit too many; the second is true.")
        _run("reads", "publish", SAMPLES / "mended.csv")
        _run("serve", "--once", "--allow-placeholders", log=log)
    _run("reads", "release", _RELEASED_POINT, "--previous-read-date", "2026-01-09", "--reason", "Confirmed on site")

    show(f"\nOn {keys.bills}, after one customer's earlier months:\n")
    bills = [stored_bill(Entry._make(e).original) for e in await connection.client.xrange(keys.bills)]
    bills = [bill for bill in bills if not bill.event_id.startswith("history")]
    show_bill(bills[0])
    rows = [
        (b.event_id, b.plan, b.billing_month, b.revision, b.total_yen, b.delta_yen, "yes" if b.placeholders else "")
        for b in bills
    ]
    show_table([("read", "plan", "month", "revision", "total ¥", "delta ¥", "placeholders"), *rows])
    show(f"\nOn {keys.rejections}, besides the two that were held:\n")
    for entry in await connection.client.xrange(keys.rejections):
        if not (rejection := Rejection.model_validate_json(Entry._make(entry).original)).retryable:
            show_rejection(rejection)

    _run("status")
    _run("audit", "serve", "--once")
    _run("invoicing", "serve", "--once")
    _run("audit", "verify")
    _run("audit", "replay")
    program = Path(sys.executable).with_name("ryokin")
    command = [str(program) if program.exists() else "ryokin", "console", "--data-dir", str(folder)]
    show(f"\nTo see all this in the console, run this and open http://127.0.0.1:8080/\n\n  {shlex.join(command)}")
    show("\nOther commands take that --data-dir too. Last, a statement to open in a browser:")
    _run("invoicing", "statement", _CORRECTED_BILL, "--out", folder / "statement.html")


def _run(*arguments: str | Path, log: IO[bytes] | None = None, status: int = 0) -> None:
    print("\n$ ryokin", *(a.name if isinstance(a, Path) else shlex.quote(a) for a in arguments), flush=True)
    command = [sys.executable, "-m", "ryokin_cli", *map(str, arguments)]
    if (ended := subprocess.run(command, stderr=log, check=False).returncode) != status:
        where = f"; see {log.name}" if log else ""
        raise Unusable(f"the demo stopped, as that command exited with status {ended}{where}")
