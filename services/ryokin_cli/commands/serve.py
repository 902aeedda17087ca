"""`ryokin serve`."""

from pathlib import Path

import typer

from ryokin_app.results import PartitionLost, Summary
from ryokin_app.services import serve_billing
from ryokin_app.site import Site
from ryokin_cli.output import remark, say, tell, warn, words
from ryokin_cli.running import ALLOW_PLACEHOLDERS, HTTP_HOST, HTTP_PORT, PARTITIONS, REDIS_URL, setting, site_command


@site_command(
    "serve",
    setting("catalog", Path, "--catalog", "DIR", "A layer over the built-in catalog."),
    ALLOW_PLACEHOLDERS,
    setting("once", bool, "--once", None, "Take what the streams hold now, then exit."),
    setting("workers", int, "--workers", "N", "Start N processes, which share the partitions."),
    setting("share", str, "--share", "I/K", "Take only the I-th of K shares of the partitions."),
    setting(
        "reclaim_idle_seconds",
        float,
        "--reclaim-idle-seconds",
        "S",
        "Take over entries pending this long. Default: 30.",
    ),
    setting("wait_replicas", int, "--wait-replicas", "N", "After each commit, WAIT for N replicas."),
    *(HTTP_HOST, HTTP_PORT, REDIS_URL, PARTITIONS),
    has_json=False,
)
def serve(site: Site) -> None:
    """Run the billing worker, until SIGTERM or Ctrl-C.

    Workers follow the published catalog. --catalog is published only if no layer has been yet;
    after that, use `ryokin catalog publish`.
    """
    if (summary := serve_billing(site)) is None:
        raise typer.Exit(2)
    if site.billing_settings.once:
        _show(summary)
        raise typer.Exit(2 if summary.lost else 0)


def _show(summary: Summary) -> None:
    counts = {name: summary.counts[name] for name in ("billed", "duplicate", "rejected")}
    held = sum(summary.held.values())
    tell("{billed:,} billed, {duplicate:,} duplicate, {held:,} held, {rejected:,} rejected.", held=held, **counts)
    for check, n in sorted(summary.warnings.items()):
        warn(say("{n:,} billed though {check} doubts them, as that check is off; the log has each.", n=n, check=check))
    for partition in sorted(set(summary.lost)):
        remark(f"ryokin: {words(PartitionLost(partition).detail)}")
    if not summary.lost:
        steps = ["`ryokin reads held`"] * bool(held) + ["`ryokin reads rejected`"] * bool(counts["rejected"])
        steps = steps or ["`ryokin audit serve --once`", "`ryokin invoicing serve --once`"]
        tell("Next: {steps: and }.", steps=steps)
