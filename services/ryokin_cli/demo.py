"""`ryokin demo`."""

import tempfile
from pathlib import Path
from typing import Annotated

from ryokin_cli.options import option


def demo(
    folder: Annotated[
        Path | None, option("--data-dir", "DIR", "Where to keep its files. Default: a new temporary folder.")
    ] = None,
) -> None:
    """Run the whole flow on sample customers.

    Uses an embedded server of its own, whatever the RYOKIN_ variables say.
    """
    from ryokin_cli.demo_flow import run_demo

    if folder is None or (folder.exists() and any(folder.iterdir())):
        folder = Path(tempfile.mkdtemp(prefix="ryokin-demo-", dir=folder))
    run_demo(folder)
