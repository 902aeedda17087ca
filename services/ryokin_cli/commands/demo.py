"""`ryokin demo`: the real commands, each in a process of its own."""

import asyncio
import os
import shlex
import subprocess
import sys
import tempfile
from operator import attrgetter
from pathlib import Path
from typing import IO

from ryokin.errors import Unusable
from ryokin.events.rejection import Rejection
from ryokin.model.bill import stored_bill
from ryokin_app.results import configure_logs
from ryokin_app.site import Site
from ryokin_app.streams import events_on, send_unchecked
from ryokin_cli.options import command, option
from ryokin_cli.output import language_of_results, say, show, show_table
from ryokin_cli.views import rejection_text, show_bill
from ryokin_messages.message import Phrase, all_of

SAMPLES = Path(__file__).parent.with_name("samples")
_BAD_READ = (
    b'{"event_id":"bad-1","supply_point_id":"0400000000000000000001",'
    b'"previous_read_date":"2026-02-09","read_date":"2026-03-10","usage":"-5"}'
)
_RELEASED_POINT = "10000000000000009"
_CUSTOMER_OF_BOTH = "C0002"


@command("demo", has_json=False)
def demo(
    folder: Path | None = option("--data-dir", "DIR", "Where to keep its files. Default: a new temporary folder."),
) -> None:
    """Run the whole flow on sample customers.

    Uses an embedded server of its own, whatever the RYOKIN_ variables say.
    """
    if folder is None or (folder.exists() and any(folder.iterdir())):
        folder = Path(tempfile.mkdtemp(prefix="ryokin-demo-", dir=folder))
    for name in [name for name in os.environ if name.upper().startswith("RYOKIN_")]:
        del os.environ[name]
    os.environ["RYOKIN_LANG"] = language_of_results()
    os.environ["RYOKIN_DATA_DIR"] = str(folder)
    os.environ["RYOKIN_ISSUER_NAME"] = "見本エネルギー（架空の事業者）"
    os.environ["RYOKIN_ISSUER_REGISTRATION_NUMBER"] = "T9000000000000"
    configure_logs("error")
    asyncio.run(_flow(folder))


async def _flow(folder: Path) -> None:
    """The site keeps the embedded server running between the commands."""
    async with Site() as site, site.redis("set up"):
        _run("contracts", "import", SAMPLES / "contracts.csv")
        for name in ("history.csv", "reads.csv", "half-hours.csv", "W51220202602090000000.zip"):
            _run("reads", "publish", SAMPLES / name)
        await send_unchecked(site, _BAD_READ)
        show(say("One read is a duplicate and one a correction. A bad one went straight onto the stream."))
        _bill_and_review(folder)
        await _show_the_streams(site)
        _run("status")
        _run("audit", "serve", "--once")
        _run("invoicing", "serve", "--once")
        _run("invoicing", "addresses", "import", SAMPLES / "addresses.csv")
        _run("audit", "verify")
        _run("audit", "replay")
        program = Path(sys.executable).with_name("ryokin")
        console = [str(program) if program.exists() else "ryokin", "console", "--data-dir", str(folder)]
        show("\n" + say("To see all this in the console, run this and open http://127.0.0.1:8080/"))
        show(f"\n  {shlex.join(console)}\n")
        show(say("Other commands take that --data-dir too. Last, an invoice for electricity and gas:"))
        _run("invoicing", "issue", "--month", "2026-02", "--customer", _CUSTOMER_OF_BOTH, "--out", folder / "invoices")
        show(f"\n{say('Open it in a browser:')}\n{next((folder / 'invoices').iterdir())}")


def _bill_and_review(folder: Path) -> None:
    with (folder / "worker.log").open("wb") as log:
        _run("serve", "--once", "--allow-placeholders", log=log)
        _run("reads", "held", status=1)
        show(
            say("Two reads are more than their supplies can draw. The first had a digit too many; the second is true.")
        )
        _run("reads", "publish", SAMPLES / "mended.csv")
        _run("serve", "--once", "--allow-placeholders", log=log)
    _run("reads", "release", _RELEASED_POINT, "--previous-read-date", "2026-01-09", "--reason", "Confirmed on site")


async def _show_the_streams(site: Site) -> None:
    stream, events = await events_on(site, "bills")
    show("\n" + say("On {stream}, after one customer's earlier months:", stream=stream) + "\n")
    bills = [bill for bill in map(stored_bill, events) if not bill.event_id.startswith("history")]
    show_bill(bills[0])
    figures = attrgetter("event_id", "plan", "billing_month", "revision", "total_yen", "delta_yen")
    rows = [(*figures(bill), say("yes") if bill.placeholders else "") for bill in bills]
    show_table([say("read|plan|month|revision|total ¥|delta ¥|placeholders").split("|"), *rows])
    stream, events = await events_on(site, "rejections")
    show("\n" + say("On {stream}, besides the two that were held:", stream=stream) + "\n")
    for rejection in map(Rejection.model_validate_json, events):
        if not rejection.retryable:
            show(rejection_text(rejection) + "\n")


def _run(*arguments: str | Path, log: IO[bytes] | None = None, status: int = 0) -> None:
    print("\n$ ryokin", *(a.name if isinstance(a, Path) else shlex.quote(a) for a in arguments), flush=True)
    program = [sys.executable, "-m", "ryokin_cli", *map(str, arguments)]
    if (ended := subprocess.run(program, stderr=log, check=False).returncode) != status:
        stopped = Phrase("the demo stopped, as that command exited with status {status}", status=ended)
        raise Unusable(all_of([stopped, Phrase("see {log}", log=log.name)]) if log else stopped)
