"""The demo: the real commands, each in a process of its own."""

import asyncio
import os
import subprocess
import sys
from pathlib import Path

from ryokin import Bill, Rejection, Unusable
from ryokin_billing.status import status_of
from ryokin_cli.output import show, show_table
from ryokin_cli.session import with_redis
from ryokin_cli.views import show_bill, show_rejection
from ryokin_streams.connection import Connection
from ryokin_streams.entries import DATA, Entry
from ryokin_streams.settings import Settings

SAMPLES = Path(__file__).parent / "samples"
_BAD_READ = (
    b'{"event_id":"bad-1","supply_point_id":"0400000000000000000001",'
    b'"previous_read_date":"2026-02-09","read_date":"2026-03-10","usage":"-5"}'
)
_CORRECTED_BILL = "0400000000000000000002-20260109"
_WAIT_SECONDS = 60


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
    _run("reads", "publish", SAMPLES / "reads.csv")
    _run("reads", "publish", SAMPLES / "half-hours.csv")
    await connection.client.xadd(keys.reads, {DATA: _BAD_READ})
    show("One read is a duplicate and one a correction. A bad one went straight onto the stream.")
    await _bill_everything(connection, folder / "worker.log")

    show(f"\nOn {keys.bills}:\n")
    bills = [
        Bill.model_validate_json(Entry._make(e).original) for e in await connection.client.xrange(keys.bills)
    ]
    show_bill(bills[0])
    rows = [
        (
            b.event_id,
            b.plan,
            b.billing_month,
            b.revision,
            b.total_yen,
            b.delta_yen,
            "yes" if b.placeholders else "",
        )
        for b in bills
    ]
    show_table([("read", "plan", "month", "revision", "total ¥", "delta ¥", "placeholders"), *rows])
    show(f"\nOn {keys.rejections}:\n")
    for entry in await connection.client.xrange(keys.rejections):
        show_rejection(Rejection.model_validate_json(Entry._make(entry).original))

    _run("status")
    _run("audit", "serve", "--once")
    _run("invoicing", "serve", "--once")
    _run("audit", "verify")
    _run("audit", "replay")
    show(f"\nTo go on, pass --data-dir {folder} to other commands. Last, a statement to open in a browser:")
    _run("invoicing", "statement", _CORRECTED_BILL, "--out", folder / "statement.html")


async def _bill_everything(connection: Connection, log_path: Path) -> None:
    with log_path.open("wb") as log:
        worker = await asyncio.create_subprocess_exec(*_announce("serve", "--allow-placeholders"), stderr=log)
    try:
        for _ in range(_WAIT_SECONDS * 10):
            if not (await status_of(connection.client, connection.partitions[0])).waiting:
                return
            if worker.returncode is not None:
                break
            await asyncio.sleep(0.1)
        raise Unusable(f"the worker did not bill the reads; see {log_path}")
    finally:
        if worker.returncode is None:
            worker.terminate()
        await worker.wait()


def _announce(*arguments: str | Path) -> list[str]:
    print("\n$ ryokin", *(a.name if isinstance(a, Path) else a for a in arguments), flush=True)
    return [sys.executable, "-m", "ryokin_cli", *map(str, arguments)]


def _run(*arguments: str | Path) -> None:
    if status := subprocess.run(_announce(*arguments), check=False).returncode:
        raise Unusable(f"the demo stopped, as that command exited with status {status}")
